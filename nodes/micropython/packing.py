"""The part of MessagePack that frames use. MicroPython has no library for it."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:  # MicroPython has no `typing`, and never evaluates an annotation.
    from typing import Any

_DEEPEST = 8
_CONSTANTS = {0xC0: None, 0xC2: False, 0xC3: True}
_NUMBERS = dict(zip(range(0xCA, 0xD4), "fdBHIQbhiq"))
_SIZED = {
    0xC4: ("bin", "B"),
    0xC5: ("bin", "H"),
    0xC6: ("bin", "I"),
    0xD9: ("str", "B"),
    0xDA: ("str", "H"),
    0xDB: ("str", "I"),
    0xDC: ("list", "H"),
    0xDD: ("list", "I"),
    0xDE: ("map", "H"),
    0xDF: ("map", "I"),
}


def pack(value: object) -> bytes:
    """A node sends no negative number and no float."""
    if value is None or isinstance(value, bool):
        return b"\xc0" if value is None else b"\xc3" if value else b"\xc2"
    if isinstance(value, int):
        return bytes((value,)) if value < 0x80 else struct.pack(">BQ", 0xCF, value)
    if isinstance(value, bytes):
        return struct.pack(">BB", 0xC4, len(value)) + value
    if isinstance(value, str):
        text = value.encode()
        return _head(len(text), 0xA0, 32, 0xDA) + text
    if isinstance(value, list):
        return _head(len(value), 0x90, 16, 0xDC) + b"".join([pack(item) for item in value])
    if isinstance(value, dict):
        return _head(len(value), 0x80, 16, 0xDE) + b"".join([pack(key) + pack(value[key]) for key in value])
    raise TypeError("cannot be packed")


def _head(size: int, short: int, limit: int, long: int) -> bytes:
    return bytes((short | size,)) if size < limit else struct.pack(">BH", long, size)


def unpack(body: bytes) -> "dict[str, Any]":
    """Raises `ValueError` unless the body is exactly one map."""
    reader = _Reader(body)
    value = reader.value(_DEEPEST)
    if not isinstance(value, dict) or reader.at != len(body):
        raise ValueError("not one map")
    return value


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.at = 0
        self._data = data

    def value(self, depth: int) -> object:
        first = self._take(1)[0]
        if first < 0x80 or first >= 0xE0:
            return first if first < 0x80 else first - 0x100
        if first in _CONSTANTS:
            return _CONSTANTS[first]
        if first in _NUMBERS:
            return self._number(_NUMBERS[first])
        if first < 0xA0:
            return self._sized("map" if first < 0x90 else "list", first & 0x0F, depth)
        if first < 0xC0:
            return self._sized("str", first & 0x1F, depth)
        if first not in _SIZED:
            raise ValueError("unknown type")
        kind, code = _SIZED[first]
        return self._sized(kind, self._number(code), depth)

    def _sized(self, kind: str, size: int, depth: int) -> object:
        if kind in ("bin", "str"):
            return self._take(size) if kind == "bin" else self._take(size).decode()
        if not depth or size > len(self._data):
            raise ValueError("too deep or too long")
        items = [self.value(depth - 1) for _ in range(size if kind == "list" else 2 * size)]
        if kind == "list":
            return items
        return {items[at]: items[at + 1] for at in range(0, len(items), 2) if isinstance(items[at], str)}

    def _number(self, code: str) -> "Any":
        return struct.unpack(">" + code, self._take(struct.calcsize(">" + code)))[0]

    def _take(self, size: int) -> bytes:
        if size > len(self._data) - self.at:
            raise ValueError("cut short")
        self.at += size
        return self._data[self.at - size : self.at]
