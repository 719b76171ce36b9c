"""Several paths under one link. Each frame goes over all of them, and the first copy to arrive counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_REMEMBERED_FRAMES = 32


@dataclass(frozen=True, slots=True)
class Way:
    """A transport's way back to a sender, with the name of the path that it belongs to."""

    name: str
    send: Callable[[bytes], None]

    def __call__(self, frame: bytes, /) -> None:
        self.send(frame)


class Paths:
    """A path is learnt only from frames that the link has accepted, so a stranger cannot divert the answers."""

    def __init__(self) -> None:
        self.ways: dict[str, Way] = {}
        self._heard_at: dict[str, float] = {}
        self._opened_at = math.inf
        self._recent: dict[bytes, set[str]] = {}

    def is_copy(self, now: float, data: bytes, way: Way) -> bool:
        """The same frame twice over one path is no copy: the link counts that as repeated."""
        came_by = self._recent.get(data)
        if came_by is None or way.name in came_by:
            return False
        came_by.add(way.name)
        self._learn(now, way)
        return True

    def accepted(self, now: float, data: bytes, way: Way) -> None:
        self._opened_at = min(self._opened_at, now)
        self._recent[data] = {way.name}
        if len(self._recent) > _REMEMBERED_FRAMES:
            del self._recent[next(iter(self._recent))]
        self._learn(now, way)

    def working(self, name: str, since: float) -> bool:
        """A path that has yet to be heard is given as long from the connection's start."""
        return self._heard_at.get(name, self._opened_at) >= since

    def _learn(self, now: float, way: Way) -> None:
        self.ways[way.name], self._heard_at[way.name] = way, now
