"""The automatic signaller: it calls for trains and sets their routes, by the same commands as a person."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import WORLD_COMMANDS, Reply
from blockpost.services.actor import Birth
from blockpost.services.links import SIGNALLER, Links
from blockpost.services.observer import Observer
from blockpost.services.traffic.aftermath import aftermath
from blockpost.services.traffic.line_working import lacks_consent, line_working
from blockpost.services.traffic.modes import has_a_standing_mode, is_left_alone, mode_working, signals_worked
from blockpost.services.traffic.planner import Planner
from blockpost.services.traffic.recovery import Remedy, remedies
from blockpost.services.traffic.scene import Journey, Picture, Scene
from blockpost.topology.berths import Berth
from blockpost.topology.lines import Line
from blockpost.topology.route import Route, RouteKind

_THINK_S = 0.5
_RETRY_S = 4.0
_SET_AHEAD_S = 50.0
"""A route is set this long before the driver would start to brake, which gives a crossing time to close."""
_PASSED_OVER_S = 240.0
_HOLD_BACK_S = 600.0
"""New trains are held back for one that has been passed over, but not for ever: a failure may be what keeps it."""
_NAMING_KEYS = ("route", "points", "signal", "section", "object", "crossing", "line")


class Signaller(Observer):
    """It keeps no plan of its own, so it can restart, and shares the station with a person."""

    def __init__(self, links: Links, birth: Birth) -> None:
        super().__init__(SIGNALLER, links, birth)
        plan = self.station.plan
        self._planner = Planner(self.station)
        self._think_at = birth.now
        self._not_before: dict[str, float] = {}
        self._needed_since: dict[str, float] = {}
        self._waiting_since: dict[str, float] = {}
        self._lines_in = [line for line in self.station.lines.values() if self._can_take_trains_from(line)]
        top_ms = max(run.speed_ms for run in plan.graph.runs)
        self._set_ahead_m = plan.trains.braking_distance_m(top_ms) + top_ms * _SET_AHEAD_S
        self.calling_trains = True
        """Turn this off to let the trains that are running finish."""

    def _can_take_trains_from(self, line: Line) -> bool:
        plan = self.station.plan
        if not line.at_edge or "in" not in line.directions:
            return False
        return plan.signal_ahead[line.inward[-1].id].id in self._planner.choices("train", plan.trains.length_m)

    def _work(self, now: float) -> float:
        if now >= self._think_at:
            self._think_at = now + _THINK_S
            if self.interlocking.up and self.world.up and self.interlocking.idle and self.world.idle:
                self._think(now)
        return self._think_at

    def _think(self, now: float) -> None:
        """One new movement at a time, so that each is planned on a true picture."""
        scene = Scene(self.station, self._planner, self._picture())
        self._recover(now, scene)
        for journey in filter(self._is_stranded, scene.journeys):
            self.world.ask({"do": "remove_train", "train": journey.train["id"], "who": SIGNALLER})
            return
        if not self._is_holding_back(now, scene) and self.calling_trains and (self.ready or scene.trains):
            for place, length_m in self._places_wanting_a_train(now, scene):
                self._not_before[place] = now + self.station.plan.trains.headway_s
                self.world.ask({"do": "send_train", "at": place, "length_m": length_m, "who": SIGNALLER})
                return
        self._set_a_route(now, scene)

    def _set_a_route(self, now: float, scene: Scene) -> None:
        """S1: under separate control the points go first. Those that a nearer train waits for are left to it."""
        promised: dict[str, str] = {}
        for journey in scene.journeys:
            if (route := self._next_route(now, scene, journey, promised)) is None or lacks_consent(scene, route):
                continue
            if not (throws := scene.throws_before(route)):
                self._not_before[route.id] = now + _RETRY_S
                self._command({"do": "set_route", "route": route.id})
                return
            promised |= route.lies
            for name, lie in throws.items():
                if scene.objects[name]["moving"] != lie and now >= self._not_before.get(name, now):
                    self._not_before[name] = now + _RETRY_S
                    self._command({"do": "throw_points", "points": name, "to": lie})

    def _is_holding_back(self, now: float, scene: Scene) -> bool:
        """Each new train can find a safe way round one that waits, so a steady stream would keep it there."""
        standing = (journey for journey in scene.journeys if journey.train.get("speed_kmh") == 0)
        standing = (journey for journey in standing if not scene.is_stabled(journey))
        waiting = (journey.train["id"] for journey in standing if not journey.routes and self._has_a_way_on(journey))
        self._waiting_since = {train: self._waiting_since.get(train, now) for train in waiting}
        waits_s = (now - since for since in self._waiting_since.values())
        return any(wait_s % (_PASSED_OVER_S + _HOLD_BACK_S) > _PASSED_OVER_S for wait_s in waits_s)

    def _is_stranded(self, journey: Journey) -> bool:
        """It has finished a journey and reversed, and no route could ever take it anywhere."""
        return journey.parked and bool(journey.train["journeys"]) and not self._has_a_way_on(journey)

    def _has_a_way_on(self, journey: Journey) -> bool:
        stand = journey.stand
        return stand.signal in self._planner.choices(stand.kind, stand.length_m)

    def _picture(self) -> Picture:
        believed, physical = self.interlocking.topic, self.world.topic
        trains, waiting = physical("trains").values(), physical("world").get("waiting", [])
        wider = believed("lines"), believed("stations"), believed("modes")
        return Picture(believed("objects"), believed("routes"), physical("devices"), trains, waiting, *wider)

    def _recover(self, now: float, scene: Scene) -> None:
        since = {}
        for after_s, command in self._needs(now, scene):
            key = repr(command)
            since[key] = self._needed_since.get(key, now)
            if now >= since[key] + after_s:
                since[key] = now
                self._command(command)
        self._needed_since = since

    def _needs(self, now: float, scene: Scene) -> Iterator[Remedy]:
        """Each once, and none at a station that its own operator has (D4)."""
        needs = [*remedies(scene), *aftermath(scene), *mode_working(scene)]
        needs += line_working(scene, self._routes_wanted(now, scene, needs) if self.station.parts else [])
        for need in {repr(need.command): need for need in needs}.values():
            names = (*need.command.get("sections", ()), *(need.command.get(key) for key in _NAMING_KEYS))
            if all(scene.is_ours(name) for name in names if name):
                yield need

    def _routes_wanted(self, now: float, scene: Scene, needs: list[Remedy]) -> list[Route]:
        """Those that a remedy would open, and then the next of each train."""
        opening = (need.command for need in needs if need.command["do"] in ("authorise", "set_route"))
        routes = [self.station.routes[command["route"]] for command in opening if "route" in command]
        return [*routes, *filter(None, (self._next_route(now, scene, journey, {}) for journey in scene.journeys))]

    def _command(self, command: Mapping[str, Any]) -> None:
        def confirm(reply: Reply) -> None:
            if reply.seal:
                self._command({"do": "confirm", "seal": reply.seal})

        server = self.world if command["do"] in WORLD_COMMANDS else self.interlocking
        server.ask({**command, "who": SIGNALLER}, confirm)

    def _next_route(self, now: float, scene: Scene, journey: Journey, promised: Mapping[str, str]) -> Route | None:
        stand = journey.stand
        if journey.queued or journey.distance_m > self._set_ahead_m or journey.train.get("past_stop"):
            return None
        if not scene.is_ours(stand.signal or "") or is_left_alone(scene, journey):
            return None
        routes = self._planner.choices(stand.kind, stand.length_m).get(stand.signal or "", ())
        for route in sorted(routes, key=lambda route: self._dislike(route, journey)):
            due = now >= self._not_before.get(route.id, now)
            agrees = all(promised.get(name, lie) == lie for name, lie in route.lies.items())
            if due and agrees and scene.is_free(route) and scene.may_take(journey, route):
                return route
        return None

    def _dislike(self, route: Route, journey: Journey) -> float:
        """Varied from journey to journey, with a leaning to the straight road."""
        completed = self.world.topic("world")["trains_completed"]
        whim = zlib.crc32(f"{route.id} {journey.train['id']} {completed}".encode()) / 2**32
        return whim * (6 if route.diverges else 1)

    def _places_wanting_a_train(self, now: float, scene: Scene) -> Iterator[tuple[str, float]]:
        """Each with the length of the train."""
        figures = self.station.plan.trains
        trains = [journey for journey in scene.journeys if not journey.train["engine"]]
        for line in self._lines_to_call_on(scene, len(trains)):
            stand = scene.stand_of(scene.arriving(line.id, figures.length_m))
            wanted = line.sections if line.way == "both" else line.sections[-2:]
            queue = any(item["line"] == line.id for item in scene.waiting)
            if now >= self._not_before.get(line.id, now) and not queue and _is_vacant(scene, wanted):
                leader = line.way != "both" and any(other.signal == stand.signal for other in scene.stands())
                if leader or scene.can_finish(stand, scene.stands()):
                    yield line.id, figures.length_m
        for berth, length_m in self._berths_to_fill(scene, len(trains)):
            sections = tuple(run.section for run in berth.runs)
            if now >= self._not_before.get(berth.buffer, now) and _is_vacant(scene, sections):
                yield berth.buffer, length_m

    def _lines_to_call_on(self, scene: Scene, trains: int) -> list[Line]:
        """A standing mode takes as many trains as its lines will hold."""
        lines = [line for line in self._lines_in if scene.is_ours(line.id)]
        if has_a_standing_mode(scene):
            homes, worked = self.station.plan.signal_ahead, signals_worked(scene)
            return [line for line in lines if homes[line.inward[-1].id].id in worked]
        return lines if trains < 2 * len(self._lines_in) else []

    def _berths_to_fill(self, scene: Scene, trains: int) -> Iterator[tuple[Berth, float]]:
        """A layout with no line in fills up to half its berths. One with sidings has a shunting engine."""
        plan, figures = self.station.plan, self.station.plan.trains
        if not self._lines_in:
            # Where no berth holds a whole train, the trains are as short as an engine.
            length_m = figures.length_m if self._workable("train", figures.length_m) else figures.engine_length_m
            berths = self._workable("train", length_m)
            if trains < max(1, (len(berths) - 1) // 2):
                yield from ((berth, length_m) for berth in berths[1::2] + berths[::2])
        if not any(train["engine"] for train in scene.trains):
            for berth in self._workable("shunt", figures.engine_length_m):
                if not plan.signals[berth.signal].for_trains:
                    yield berth, figures.engine_length_m

    def _workable(self, kind: RouteKind, length_m: float) -> list[Berth]:
        return [berth for berth in self.station.berths.values() if self._planner.can_work_from(berth, kind, length_m)]


def _is_vacant(scene: Scene, sections: tuple[str, ...]) -> bool:
    return not any(scene.objects[name]["occupied"] or scene.objects[name]["locked"] for name in sections)
