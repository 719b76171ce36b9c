"""A whole station in one process and in virtual time: the production actors, exchanging real frames."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush
from itertools import count

from blockpost.ops.cast import Cast
from blockpost.ops.chaos.copper import Copper
from blockpost.ops.chaos.memory import MemoryJournal, MemoryKeeper, PowerCutError
from blockpost.ops.chaos.process import Arrival, Clock, Process
from blockpost.protocol.keys import link_key
from blockpost.protocol.link import NEVER, Path
from blockpost.protocol.paths import Way
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.field.refitting import OpenDevice
from blockpost.services.links import INTERLOCKING, Links
from blockpost.topology.devices.simulating import all_simulated
from blockpost.topology.station import Station

LATENCY_S = 0.001
_TICK_S = 1e-6

Carrier = Callable[..., Iterable[tuple[float, bytes]] | None]
"""Given a frame's sender, receiver and bytes, what arrives and after how long. None leaves it alone.

Unless the link is one plain ZeroMQ path, it is also given the name of the path.
"""


def faultless(sender: str, receiver: str, data: bytes, path: str = "zmq") -> Iterable[tuple[float, bytes]]:
    return ((LATENCY_S, data),)


def _unused(frame: bytes) -> None:
    raise NotImplementedError("a virtual path is known by its name alone")


class VirtualStation:
    def __init__(
        self,
        station: Station,
        *,
        seed: int = 0,
        traffic: bool = False,
        copper: bool = False,
        clock_offsets_s: Mapping[str, float] | None = None,
        open_device: OpenDevice | None = None,
    ) -> None:
        """With `copper`, drivers are joined to the world directly, and only the links carry frames.

        Every device is simulated, unless `open_device` supplies stand-ins for the real ones.
        """
        self.station = station = station if open_device else all_simulated(station)
        self.now = 0.0
        self.carrier: Carrier = faultless
        self.journals = {name: MemoryJournal() for name in station.centres}
        self.notes: list[tuple[float, Note]] = []
        self.on_power_cut: Callable[[str], None] = self.start
        self.frames = hashlib.sha256()
        """Of every frame that has been sent."""
        keepers, secret = (
            defaultdict[str, MemoryKeeper](MemoryKeeper),
            hashlib.sha256(f"secret {seed}".encode()).digest(),
        )
        self.links = Links(station, partial(link_key, secret))
        self.processes: dict[str, Process] = {}
        self._copper = Copper(self) if copper else None
        driver = self._copper.driver if self._copper else None
        self._cast = Cast(
            self.links,
            lambda name: self.journals[name],
            keepers.__getitem__,
            traffic=traffic,
            driver=driver,
            open_device=open_device,
        )
        self.clocks = {name: Clock((clock_offsets_s or {}).get(name, 0.0)) for name in self._cast.names()}
        self._ways: dict[tuple[str, str], list[Way]] = {}
        for caller, listener in station.plan.placement.links():
            if (paths := station.plan.placement.paths(caller, listener)) != ("zmq",):
                self._ways[caller, listener] = self._ways[listener, caller] = [Way(path, _unused) for path in paths]
        self._seed = seed
        self._order = count()
        self._moments: list[float] = []
        self._arrivals: dict[float, dict[str, list[Arrival]]] = {}
        self._alarms: list[tuple[float, str]] = []
        self._calls: list[tuple[float, int, Callable[[], None]]] = []
        for name in self._cast.names():
            self.start(name)

    @property
    def journal(self) -> MemoryJournal:
        """A lone station's."""
        return self.journals[INTERLOCKING]

    def actor(self, name: str) -> Actor:
        return self.processes[name].actor

    def start(self, name: str) -> None:
        clock = self.clocks[name]
        birth = Birth(clock.read(self.now), f"{self._seed} {name} {next(self._order)}".encode(), self.now, {})
        if name in self.station.plan.objects and (ways := self._ways.get((name, self.links.centre_of(name)))):
            birth = replace(birth, about={"paths": [way.name for way in ways]})
        self.processes[name] = Process(self._cast.actor(name, birth), clock)
        if self._copper:
            self._copper.started(name)
        self.poke(name)

    def kill(self, name: str) -> None:
        del self.processes[name]
        if self._copper:
            self._copper.halted(name)

    def freeze(self, name: str) -> None:
        if self.processes[name].backlog is None:
            self.processes[name].backlog = []
            if self._copper:
                self._copper.halted(name)

    def thaw(self, name: str) -> None:
        process = self.processes[name]
        backlog, process.backlog, process.alarm_at = process.backlog or [], None, NEVER
        if self._copper:
            backlog = self._copper.thawed(name, backlog)
        self._step(name, process, backlog)

    def deliver(self, name: str, data: Arrival, after_s: float = 0.0) -> None:
        self._batches(self.now + after_s).setdefault(name, []).append(data)

    def call_later(self, after_s: float, call: Callable[[], None]) -> None:
        heappush(self._calls, (self.now + after_s, next(self._order), call))
        self._batches(self.now + after_s)

    def poke(self, name: str) -> None:
        """Let an actor work now, as after a call on it from outside."""
        self._step(name, self.processes[name], ())

    def run_for(self, seconds: float) -> None:
        self.run_until(self.now + seconds)

    def run_until(self, until: float) -> None:
        moments, alarms = self._moments, self._alarms
        while True:
            moment = moments[0] if moments else NEVER
            if alarms and alarms[0][0] < moment:
                if alarms[0][0] > until:
                    break
                self.now, name = heappop(alarms)
                self._ring(name)
            elif moment > until:
                break
            else:
                self.now = heappop(moments)
                self._hand_over(self._arrivals.pop(moment))
        self.now = max(self.now, until)

    def _batches(self, moment: float) -> dict[str, list[Arrival]]:
        batches = self._arrivals.get(moment)
        if batches is None:
            batches = self._arrivals[moment] = {}
            heappush(self._moments, moment)
        return batches

    def _hand_over(self, batches: Mapping[str, list[Arrival]]) -> None:
        """As in the live shell, an actor takes all that has come for it and then works once."""
        while self._calls and self._calls[0][0] <= self.now:
            heappop(self._calls)[-1]()
        for name, batch in batches.items():
            if (process := self.processes.get(name)) is None:
                continue
            if process.backlog is None:
                self._step(name, process, batch)
            else:
                process.backlog += batch

    def _ring(self, name: str) -> None:
        process = self.processes.get(name)
        if process is None or process.alarm_at != self.now or process.backlog is not None:
            return
        if process.due_at <= self.now:
            process.alarm_at = NEVER
            self._step(name, process, ())
        else:
            process.alarm_at = process.due_at
            heappush(self._alarms, (process.due_at, name))

    def _step(self, name: str, process: Process, batch: Sequence[Arrival]) -> None:
        actor, clock, now = process.actor, process.clock, self.now
        reading = now * clock.rate + clock.offset_s
        try:
            for arrival in batch:
                if isinstance(arrival, bytes):
                    actor.receive(reading, arrival)
                else:
                    arrival(reading)
            sends = actor.advance(reading)
        except PowerCutError:
            self.kill(name)
            self.on_power_cut(name)
            return
        batches = self._batches(now + LATENCY_S) if sends else {}
        for peer, data, path in sends:
            self.frames.update(data)
            if self._ways and (name, peer) in self._ways:
                self._send_by_paths(name, peer, data, path)
                continue
            carried = self.carrier(name, peer, data)
            if carried is None:
                batches.setdefault(peer, []).append(data)
                continue
            for after_s, frame in carried:
                self.deliver(peer, frame, after_s)
        if actor.notes:
            self.notes += ((now, note) for note in actor.notes)
            actor.notes.clear()
        # A tick late, so that rounding never leaves the actor's own clock just short of its deadline.
        due_at = (actor.deadline() - clock.offset_s) / clock.rate
        due_at = process.due_at = (due_at if due_at > now else now) + _TICK_S
        if due_at < process.alarm_at:
            process.alarm_at = due_at
            heappush(self._alarms, (due_at, name))

    def _send_by_paths(self, name: str, peer: str, data: bytes, path: Path | None) -> None:
        """A caller sends over every path, and a listener over the one that it names."""
        for way in [path] if isinstance(path, Way) else self._ways[name, peer]:
            carried = self.carrier(name, peer, data, way.name)
            for after_s, frame in faultless(name, peer, data) if carried is None else carried:
                self.deliver(peer, partial(self._receive_by, peer, frame, way), after_s)

    def _receive_by(self, name: str, frame: bytes, way: Way, reading: float) -> None:
        self.actor(name).receive(reading, frame, way)
