"""The wires between simulated drivers and the world, without frames.

They stand for copper, so no link fault touches them. What a framed wire promises still holds: outputs drop at
their deadline, and inputs expire once either end has been still for `max_age` (L4).
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

from blockpost.ops.chaos.process import Arrival, Clock, Process
from blockpost.ops.chaos.window import Window
from blockpost.protocol.link import NEVER
from blockpost.services.dispatcher.actor import Dispatcher
from blockpost.services.drivers.base import Inputs, Outputs
from blockpost.services.field.actor import FieldActor
from blockpost.services.links import WORLD
from blockpost.services.observer import Observer
from blockpost.services.world.actor import WorldActor
from blockpost.topology.station import Station

_LATENCY_S = 0.001


class Scheduler(Protocol):
    station: Station
    now: float
    processes: dict[str, Process]
    clocks: dict[str, Clock]

    def deliver(self, name: str, data: Arrival, after_s: float = 0.0) -> None: ...


class CopperDriver:
    def __init__(self, send: Callable[[int, Outputs], None], extend: Callable[[Outputs], bool]) -> None:
        self._send = send
        self._extend = extend
        self._inputs: Inputs | None = None
        self._driven: Outputs | None = None
        self._number = 0

    def sense(self, now: float) -> Inputs | None:
        return self._inputs

    def drive(self, now: float, outputs: Outputs) -> None:
        driven, self._driven = self._driven, outputs
        if outputs is driven:
            return
        if driven is None or outputs.energised != driven.energised:
            self._number += 1
            self._inputs = self._inputs and self._inputs._replace(settled=False)
        elif not outputs.energised or outputs.until == driven.until or self._extend(outputs):
            return
        self._send(self._number, outputs)

    def hear(self, number: int, energised: frozenset[str]) -> None:
        if number == self._number or self._inputs:
            self._inputs = Inputs(energised, NEVER, number == self._number)

    def fade(self, until: float) -> None:
        """The world has gone still."""
        self._inputs = self._inputs and self._inputs._replace(until=min(until, self._inputs.until))

    def reconnect(self, *, lost: bool) -> None:
        self._driven = None
        if lost:
            self._inputs = None


class Copper:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._objects = scheduler.station.plan.objects
        self._drivers: dict[str, CopperDriver] = {}
        self._world: WorldActor | None = None
        """While it is running."""
        self._windows: dict[str, Window] = {}
        self._halted_at: dict[str, float] = {}

    def driver(self, name: str, exchange: object) -> CopperDriver:
        self._drivers[name] = CopperDriver(partial(self._send, name), partial(self._extend, name))
        return self._drivers[name]

    def started(self, name: str) -> None:
        actor = self._scheduler.processes[name].actor
        if name == WORLD:
            self._join_world(dict.fromkeys(self._drivers, True))
        elif isinstance(actor, Observer | Dispatcher):
            actor.exchange.retire(WORLD)
            actor.world = self._windows[name] = Window(actor, self._scheduler.deliver)
            self._windows[name].open_on(self._world)

    def halted(self, name: str) -> None:
        scheduler = self._scheduler
        self._halted_at[name] = scheduler.now
        if name == WORLD:
            self._world = None
            for window in self._windows.values():
                window.open_on(None)
            for other, driver in self._drivers.items():
                driver.fade(scheduler.clocks[other].read(scheduler.now) + self._objects[other].max_age_s)
                self._tell(other, lambda: None)

    def thawed(self, name: str, backlog: list[Arrival]) -> list[Arrival]:
        """Returns what of the backlog still counts."""
        still_s = self._scheduler.now - self._halted_at.pop(name, NEVER)
        if name == WORLD:
            self._join_world({other: still_s >= self._objects[other].max_age_s for other in self._drivers})
        elif name in self._drivers and still_s >= self._objects[name].max_age_s:
            self._drivers[name].reconnect(lost=True)
            return [arrival for arrival in backlog if isinstance(arrival, bytes)]
        return backlog

    def _join_world(self, lost: Mapping[str, bool]) -> None:
        world = self._scheduler.processes[WORLD].actor
        assert isinstance(world, WorldActor)
        self._world, world.answer = world, self._answer
        for window in self._windows.values():
            window.open_on(world)
        for name, driver in self._drivers.items():
            self._tell(name, partial(driver.reconnect, lost=lost[name]))

    def _send(self, name: str, number: int, outputs: Outputs) -> None:
        if world := self._world:
            until = self._on_world_clock(name, outputs.until)

            def feed(now: float) -> None:
                world.feed(now, name, number, outputs.energised, until)
                world.world.trackside.changed[name] = None  # A new driver may use the number of the last.

            self._scheduler.deliver(WORLD, feed, _LATENCY_S)

    def _extend(self, name: str, outputs: Outputs) -> bool:
        """Nearly all that a driver ever says is a later deadline, and that need not wake the world."""
        until = self._on_world_clock(name, outputs.until)
        return self._world is not None and self._world.world.trackside.extend(name, outputs.energised, until)

    def _answer(self, name: str, number: int, energised: frozenset[str]) -> None:
        if driver := self._drivers.get(name):
            self._tell(name, partial(driver.hear, number, energised))

    def _tell(self, name: str, change: Callable[[], None]) -> None:
        """The actor works on each change singly, so that none hides behind the next (T3)."""
        process = self._scheduler.processes.get(name)

        def arrive(now: float) -> None:
            if process is self._scheduler.processes[name] and isinstance(process.actor, FieldActor):
                change()
                process.actor.inputs_changed(now)

        self._scheduler.deliver(name, arrive, _LATENCY_S)

    def _on_world_clock(self, name: str, moment: float) -> float:
        clocks = self._scheduler.clocks
        return clocks[WORLD].read(clocks[name].when(moment))
