"""Turns successive looks at a station into a run's timeline, stopping times and journeys."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from blockpost.ops.chaos.backend import Document, Sight
from blockpost.ops.chaos.results import Entry, EntryKind, Journey, Run, Stop
from blockpost.protocol.commands import Fault
from blockpost.services.links import DISPATCHER, INTERLOCKING, WORLD
from blockpost.topology.station import Station

_SEVERING = ("cut", "cut_up", "cut_down", "wrong_key", "kill", "freeze")
_GIVE_UP_S = 10.0

_States = Mapping[str, tuple[str, str]]


class _Awaited(NamedTuple):
    at_s: float
    fault: Fault
    signal: str


class Recorder:
    def __init__(self, station: Station, run: Run) -> None:
        self.awaited: list[_Awaited] = []
        """Signals that ought to be on their way to stop."""
        self.signalled: list[str] = []
        """Each route whose signal has cleared, in order."""
        self._clear: list[str] = []
        self._station = station
        self._run = run
        self._last: dict[EntryKind, _States] = {}
        self._alarms: dict[tuple[str, str], None] = {}
        self._journeys: dict[str, tuple[int, Journey]] = {}
        self._seen = Sight(0.0, {}, {})

    def see(self, sight: Sight) -> None:
        before, self._seen = self._seen, sight
        if sight.believed is not before.believed:
            self._follow_belief(sight)
        if sight.physical is not before.physical:
            signals = sight.physical["signals"].items()
            aspects = {name: (seen["aspect"], "proceed" if seen["proceed"] else "stop") for name, seen in signals}
            self._changes("aspect", aspects)
        self._follow_trains(sight, sight.at_s - before.at_s)
        self._time_stops(sight)

    def hit(self, sight: Sight, fault: Fault) -> None:
        """`sight` is from just before the fault. One that is over within L6's bound need stop nothing."""
        # It may take the place of an earlier fault on the same target, and end that one early.
        self.awaited = [
            item for item in self.awaited if (item.fault.target, item.fault.fault) != (fault.target, fault.fault)
        ]
        lasts = fault.for_s is None or fault.for_s > self._station.plan.stop_bound_s
        if fault.fault in _SEVERING and lasts and sight.is_whole and fault.path is None:
            signals = (name for name in self._depending_on(sight, fault.target) if sight.device(name)["proceed"])
            self.awaited += (_Awaited(sight.at_s, fault, signal) for signal in signals)

    def _depending_on(self, sight: Sight, target: str) -> Iterator[str]:
        calls = self._station.plan.placement.calls
        yield from (name for name in self._station.plan.blocks if target in (name, calls[name][0]))
        for name, working in sight.believed["routes"].items():
            route = self._station.routes[name]
            centre = calls[route.entry][0]
            needs = (centre, route.entry, *route.lies, *route.sections, *route.beside_path, *route.crossings)
            if working["signal"] == "clear" and target in needs:
                yield route.entry

    def _time_stops(self, sight: Sight) -> None:
        if sight.physical[WORLD]["link"] != "up":
            self.awaited = []
        for item in list(self.awaited):
            after_s = round(sight.at_s - item.at_s, 3)
            if not sight.device(item.signal)["proceed"] or after_s >= _GIVE_UP_S:
                self.awaited.remove(item)
                self._run.stops.append(Stop(item.at_s, item.fault.fault, item.fault.target, item.signal, after_s))

    def _follow_belief(self, sight: Sight) -> None:
        stations = {f"{name}/{INTERLOCKING}": seen for name, seen in sight.believed["stations"].items()}
        centre = DISPATCHER if stations else INTERLOCKING
        ends = {centre: sight.believed[INTERLOCKING], **stations, **sight.believed["objects"]}
        self._changes("link", {name: (seen["link"], "") for name, seen in ends.items()})
        self._changes("route", {name: (seen["state"], "") for name, seen in sight.believed["routes"].items()}, "idle")
        clear = [name for name, seen in sight.believed["routes"].items() if seen["signal"] == "clear"]
        self.signalled += (name for name in clear if name not in self._clear)
        self._clear = clear
        alarms = dict.fromkeys((alarm["object"], alarm["text"]) for alarm in sight.believed["alarms"])
        for detail, these, those in (("raised", alarms, self._alarms), ("over", self._alarms, alarms)):
            self._run.timeline += (
                Entry(sight.at_s, "alarm", o, text, detail) for o, text in these if (o, text) not in those
            )
        self._alarms = alarms

    def _follow_trains(self, sight: Sight, elapsed_s: float) -> None:
        states = {train["id"]: ("waiting", train["line"]) for train in sight.physical["waiting"]}
        made = dict.fromkeys(states, 0)
        for train in sight.physical["trains"]:
            states[train["id"]], made[train["id"]] = (self._doing(train), train["sections"][0]), train["journeys"]
        for number, (count, journey) in list(self._journeys.items()):
            if made.get(number) != count:
                journey.to_s = sight.at_s
                del self._journeys[number]
            elif states[number][0] in ("waiting", "standing"):
                journey.delay_s = round(journey.delay_s + elapsed_s, 3)
        for number in (number for number in made if number not in self._journeys):
            self._run.journeys.append(Journey(number, sight.at_s))
            self._journeys[number] = made[number], self._run.journeys[-1]
        self._changes("train", states, "gone")

    def _doing(self, train: Document) -> str:
        if train["speed_kmh"]:
            return "running"
        return "arrived" if train["mode"] == "starting" or train["bound_for"] in self._station.berths else "standing"

    def _changes(self, kind: EntryKind, states: _States, absent: str = "") -> None:
        before, self._last[kind], at_s = self._last.get(kind, {}), states, self._seen.at_s
        if states != before:
            changed = (name for name, state in states.items() if before.get(name) != state)
            self._run.timeline += (Entry(at_s, kind, name, *states[name]) for name in changed)
            self._run.timeline += (Entry(at_s, kind, name, absent) for name in before if absent and name not in states)
