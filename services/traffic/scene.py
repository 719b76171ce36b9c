"""What the automatic signaller sees: each train, and how far the routes that are set will take it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import dropwhile
from typing import Any, NamedTuple

from blockpost.services.traffic.planner import Planner, Stand
from blockpost.services.traffic.reach import is_held, reach
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class Picture(NamedTuple):
    """`devices`, `trains` and `waiting` are physically so. The rest is what the interlocking believes."""

    objects: Mapping[str, Any]
    workings: Mapping[str, Any]
    devices: Mapping[str, Any]
    trains: Iterable[Mapping[str, Any]]
    waiting: Sequence[Mapping[str, Any]]
    lines: Mapping[str, Any] = {}
    stations: Mapping[str, Any] = {}
    modes: Mapping[str, Any] = {}


@dataclass
class Journey:
    train: Mapping[str, Any]
    stand: Stand
    distance_m: float
    """From the train to `stand`."""
    routes: list[Route] = field(default_factory=list)
    """Those that are set ahead of it."""
    queued: bool = False
    """Another train, or the route behind one, has its next signal first."""

    @property
    def parked(self) -> bool:
        return self.train.get("mode") == "starting" and not self.routes


class Scene:
    def __init__(self, station: Station, planner: Planner, picture: Picture) -> None:
        self.station = station
        self.objects, self.workings, self.devices, trains, self.waiting, self.lines, self.stations, self.modes = picture
        self.trains = sorted(trains, key=lambda train: (train["distance_m"], train["id"]))
        self._planner = planner
        self._spoken_for: set[str] = set()
        self.journeys = [self._follow(train) for train in self.trains]
        self.journeys += [self._follow(self.arriving(item["line"], item["length_m"])) for item in self.waiting]

    def arriving(self, line: str, length_m: float) -> Mapping[str, Any]:
        """A train that has yet to come in, as if it were on the line already."""
        runs = self.station.lines[line].inward
        return {
            "id": "",
            "length_m": length_m,
            "engine": False,
            "sections": [runs[-1].section],
            "next_signal": self.station.plan.signal_ahead[runs[-1].id].id,
            "distance_m": float("inf"),
        }

    def is_ours(self, name: str) -> bool:
        """D4: on a line, the station of this object or route is heard, and under the dispatcher's control."""
        seen = self.stations.get(name.partition("/")[0])
        return seen is None or (seen["link"] == "up" and seen.get("control") == "dispatcher")

    def is_stabled(self, journey: Journey) -> bool:
        return bool(self.objects[journey.train["sections"][0]].get("stabled"))

    def stands(self, without: Journey | None = None) -> list[Stand]:
        """A parked train need not go anywhere, and one that is queued on a one-way line is in nobody's way."""
        return [
            journey.stand._replace(signal=None) if journey.parked else journey.stand
            for journey in self.journeys
            if journey is not without and not (journey.queued and self._is_on_a_one_way_line(journey))
        ]

    def stand_of(self, train: Mapping[str, Any]) -> Stand:
        plan, signal = self.station.plan, train["next_signal"]
        shunts = train["engine"] or (signal is not None and not plan.signals[signal].for_trains)
        stand = Stand(signal, frozenset(train["sections"]), "shunt" if shunts else "train", train["length_m"])
        goal = signal or train.get("bound_for")
        if signal and plan.signals[signal].rear.section in self.station.line_of:
            line = self.station.line_of[plan.signals[signal].rear.section]
            return stand._replace(holds=frozenset(line.sections if line.way == "both" else ()))
        if train.get("mode") == "starting":
            return stand._replace(holds=stand.holds | self._way_to_its_signal(train))
        if goal is None:
            return stand
        head = plan.graph.runs[train["spans"][0][0]]
        ways = (route for route in self.station.routes_to.get(goal, ()) if head in route.runs)
        if route := next(ways, None):
            return self._planner.after(stand, route)
        return stand if signal else stand._replace(holds=frozenset())

    def _way_to_its_signal(self, train: Mapping[str, Any]) -> frozenset[str]:
        """No route holds the track between a train in a berth and the signal that it starts from."""
        berths = (berth for berth in self.station.berths.values() if berth.signal == train["next_signal"])
        runs = next((berth.runs for berth in berths), ())
        return frozenset(run.section for run in dropwhile(lambda run: run.id != train["spans"][0][0], runs))

    def _is_on_a_one_way_line(self, journey: Journey) -> bool:
        line = self.station.line_of.get(journey.train["sections"][0])
        return line is not None and line.way != "both" and not journey.routes

    def _follow(self, train: Mapping[str, Any]) -> Journey:
        journey = Journey(train, self.stand_of(train), train["distance_m"])
        if train.get("past_stop"):  # It may lose its route, so the track under it cannot be counted on.
            journey.stand = journey.stand._replace(holds=journey.stand.holds | frozenset(train["sections"]))
        while (signal := journey.stand.signal) and not journey.queued:
            route = self._set_from(signal)
            journey.queued = signal in self._spoken_for or (route is not None and self.is_entered(route))
            self._spoken_for.add(signal)
            if route is None or journey.queued:
                break
            journey.routes.append(route)
            journey.stand = self._planner.after(journey.stand, route)
            journey.distance_m += route.length_m
        return journey

    def _set_from(self, signal: str) -> Route | None:
        for route in self.station.routes_from[signal]:
            if route.id in self.workings and route.sections[0] in self.workings[route.id]["sections"]:
                return route
        return None

    def throws_before(self, route: Route) -> Mapping[str, str]:
        """S1: the points that the operator must throw, since the route will not."""
        if self.station.plan.options.control != "separate":
            return {}
        return {name: lie for name, lie in route.lies.items() if self.objects[name]["position"] != lie}

    def is_free(self, route: Route) -> bool:
        """A first look, to spare the interlocking requests that it would refuse."""
        held = {name for working in self.workings.values() for name in working["sections"]}
        if any(self.objects[name]["occupied"] or name in held for name in route.sections):
            return False
        if any("fence" in self.objects[name].get("precautions", ()) for name in route.sections):
            return False
        return all(map(self._can_be_thrown, self.throws_before(route)))

    def _can_be_thrown(self, points: str) -> bool:
        seen, section = self.objects[points], self.objects[self.station.plan.points[points].section]
        held = seen["locked"] or seen["trailed"] or seen.get("precautions") or section["occupied"]
        return seen["link"] == "up" and not held

    def is_entered(self, route: Route) -> bool:
        working = self.workings[route.id]
        whole = len(working["sections"]) == len(route.sections) and working["overlap"] == bool(route.overlap)
        return not whole or any(self.devices[name]["occupied"] for name in route.path_to_prove)

    def may_take(self, journey: Journey, route: Route, stand: Stand | None = None) -> bool:
        """The route leads the train on from its stand, and leaves every train a way to finish."""
        stand, others = stand or journey.stand, self.stands(without=journey)
        taken = any(self._planner.needs(route) & other.holds for other in others)
        return self._suits(stand, route) and not taken and self.can_finish(self._planner.after(stand, route), others)

    def can_finish(self, stand: Stand, others: Sequence[Stand]) -> bool:
        """A train that comes to this stand will take any route that someone has left set there."""
        passed: set[str] = set()
        while stand.signal and stand.signal not in (*passed, *self._spoken_for):
            route = self._set_from(stand.signal)
            if route is None or self.is_entered(route):
                break
            if not self._suits(stand, route):
                return False
            passed.add(route.entry)
            stand = self._planner.after(stand, route)
        return self._planner.is_safe([*others, stand, *self._fences])

    def is_a_trap(self, journey: Journey, route: Route) -> bool:
        """One that a fault left set behind the last train may lead this one into a deadlock that waiting avoids."""
        others, earlier = self.stands(without=journey), journey.routes[: journey.routes.index(route)]
        waiting = reduce(self._planner.after, earlier, self.stand_of(journey.train))
        return not self.can_finish(self._planner.after(waiting, route), others) and self.can_finish(waiting, others)

    @cached_property
    def _fences(self) -> list[Stand]:
        """S4: fenced tracks are planned round like stabled trains, unless some train must wait for one anyway."""
        fenced = frozenset(name for name, seen in self.objects.items() if "fence" in seen.get("precautions", ()))
        fences = [Stand(None, fenced, "train", 0.0)]
        return fences if fenced and self._planner.is_safe([*self.stands(), *fences]) else []

    def _suits(self, stand: Stand, route: Route) -> bool:
        return route in self._planner.choices(stand.kind, stand.length_m).get(stand.signal or "", ())

    def is_out_of_reach(self, sections: Iterable[str], trains: Iterable[Mapping[str, Any]] | None = None) -> bool:
        """No train is on them, and none could come there if every signal were put to stop."""
        wanted = set(sections)
        return all(wanted.isdisjoint(self._reach(train)) for train in (self.trains if trains is None else trains))

    def may_force(self, points: str) -> bool:
        """A train may be in their section, if it is off the blades and is held where it stands (R14)."""
        plan = self.station.plan
        ends = plan.points[points].ends
        for train in self.trains:
            runs = [plan.graph.runs[run] for run, _, _ in train["spans"]]
            if any(run.start.node in ends for run in runs[:-1]):
                return False
        free = (train for train in self.trains if not is_held(train, self.objects))
        return self.is_out_of_reach((plan.points[end].section for end in ends), free)

    def _reach(self, train: Mapping[str, Any]) -> Iterable[str]:
        return reach(self.station.plan, train, self.objects, self.devices)
