"""A subject in real time, at the far end of a transport. A node is just that."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from blockpost.protocol.frame import SENDER
from blockpost.protocol.keys import address
from blockpost.protocol.link import Path
from blockpost.protocol.transports.base import Transport
from blockpost.services import shell


class RemoteSubject:
    """The event loop runs only inside `carry`, so that a check can be written as a plain sequence of steps."""

    def __init__(self, name: str, transport: Transport) -> None:
        self.known_trouble: str | None = None
        self._address = address(name)
        self._transport = transport
        self._runner = asyncio.Runner()
        self._arrived: list[bytes] = []
        self._news = asyncio.Event()
        self._way_back: Path | None = None
        self._runner.run(self._start())

    def now(self) -> float:
        return shell.now()

    def carry(self, frames: Sequence[bytes], until: float) -> list[bytes]:
        self._runner.run(self._carry(frames, until))
        arrived, self._arrived = self._arrived, []
        return arrived

    def operate(self, act: str, on: bool) -> bool:
        return False

    def trouble(self) -> str | None:
        return self.known_trouble

    def close(self) -> None:
        self._runner.run(self._stop())
        self._runner.close()

    async def _start(self) -> None:
        self._transport.start(self._deliver)

    async def _stop(self) -> None:
        self._transport.close()

    async def _carry(self, frames: Sequence[bytes], until: float) -> None:
        for frame in frames:
            if self._way_back:
                self._way_back(frame)
        self._news.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(until - self.now()):
                await self._news.wait()

    def _deliver(self, batch: list[tuple[bytes, Path]]) -> None:
        """The station's other objects may be calling too. They are not answered."""
        for data, path in batch:
            if data[SENDER] == self._address:
                self._arrived.append(data)
                self._way_back = path
                self._news.set()
