"""Frames that an injected link fault has delayed."""

import heapq
from itertools import count

from blockpost.protocol.link import NEVER, Send
from blockpost.services.link_faults import Leg

_MAX_FRAMES = 50_000


class HeldBack:
    def __init__(self) -> None:
        self._frames: dict[Leg, list[tuple[float, int, Send]]] = {"up": [], "down": []}
        self._order = count()

    def hold(self, until: float, leg: Leg, frame: Send) -> None:
        if len(self._frames[leg]) < _MAX_FRAMES:
            heapq.heappush(self._frames[leg], (until, next(self._order), frame))

    def take(self, now: float, leg: Leg) -> list[Send]:
        frames, due = self._frames[leg], []
        while frames and frames[0][0] <= now:
            due.append(heapq.heappop(frames)[-1])
        return due

    def deadline(self) -> float:
        up, down = self._frames.values()
        return min(up[0][0] if up else NEVER, down[0][0] if down else NEVER)
