"""Many frames in one message. A cabinet's actors all answer at once, and a message costs more than a frame."""

import asyncio
from collections.abc import Callable

from blockpost.protocol.frame import MAX_FRAME_BYTES, MIN_FRAME_BYTES

MARK = b"\0"
"""A frame starts with its version, which is never 0."""
_LENGTH_BYTES = 4


def frames_in(message: bytes) -> list[bytes]:
    """A bundle that does not add up is passed on whole, as the garbage that it is."""
    frames, start = [], len(MARK)
    while message.startswith(MARK) and start < len(message):
        size, start = int.from_bytes(message[start : start + _LENGTH_BYTES]), start + _LENGTH_BYTES
        if not MIN_FRAME_BYTES <= size <= len(message) - start:
            return [message]
        frames.append(message[start : start + size])
        start += size
    return frames or [message]


class Bundler:
    """Sends together all that it is given in one turn of the event loop."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._bundle = bytearray()

    def send(self, frame: bytes) -> None:
        if len(self._bundle) + len(frame) > MAX_FRAME_BYTES:
            self._flush()
        if not self._bundle:
            self._bundle += MARK
            asyncio.get_running_loop().call_soon(self._flush)
        self._bundle += len(frame).to_bytes(_LENGTH_BYTES) + frame

    def _flush(self) -> None:
        if self._bundle:
            self._send(bytes(self._bundle))
            self._bundle.clear()
