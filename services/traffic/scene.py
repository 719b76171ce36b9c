"""What the automatic signaller sees: each train, and how far the routes that are set will take it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from blockpost.services.observer import Observer
from blockpost.services.traffic.planner import Planner, Stand
from blockpost.topology.route import Route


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
    def __init__(self, observer: Observer, planner: Planner) -> None:
        self.station = observer.station
        self.objects = observer.interlocking.topic("objects")
        self.workings = observer.interlocking.topic("routes")
        self.devices = observer.world.topic("devices")
        self.trains = sorted(observer.world.topic("trains").values(), key=lambda t: (t["distance_m"], t["id"]))
        self.waiting = observer.world.topic("world").get("waiting", [])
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

    def stands(self, without: Journey | None = None) -> list[Stand]:
        """A parked train need not go anywhere, and one that is queued follows its leader."""
        return [
            journey.stand._replace(signal=None) if journey.parked else journey.stand
            for journey in self.journeys
            if journey is not without and not (journey.queued and self._is_on_a_line(journey))
        ]

    def stand_of(self, train: Mapping[str, Any]) -> Stand:
        plan, signal = self.station.plan, train["next_signal"]
        shunts = train["engine"] or (signal is not None and not plan.signals[signal].for_trains)
        stand = Stand(signal, frozenset(train["sections"]), "shunt" if shunts else "train", train["length_m"])
        goal = signal or train.get("bound_for")
        if signal and plan.signals[signal].rear.section in self.station.line_of:
            line = self.station.line_of[plan.signals[signal].rear.section]
            return stand._replace(holds=frozenset(line.sections if line.way == "both" else ()))
        if train.get("mode") == "starting" or goal is None:
            return stand
        head = plan.graph.runs[train["spans"][0][0]]
        ways = (route for route in self.station.routes_to.get(goal, ()) if head in route.runs)
        if route := next(ways, None):
            return self._planner.after(stand, route)
        return stand if signal else stand._replace(holds=frozenset())

    def _is_on_a_line(self, journey: Journey) -> bool:
        return journey.train["sections"][0] in self.station.line_of and not journey.routes

    def _follow(self, train: Mapping[str, Any]) -> Journey:
        journey = Journey(train, self.stand_of(train), train["distance_m"])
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

    def is_entered(self, route: Route) -> bool:
        working = self.workings[route.id]
        whole = len(working["sections"]) == len(route.sections)
        return not whole or any(self.devices[name]["occupied"] for name in route.path_to_prove)
