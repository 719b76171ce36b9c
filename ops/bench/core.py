"""The interlocking's core alone: no frames, no disk, and devices that answer at once."""

import time
from collections.abc import Iterator
from statistics import median

from blockpost.ops.bench.figure import Figure
from blockpost.ops.bench.generator import OBJECTS_A_MODULE, large_station
from blockpost.protocol.commands import CancelRoute, SetRoute
from blockpost.protocol.link import Heard
from blockpost.protocol.messages import (
    Lie,
    NeighbourStatus,
    Occupancy,
    Order,
    PointsOrder,
    PointsStatus,
    SignalOrder,
    SignalStatus,
    Status,
    TrackOrder,
    TrackStatus,
)
from blockpost.services.interlocking.core import Input, Interlocking, Tick, Written
from blockpost.topology.load import load_station, station_from_text
from blockpost.topology.station import Station

_SETTINGS = 500
_INPUTS = 2000
_SMALL, _LARGE = 240, 2400


class _Rack:
    """A core, and the time that it has spent."""

    def __init__(self, station: Station) -> None:
        self.spent_s = self._now = 0.0
        self.core = Interlocking(station, self._now, {}, b"bench")
        self._lies: dict[str, Lie] = {}
        self.wait(10)

    def give(self, event: Input) -> None:
        start = time.perf_counter()
        self.core.handle(self._now, event)
        self.spent_s += time.perf_counter() - start

    def answer(self, until_cleared: str | None = None) -> None:
        ledger = self.core.ledger
        while ledger.unsaved or ledger.orders:
            ledger.notes.clear()
            if until_cleared and self.core.yard.signals[until_cleared].order.aspect:
                return
            if ledger.unsaved:
                self.give(Written(True))
            else:
                name = next(iter(ledger.orders))
                self.give(Heard(name, self._status(name, ledger.orders.pop(name)), False))

    def wait(self, seconds: float) -> None:
        until = self._now + seconds
        self.answer()
        while self.core.deadline() <= until:
            self._now = self.core.deadline()
            self.give(Tick())
            self.answer()
        self._now = until

    def report(self, section: str, reading: Occupancy) -> None:
        number = self.core.yard.tracks[section].order.order
        self.give(Heard(section, TrackStatus(order=number, track=reading, occupations=0), False))

    def _status(self, name: str, order: Order) -> Status:
        match order:
            case PointsOrder():
                self._lies[name] = order.throw or self._lies.get(name, "normal")
                return PointsStatus(order=order.order, position=self._lies[name])
            case SignalOrder():
                return SignalStatus(order=order.order, aspect=order.aspect or "red", at_stop=order.aspect is None)
            case TrackOrder():
                return TrackStatus(order=order.order, track="clear", occupations=0)
        return NeighbourStatus(order=order.order)


def route_setting() -> Iterator[Figure]:
    rack, times_s, references_s = _Rack(load_station("loop")), [], []
    for route in ("N-N2", "N-N1") * (_SETTINGS // 2):
        rack.spent_s = 0.0
        rack.give(SetRoute(route=route))
        rack.answer(until_cleared="N")
        assert rack.core.yard.workings[route].clear
        times_s.append(rack.spent_s)
        references_s.append(_reference_s())
        rack.give(CancelRoute(route=route))
        rack.wait(10)
    what = "loop, the core setting a route over points that must move"
    yield Figure("route_us", f"{what} (median)", median(times_s) * 1e6, "µs")
    yield Figure("route_ratio", "the same, against the reference loop", median(times_s) / median(references_s), "times")


def _reference_s() -> float:
    """A thousand dictionary updates."""
    counts = dict.fromkeys(range(10), 0)
    start = time.perf_counter()
    for number in range(1000):
        counts[number % 10] += 1
    return time.perf_counter() - start


def scaling() -> Iterator[Figure]:
    """The two sizes take turns, so that a change in the machine's speed hits both."""
    racks = {objects: _busy(objects) for objects in (_SMALL, _LARGE)}
    times_s: dict[int, list[float]] = {objects: [] for objects in racks}
    for number in range(_INPUTS // 2):
        for objects, rack in racks.items():
            section = f"m{number % (objects // OBJECTS_A_MODULE)}-AP"
            for reading in _READINGS:
                rack.spent_s = 0.0
                rack.report(section, reading)
                times_s[objects].append(rack.spent_s)
            rack.wait(6)
    small_s, large_s = map(median, times_s.values())
    yield Figure("input_us", f"the core's time for one input, at {_SMALL} objects (median)", small_s * 1e6, "µs")
    yield Figure("input_ratio", "the same, at ten times the objects", large_s / small_s, "times")


_READINGS: tuple[Occupancy, ...] = ("occupied", "clear")


def _busy(objects: int) -> _Rack:
    """Every loop has a route set, whose approach the inputs then occupy."""
    rack = _Rack(station_from_text(large_station(objects)))
    for module in range(objects // OBJECTS_A_MODULE):
        rack.give(SetRoute(route=f"m{module}-H-m{module}-X1"))
        rack.answer()
    return rack
