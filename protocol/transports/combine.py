"""Transports made of other transports."""

from collections.abc import Mapping
from functools import partial

from blockpost.protocol.frame import RECEIVER
from blockpost.protocol.link import Path
from blockpost.protocol.paths import Way
from blockpost.protocol.transports.base import Connection, Deliver, Transport


class Several:
    """Transports that work as one. What each delivers is marked with the name of its path."""

    def __init__(self, paths: Mapping[str, Transport]) -> None:
        self._paths = paths

    def start(self, deliver: Deliver) -> None:
        for name, transport in self._paths.items():
            transport.start(partial(_mark, name, deliver))

    def close(self) -> None:
        for transport in self._paths.values():
            transport.close()


def _mark(name: str, deliver: Deliver, batch: list[tuple[bytes, Path]]) -> None:
    deliver([(data, Way(name, path)) for data, path in batch])


class Redundant(Several):
    """Sends each frame over every one of its paths."""

    def __init__(self, paths: Mapping[str, Connection]) -> None:
        super().__init__(paths)
        self._connections = list(paths.values())

    def send(self, frame: bytes) -> None:
        for connection in self._connections:
            connection.send(frame)


class Shared:
    """One connection for all the actors of a cabinet. Frames are sorted by their receiver's address."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._receivers: dict[bytes, Deliver] = {}

    def port(self, address: bytes) -> Connection:
        return _Port(self, address)

    def join(self, address: bytes, deliver: Deliver) -> None:
        self._receivers[address] = deliver
        if len(self._receivers) == 1:
            self.connection.start(self._sort)

    def leave(self, address: bytes) -> None:
        del self._receivers[address]
        if not self._receivers:
            self.connection.close()

    def _sort(self, batch: list[tuple[bytes, Path]]) -> None:
        """What is for nobody goes to the first actor, whose exchange counts it."""
        sorted_: dict[bytes, list[tuple[bytes, Path]]] = {}
        for item in batch:
            sorted_.setdefault(item[0][RECEIVER], []).append(item)
        for address, frames in sorted_.items():
            if deliver := self._receivers.get(address) or next(iter(self._receivers.values()), None):
                deliver(frames)


class _Port:
    def __init__(self, shared: Shared, address: bytes) -> None:
        self._shared = shared
        self._address = address

    def start(self, deliver: Deliver) -> None:
        self._shared.join(self._address, deliver)

    def send(self, frame: bytes) -> None:
        self._shared.connection.send(frame)

    def close(self) -> None:
        self._shared.leave(self._address)
