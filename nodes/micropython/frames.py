"""Writing and checking frames, as docs/wire-format.md lays them out."""

import struct
from hashlib import sha256

HELLO, WELCOME, OPEN, STATE, POLL, CLOSE = 1, 2, 3, 4, 5, 6
MASK = 0xFFFFFFFF  # Sequence numbers and timestamps have 32 bits.

_VERSION = 1
_HEADER = ">BB8s8s16sIII"
_HEADER_BYTES = 46
_TAG_BYTES = 16
_LONGEST_BYTES = 512


class Frame:
    def __init__(self, kind: int, connection: bytes, sequence: int, timestamp: int, echo: int, body: bytes) -> None:
        self.kind = kind
        self.connection = connection
        self.sequence = sequence
        self.timestamp = timestamp
        self.echo = echo
        self.body = body


class Seal:
    def __init__(self, key: bytes, own_address: bytes, peer_address: bytes) -> None:
        block = key + bytes(64 - len(key))
        self._inner = bytes([byte ^ 0x36 for byte in block])
        self._outer = bytes([byte ^ 0x5C for byte in block])
        self._own, self._peer = own_address, peer_address

    def encode(self, frame: Frame) -> bytes:
        counters = frame.sequence & MASK, frame.timestamp & MASK, frame.echo
        data = struct.pack(_HEADER, _VERSION, frame.kind, self._own, self._peer, frame.connection, *counters)
        return data + frame.body + self.tag(data + frame.body)

    def decode(self, data: bytes) -> Frame:
        """Raises `ValueError` with the reason for rejecting it (L3)."""
        if not _HEADER_BYTES + _TAG_BYTES <= len(data) <= _LONGEST_BYTES:
            raise ValueError("garbage")
        version, kind, sender, receiver, connection, sequence, timestamp, echo = struct.unpack_from(_HEADER, data)
        if sender != self._peer or receiver != self._own:
            raise ValueError("misaddressed")
        difference = 0
        for ours, theirs in zip(self.tag(data[:-_TAG_BYTES]), data[-_TAG_BYTES:]):
            difference |= ours ^ theirs  # Every byte, so that the time taken tells a forger nothing.
        if difference:
            raise ValueError("bad_tag")
        if version != _VERSION:
            raise ValueError("version")
        return Frame(kind, connection, sequence, timestamp, echo, data[_HEADER_BYTES:-_TAG_BYTES])

    def tag(self, data: bytes) -> bytes:
        """HMAC-SHA256 (RFC 2104), which MicroPython's firmware lacks."""
        digest: bytes = sha256(self._outer + sha256(self._inner + data).digest()).digest()
        return digest[:_TAG_BYTES]
