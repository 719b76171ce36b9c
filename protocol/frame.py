"""The frame: a fixed header, an opaque body and a tag. docs/wire-format.md is its specification."""

import hashlib
import hmac
import struct
from enum import IntEnum
from math import floor
from typing import Literal, NamedTuple

VERSION = 1
TAG_BYTES = 16
MAX_FRAME_BYTES = 65536
WRAP = 1 << 32
"""Sequence numbers and millisecond timestamps count modulo this."""

_HALF = WRAP // 2
_HEADER = struct.Struct(">BB8s8s16sIII")
_AFTER_VERSION = struct.Struct(">xB8s8s16sIII")
_HEADER_BYTES = _HEADER.size
_BLOCK_BYTES = 64
MIN_FRAME_BYTES = _HEADER_BYTES + TAG_BYTES
MAX_BODY_BYTES = MAX_FRAME_BYTES - MIN_FRAME_BYTES
KIND = 1
SENDER = slice(2, 10)
RECEIVER = slice(10, 18)

Reason = Literal[
    "garbage",  # not a frame at all
    "misaddressed",
    "bad_tag",  # corrupt or forged: the two cannot be told apart
    "version",
    "config",
    "opening",  # an opening that comes out of turn, as a replayed one does
    "connection",  # from an earlier connection or run
    "repeated",
    "reordered",
    "stale",
    "malformed",
]


class RejectedError(Exception):
    """L3: the frame changes nothing, and is counted by this reason."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


class Kind(IntEnum):
    HELLO = 1
    WELCOME = 2
    OPEN = 3
    STATE = 4
    POLL = 5
    CLOSE = 6


class Frame(NamedTuple):
    kind: int
    sender: bytes
    receiver: bytes
    connection: bytes
    sequence: int
    timestamp: int
    echo: int
    body: bytes = b""


Fields = tuple[int, bytes, bytes, bytes, int, int, int, bytes]
"""A frame's, in order. A plain tuple is far quicker to make."""


class Seal:
    """Writes and checks frames under one key."""

    def __init__(self, key: bytes) -> None:
        # HMAC-SHA256 (RFC 2104) with its two keyed states kept, which takes a third of the time of `hmac`'s copy.
        block = (key if len(key) <= _BLOCK_BYTES else hashlib.sha256(key).digest()).ljust(_BLOCK_BYTES, b"\0")
        self._inner, self._outer = (hashlib.sha256(bytes(byte ^ pad for byte in block)) for pad in (0x36, 0x5C))

    def encode(self, frame: Fields) -> bytes:
        kind, sender, receiver, connection, sequence, timestamp, echo, body = frame
        if len(body) > MAX_BODY_BYTES:
            raise ValueError(f"a frame body of {len(body)} bytes is over the limit of {MAX_BODY_BYTES}")
        data = _HEADER.pack(VERSION, kind, sender, receiver, connection, sequence, timestamp, echo) + body
        return data + self.tag(data)

    def decode(self, data: bytes) -> Frame:
        if not MIN_FRAME_BYTES <= len(data) <= MAX_FRAME_BYTES:
            raise RejectedError("garbage")
        signed = data[:-TAG_BYTES]
        if not hmac.compare_digest(self.tag(signed), data[-TAG_BYTES:]):
            raise RejectedError("bad_tag")
        if signed[0] != VERSION:
            raise RejectedError("version")
        return tuple.__new__(Frame, (*_AFTER_VERSION.unpack_from(signed), signed[_HEADER_BYTES:]))

    def tag(self, data: bytes) -> bytes:
        inner, outer = self._inner.copy(), self._outer.copy()
        inner.update(data)
        outer.update(inner.digest())
        return outer.digest()[:TAG_BYTES]


def timestamp(now: float) -> int:
    return floor(now * 1000) % WRAP


def ahead_by(later: int, earlier: int) -> int:
    """The signed distance between two wrapping counters."""
    return (later - earlier + _HALF) % WRAP - _HALF
