"""C1: a train route's sections carry the code of the signal ahead, for the train that was signalled into them."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.messages import Code
from blockpost.services.field.codes import CODE_FOR
from blockpost.services.interlocking import conditions, precautions, signalling
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.passage import Seen
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class CabCodes(Rule):
    """The destination stays coded under its train, or each arrival at a red would end in an emergency stop."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._entered: dict[str, None] = {}
        """Routes that hold a train which came from the rear with the signal clear."""
        self._arrived: dict[str, str] = {}
        """Destinations that hold such a train, with its route."""
        self._coded: dict[str, tuple[Code, int, str]] = {}
        """By section: its code, the end that it is fed into, and the route that it is for."""

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.cab_codes

    def opened(self, working: Working) -> None:
        if working.route.kind == "train":
            self.yard.agenda.add(f"\0codes {working.id}", self._work, working.id, self.yard.bearing_on(working.route))

    def track_changed(self, track: Track, change: Change) -> None:
        if change in ("cleared", "lost"):
            self._arrived.pop(track.id, None)
        for working in self.yard.workings_over(track.id) if change == "entered" else ():
            sections, passage = working.route.sections, working.passage
            if track.id == sections[0] and working.clear and working.route.kind == "train" and passage.came_from_rear:
                self._entered[working.id] = None
            if track.id == sections[-1] and working.id in self._entered and passage.entered_in_order(len(sections) - 1):
                self._arrived[track.id] = working.id

    def _work(self, name: str) -> None:
        yard, route, working = self.yard, self.yard.station.routes[name], self.yard.workings.get(name)
        if not (working and self._still_signalled(working) and self._holds_train(working)):
            self._entered.pop(name, None)
        destination = route.sections[-1]
        sections = set(self._sections_to_code(working) if working else ())
        arrived = self._arrived.get(destination) == name
        if arrived and not self._is_protected_at(route, destination):
            sections.add(destination)
        code = self._code(route) if sections else None
        for section in (section for section in route.sections if section not in yard.station.line_of):
            before = self._coded.get(section)
            if code and section in sections:
                self._send(section, (code, self._end(route, section), name))
            elif before and before[2] == name:
                self._send(section, None)
        if working is None and not arrived:
            yard.agenda.remove(f"\0codes {name}")

    def _send(self, section: str, coded: tuple[Code, int, str] | None) -> None:
        if coded is None:
            del self._coded[section]
            self.yard.tracks[section].send_code(None, 0)
        elif coded != self._coded.get(section):
            self._coded[section] = coded
            self.yard.tracks[section].send_code(*coded[:2])

    def _still_signalled(self, working: Working) -> bool:
        return not working.at_sight and not any(conditions.nothing_being_released(working))

    def _holds_train(self, working: Working) -> bool:
        """A drop that has cleared again and led nowhere was no train."""
        return any(Seen.NOTHING < seen < Seen.PASSED for seen in working.passage.seen)

    def _sections_to_code(self, working: Working) -> Iterator[str]:
        """From the signal ahead back, over clear track, to the head of the train. What is behind it is for nobody."""
        route = working.route
        if route.kind != "train" or not (working.clear or working.id in self._entered) or self._is_cut(working):
            return
        for index, name in reversed(list(enumerate(route.sections))):
            if name not in working.held or working.passage.seen[index] == Seen.PASSED:
                return
            clear = self.yard.tracks[name].clear
            if clear or working.passage.entered_in_order(index):
                yield name
            if not clear:
                return

    def _is_cut(self, working: Working) -> bool:
        yard, route = self.yard, working.route
        lies = {name: lie for name, lie in route.points.items() if yard.points[name].section in working.held}
        protected = any(precautions.stands(yard, "protected", name) for name in route.crossings)
        return protected or any(conditions.points_detected(yard, lies))

    def _is_protected_at(self, route: Route, section: str) -> bool:
        """X8."""
        protected = (name for name in route.crossings if precautions.stands(self.yard, "protected", name))
        return any(section in self.yard.station.sections_at(name) for name in protected)

    def _code(self, route: Route) -> Code | None:
        """A line without blocks has no signal ahead."""
        return None if route.line and not route.next_signal else CODE_FOR[signalling.ahead_of(self.yard, route)]

    def _end(self, route: Route, section: str) -> int:
        last = next(run for run in reversed(route.runs) if run.section == section)
        return self.yard.station.plan.code_end(section, last.end.node)

    def view(self, name: str) -> Mapping[str, Any]:
        return {"code": self._coded[name][0]} if name in self._coded else {}
