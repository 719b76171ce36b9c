"""The frame: a fixed header, an opaque body and a tag. docs/wire-format.md is its specification."""

import hashlib
import hmac
import struct
from enum import IntEnum
from typing import Literal, NamedTuple

VERSION = 1
TAG_BYTES = 16
MAX_FRAME_BYTES = 65536
WRAP = 1 << 32
"""Sequence numbers and millisecond timestamps count modulo this."""

_HEADER = struct.Struct(">BB8s8s16sIII")
MIN_FRAME_BYTES = _HEADER.size + TAG_BYTES
MAX_BODY_BYTES = MAX_FRAME_BYTES - MIN_FRAME_BYTES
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


class Seal:
    """Writes and checks frames under one key."""

    def __init__(self, key: bytes) -> None:
        self._keyed = hmac.new(key, digestmod=hashlib.sha256)

    def encode(self, frame: Frame) -> bytes:
        if len(frame.body) > MAX_BODY_BYTES:
            raise ValueError(f"a frame body of {len(frame.body)} bytes is over the limit of {MAX_BODY_BYTES}")
        data = _HEADER.pack(VERSION, *frame[:-1]) + frame.body
        return data + self.tag(data)

    def decode(self, data: bytes) -> Frame:
        if not MIN_FRAME_BYTES <= len(data) <= MAX_FRAME_BYTES:
            raise RejectedError("garbage")
        signed = data[:-TAG_BYTES]
        if not hmac.compare_digest(self.tag(signed), data[-TAG_BYTES:]):
            raise RejectedError("bad_tag")
        version, *header = _HEADER.unpack_from(signed)
        if version != VERSION:
            raise RejectedError("version")
        return Frame._make((*header, signed[_HEADER.size :]))

    def tag(self, data: bytes) -> bytes:
        keyed = self._keyed.copy()
        keyed.update(data)
        return keyed.digest()[:TAG_BYTES]


def timestamp(now: float) -> int:
    return int(now * 1000 // 1) % WRAP


def ahead_by(later: int, earlier: int) -> int:
    """The signed distance between two wrapping counters."""
    return (later - earlier + WRAP // 2) % WRAP - WRAP // 2
