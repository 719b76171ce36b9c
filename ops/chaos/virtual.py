"""A whole station in one process and in virtual time: the production actors, exchanging real frames."""

import hashlib
import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import count

from blockpost.ops.cast import Cast
from blockpost.ops.chaos.memory import MemoryJournal, MemoryKeeper
from blockpost.protocol.keys import link_key
from blockpost.protocol.link import NEVER
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.links import Links
from blockpost.topology.station import Station

LATENCY_S = 0.001

Carrier = Callable[[str, str, bytes], Iterable[tuple[float, bytes]]]
"""Given a frame's sender, receiver and bytes, what arrives and after how long."""


def faultless(sender: str, receiver: str, data: bytes) -> Iterable[tuple[float, bytes]]:
    return ((LATENCY_S, data),)


@dataclass
class _Process:
    actor: Actor
    wake_at: float = NEVER
    backlog: list[bytes] | None = None
    """What has arrived while it is frozen. None while it runs."""


class VirtualStation:
    def __init__(self, station: Station, *, seed: int = 0, traffic: bool = False) -> None:
        self.station = station
        self.now = 0.0
        self.carrier: Carrier = faultless
        self.journal = MemoryJournal()
        self.notes: list[tuple[float, Note]] = []
        keeper, secret = MemoryKeeper(), hashlib.sha256(f"secret {seed}".encode()).digest()
        self.links = Links(station, partial(link_key, secret))
        self._cast = Cast(self.links, lambda: self.journal, lambda: keeper, traffic=traffic)
        self._seed = seed
        self._order = count()
        self._queue: list[tuple[float, int, str, bytes | None]] = []
        self._processes: dict[str, _Process] = {}
        for name in self._cast.names():
            self.start(name)

    def actor(self, name: str) -> Actor:
        return self._processes[name].actor

    def start(self, name: str) -> None:
        birth = Birth(self.now, f"{self._seed} {name} {next(self._order)}".encode(), self.now, {})
        self._processes[name] = _Process(self._cast.actor(name, birth))
        self.poke(name)

    def kill(self, name: str) -> None:
        del self._processes[name]

    def freeze(self, name: str) -> None:
        self._processes[name].backlog = []

    def thaw(self, name: str) -> None:
        process = self._processes[name]
        backlog, process.backlog = process.backlog or [], None
        for data in backlog:
            process.actor.receive(self.now, data)
        self.poke(name)

    def deliver(self, name: str, data: bytes, after_s: float = 0.0) -> None:
        heapq.heappush(self._queue, (self.now + after_s, next(self._order), name, data))

    def poke(self, name: str) -> None:
        """Let an actor work now, as after a call on it from outside."""
        process = self._processes[name]
        actor = process.actor
        for send in actor.advance(self.now):
            for after_s, data in self.carrier(name, send.peer, send.data):
                self.deliver(send.peer, data, after_s)
        if actor.notes:
            self.notes += ((self.now, note) for note in actor.notes)
            actor.notes.clear()
        deadline = max(actor.deadline(), self.now + 1e-6)
        if not self.now < process.wake_at <= deadline:
            process.wake_at = deadline
            heapq.heappush(self._queue, (deadline, next(self._order), name, None))

    def run_for(self, seconds: float) -> None:
        until = self.now + seconds
        while self._queue and self._queue[0][0] <= until:
            self.now, _, name, data = heapq.heappop(self._queue)
            process = self._processes.get(name)
            if process is None or (data is None and process.wake_at != self.now):
                continue
            if process.backlog is not None:
                process.backlog += [data] if data else []
                continue
            if data is not None:
                process.actor.receive(self.now, data)
            self.poke(name)
        self.now = until
