"""C1: a train route's sections carry the code of the signal ahead, for the train that was signalled into them."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.messages import Code
from blockpost.services.field.codes import CODE_FOR
from blockpost.services.interlocking import conditions, precautions, signalling
from blockpost.services.interlocking.believed.tracks import Change, Track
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
        """Routes that a train has entered with the signal clear."""
        self._arrived: dict[str, str] = {}
        """Destinations that hold such a train, with its route."""
        self._coded: dict[str, tuple[Code, int]] = {}

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.cab_codes

    def track_changed(self, track: Track, change: Change) -> None:
        if change in ("cleared", "lost"):
            self._arrived.pop(track.id, None)
        for working in self.yard.workings_over(track.id) if change == "entered" else ():
            sections = working.route.sections
            if track.id == sections[0] and working.clear and working.route.kind == "train":
                self._entered[working.id] = None
            if track.id == sections[-1] and working.id in self._entered:
                self._arrived[track.id] = working.id

    def give_orders(self) -> None:
        yard = self.yard
        self._entered = {name: None for name in self._entered if self._still_signalled(yard.workings.get(name))}
        routes = {name: yard.station.routes[route] for name, route in self._arrived.items()}
        for working in yard.workings.values():
            routes |= dict.fromkeys(self._sections_to_code(working), working.route)
        coded = {name: (code, self._end(route, name)) for name, route in routes.items() if (code := self._code(route))}
        coded = {name: fed for name, fed in coded.items() if name not in yard.station.line_of}
        for name in {**self._coded, **coded}:
            if coded.get(name) != self._coded.get(name):
                yard.tracks[name].send_code(*coded.get(name, (None, 0)))
        self._coded = coded

    def _still_signalled(self, working: Working | None) -> bool:
        return working is not None and not working.at_sight and not any(conditions.nothing_being_released(working))

    def _sections_to_code(self, working: Working) -> Iterator[str]:
        """From the signal ahead back, as far as the way is clear or holds the train itself."""
        route = working.route
        if route.kind != "train" or not (working.clear or working.id in self._entered) or self._is_cut(working):
            return
        for index, name in reversed(list(enumerate(route.sections))):
            if name not in working.held or not (
                self.yard.tracks[name].clear or working.passage.entered_in_order(index)
            ):
                return
            yield name

    def _is_cut(self, working: Working) -> bool:
        yard, route = self.yard, working.route
        lies = {name: lie for name, lie in route.points.items() if yard.points[name].section in working.held}
        protected = any(precautions.stands(yard, "protected", name) for name in route.crossings)
        return protected or any(conditions.points_detected(yard, lies))

    def _code(self, route: Route) -> Code | None:
        """A line without blocks has no signal ahead."""
        return None if route.line and not route.next_signal else CODE_FOR[signalling.ahead_of(self.yard, route)]

    def _end(self, route: Route, section: str) -> int:
        last = next(run for run in reversed(route.runs) if run.section == section)
        return self.yard.station.plan.code_end(section, last.end.node)

    def view(self, name: str) -> Mapping[str, Any]:
        return {"code": self._coded[name][0]} if name in self._coded else {}
