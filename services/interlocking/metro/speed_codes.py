"""M3: each track circuit is ordered to send the highest speed that the track beyond it allows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from blockpost.protocol.link import NEVER
from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.graph import Run
from blockpost.topology.route import Route
from blockpost.topology.settings import metres_a_second
from blockpost.topology.speed_codes import HERTZ, highest_code
from blockpost.topology.station import Station


class _Way(NamedTuple):
    """How a train would leave a section."""

    last: Run
    ceiling_ms: float
    shunt: bool


class SpeedCodes(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._arrived_by: dict[str, str] = {}
        """A destination is released under its train, and keeps the direction of that train's route."""
        self._sent: dict[str, tuple[int | None, int]] = {}
        self._enough_m = yard.station.plan.trains.braking_distance_m(metres_a_second(max(HERTZ)))

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.speed_codes

    def track_changed(self, track: Track, change: Change) -> None:
        if change == "cleared":
            self._arrived_by.pop(track.id, None)
        for working in self.yard.workings_over(track.id) if change == "entered" else ():
            if track.id == working.route.sections[-1]:
                self._arrived_by[track.id] = working.id

    def give_orders(self) -> None:
        yard, plan = self.yard, self.yard.station.plan
        ways = self._ways()
        for name, track in yard.tracks.items():
            sent: tuple[int | None, int] = None, 0
            if way := ways.get(name):
                speed_kmh = highest_code(plan.trains, self._clear_beyond(way), way.ceiling_ms)
                sent = speed_kmh, plan.code_end(name, way.last.end.node)
            if sent != self._sent.get(name, (None, 0)):
                self._sent[name] = sent
                track.send_speed(*sent)

    def _ways(self) -> dict[str, _Way]:
        """Each later source of a direction overrules those before it."""
        yard, station = self.yard, self.yard.station
        ways = {signal.rear.section: self._way([signal.rear]) for signal in station.plan.signals.values()}
        ways |= {name: self._along(station.routes[route], name) for name, route in self._arrived_by.items()}
        for working in (working for working in yard.workings.values() if working.clear):
            ways[working.route.rear] = self._way([station.plan.signals[working.route.entry].rear], working.route)
        ways = {name: way for name, way in ways.items() if station.plan.sections[name].plain}
        for working in filter(self._is_proved, yard.workings.values()):
            ways |= {name: self._along(working.route, name) for name in working.held}
        for name, line in station.line_of.items():
            direction = yard.directions[line.id]
            ways.pop(name, None)
            if direction:
                ways[name] = self._way([run for run in line.runs(direction) if run.section == name])
        return ways

    def _is_proved(self, working: Working) -> bool:
        """A move at sight gets no code, and so is held to its own speed."""
        yard, route = self.yard, working.route
        lies = {name: lie for name, lie in route.points.items() if yard.points[name].section in working.held}
        doubts = (*conditions.nothing_being_released(working), *conditions.points_detected(yard, lies))
        return working.stage == "locked" and working.ever_cleared and not working.at_sight and not doubts

    def _along(self, route: Route, section: str) -> _Way:
        return self._way([run for run in route.runs if run.section == section], route)

    def _way(self, runs: list[Run], route: Route | None = None) -> _Way:
        shunt = route is not None and route.kind == "shunt"
        ceiling_ms = metres_a_second(self.yard.station.plan.trains.shunt_speed_kmh) if shunt else NEVER
        return _Way(runs[-1], min(ceiling_ms, *(run.speed_ms for run in runs)), shunt)

    def _clear_beyond(self, way: _Way) -> float:
        plan, run, clear_m = self.yard.station.plan, way.last, 0.0
        while clear_m < self._enough_m:
            if (end := plan.ends.get(run.end.node)) and end.kind == "line":
                return NEVER if self._is_open(end.id) else clear_m
            if (onward := self._onward(run, way)) is None:
                break
            run, clear_m = onward, clear_m + onward.length_m
        return clear_m

    def _is_open(self, line: str) -> bool:
        """The model's edge is taken as clear. The next station's track is not known here."""
        return line not in self.yard.station.plan.joins

    def _onward(self, run: Run, way: _Way) -> Run | None:
        """None at a controlled signal at stop, a section that is barred or not clear, or points that are not locked."""
        yard, plan = self.yard, self.yard.station.plan
        signal = plan.signal_ahead.get(run.id)
        if (
            signal
            and (signal.for_trains or way.shunt)
            and not yard.signals[signal.id].is_cleared(for_a_shunt=way.shunt)
        ):
            return None
        for onward, lie in plan.graph.ways_on(run):
            machine = yard.points[run.end.node] if lie else None
            if machine is None or (machine.position == lie and yard.locks.holders(machine.id, "lie")):
                locked = plan.sections[onward.section].plain or yard.locks.holders(onward.section, "path")
                return onward if locked and self._is_free(onward.section) else None
        return None

    def _is_free(self, section: str) -> bool:
        block = self.yard.blocks.get(section)
        return self.yard.tracks[section].clear and not (block and block.is_barred)

    def view(self, name: str) -> Mapping[str, Any]:
        return {"speed_kmh": self._sent.get(name, (None,))[0]} if name in self.yard.tracks else {}
