"""What the shell needs of a transport."""

from collections.abc import Callable
from typing import Protocol

from blockpost.protocol.link import Path

Deliver = Callable[[list[tuple[bytes, Path]]], None]
"""Takes a batch of frames, each with its way back. Garbage that never became a frame arrives as b""."""


class Transport(Protocol):
    """It may lose, delay or repeat frames. It must never block, and must bound what it queues."""

    def start(self, deliver: Deliver) -> None:
        """Called once, inside the running event loop."""

    def close(self) -> None: ...


class Connection(Transport, Protocol):
    """A caller's transport, which knows where its listener is."""

    def send(self, frame: bytes) -> None: ...
