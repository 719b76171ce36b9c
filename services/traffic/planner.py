"""Which routes take a train somewhere, and whether a move leaves every train a way to finish.

The interlocking keeps trains apart, but would let them block each other for ever. This prevents that.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from blockpost.topology.berths import STOP_SHORT_M
from blockpost.topology.route import Route, RouteKind
from blockpost.topology.station import Station

_STATES_TRIED = 300
"""A search that needs more gives up, and the move waits."""


class Stand(NamedTuple):
    """Where a train will be once it has used the routes that it has."""

    signal: str | None
    """None once its journey is over."""
    holds: frozenset[str]
    kind: RouteKind
    length_m: float


class Planner:
    def __init__(self, station: Station) -> None:
        self._station = station
        self.choices = cache(self._choices)

    def _choices(self, kind: RouteKind, length_m: float) -> Mapping[str, Sequence[Route]]:
        """By signal: the routes from which such a train can go on to finish its journey."""
        routes = [route for route in self._station.routes.values() if route.kind == kind]
        usable = self._leading_to_an_end(routes, length_m) or [r for r in routes if self._signal_after(r)]
        # A berth is an end only if the train can get away from it again.
        entries = {route.entry for route in usable}
        berths = self._station.berths
        trapping = [r for r in usable if r.exit in berths and berths[r.exit].signal not in entries]
        usable = self._leading_to_an_end([r for r in usable if r not in trapping], length_m) or usable
        choices: dict[str, list[Route]] = {}
        for route in usable:
            choices.setdefault(route.entry, []).append(route)
        return {signal: self._right_line(routes) for signal, routes in choices.items()}

    def after(self, stand: Stand, route: Route) -> Stand:
        signal = self._signal_after(route)
        if route.line:
            line = self._station.lines[route.line]
            return stand._replace(signal=signal, holds=frozenset(line.sections[-1:] if signal else ()))
        holds, left_m = set(), stand.length_m + STOP_SHORT_M
        for run in reversed(route.runs):
            if left_m > 0:
                holds.add(run.section)
            left_m -= run.length_m
        return stand._replace(signal=signal, holds=frozenset(holds | stand.holds if left_m > 0 else holds))

    def needs(self, route: Route) -> frozenset[str]:
        line = self._station.lines[route.line] if route.line else None
        whole_line = line.sections if line and line.way == "both" else ()
        return frozenset((*route.sections, *route.beside_path, *whole_line))

    def is_safe(self, stands: Sequence[Stand]) -> bool:
        """Whether some order of moves lets them all finish."""
        ahead = [tuple(stands)]
        tried: set[tuple[Stand, ...]] = set()
        while ahead and len(tried) < _STATES_TRIED:
            state = self._without_free_runners(ahead.pop())
            if all(stand.signal is None for stand in state):
                return True
            if state not in tried:
                tried.add(state)
                for index in range(len(state)):
                    ahead += ((*state[:index], moved, *state[index + 1 :]) for moved in self._moves(state, index))
        return False

    def _without_free_runners(self, state: tuple[Stand, ...]) -> tuple[Stand, ...]:
        """Finish the journey of each train that can do so while the others stand still."""
        for index, stand in enumerate(state):
            ahead, seen = [stand], {stand.signal}
            while ahead and stand.signal:
                for moved in self._moves((*state[:index], ahead.pop(), *state[index + 1 :]), index):
                    if moved.signal is None or moved.signal == stand.signal:  # Round a circuit will do.
                        done = moved._replace(signal=None)
                        return self._without_free_runners((*state[:index], done, *state[index + 1 :]))
                    if moved.signal not in seen:
                        seen.add(moved.signal)
                        ahead.append(moved)
        return state

    def _moves(self, state: Sequence[Stand], index: int) -> Iterator[Stand]:
        stand = state[index]
        taken = frozenset().union(*(other.holds for place, other in enumerate(state) if place != index))
        for route in self.choices(stand.kind, stand.length_m).get(stand.signal or "", ()):
            if not self.needs(route) & taken:
                yield self.after(stand, route)

    def _signal_after(self, route: Route) -> str | None:
        plan = self._station.plan
        if route.line and not self._station.lines[route.line].at_edge:
            return plan.signal_ahead[self._station.lines[route.line].outward[-1].id].id
        return route.exit if route.exit in plan.signals else None

    def _leading_to_an_end(self, routes: Sequence[Route], length_m: float) -> list[Route]:
        usable = {route.id: route for route in routes if self._ends_a_journey(route, length_m)}
        while True:
            entries = {route.entry for route in usable.values()}
            more = {r.id: r for r in routes if r.id not in usable and self._signal_after(r) in entries}
            if not more:
                return [route for route in routes if route.id in usable]
            usable |= more

    def _ends_a_journey(self, route: Route, length_m: float) -> bool:
        if route.line:
            return route.kind == "train" and self._station.lines[route.line].at_edge
        berth = self._station.berths.get(route.exit)
        return berth is not None and berth.fits(length_m)

    def _right_line(self, routes: Sequence[Route]) -> list[Route]:
        """Leave out routes that run a long way against the signals of the other direction."""
        plan = self._station.plan

        def against(route: Route) -> int:
            opposing = (plan.signal_ahead.get(plan.graph.back(run).id) for run in route.runs)
            return sum(signal is not None and signal.for_trains for signal in opposing)

        fewest = min(map(against, routes))
        return [route for route in routes if against(route) <= fewest + 1]
