"""Which routes take a train somewhere, and whether a move leaves every train a way to finish.

The interlocking keeps trains apart, but would let them block each other for ever. This prevents that.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from blockpost.topology.berths import STOP_SHORT_M, Berth
from blockpost.topology.route import Route, RouteKind
from blockpost.topology.station import Station

_STATES_TRIED = 300
"""A search that needs more gives up, and the move waits."""
_REMEMBERED = 1024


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
        self._needs_from = lru_cache(_REMEMBERED)(self._find_needs_from)
        self._run_free = lru_cache(_REMEMBERED)(self._find_free_run)

    def _choices(self, kind: RouteKind, length_m: float) -> Mapping[str, Sequence[Route]]:
        """By signal: the routes from which such a train can go on to finish its journey."""
        routes = [route for route in self._station.routes.values() if route.kind == kind]
        ends = [route for route in routes if self._ends_a_journey(route)]
        usable = self._leading_to(self._with_a_way_back(ends, routes, length_m), routes)
        # Where there is nothing better, a train is stabled at a buffer stop, or else runs round a circuit.
        entries = {route.entry for route in usable}
        usable += [route for route in self._leading_to(ends, routes) if route.entry not in entries]
        usable = usable or [route for route in routes if self._signal_after(route)]
        choices: dict[str, list[Route]] = {}
        for route in usable:
            choices.setdefault(route.entry, []).append(route)
        right = {signal: self._right_line(routes) for signal, routes in choices.items()}
        kept = [route for routes in right.values() for route in routes]
        # Where the only way out is against the signals, that is taken after all.
        open_at = {route.entry for route in self._leading_to([route for route in kept if route in ends], kept)}
        return {signal: right[signal] if signal in open_at or not ends else choices[signal] for signal in choices}

    def after(self, stand: Stand, route: Route) -> Stand:
        signal = self._signal_after(route)
        if route.line:
            line = self._station.lines[route.line]
            return stand._replace(signal=signal, holds=frozenset(line.sections[-1:] if signal else ()))
        berth = self._station.berths.get(route.exit)
        if signal is None and not (berth and self.can_work_from(berth, stand.kind, stand.length_m)):
            return stand._replace(signal=None, holds=frozenset())  # It will be stabled.
        # A train that reverses needs all the track back to its signal, or another could stand in its way.
        holds, left_m = {run.section for run in berth.runs} if berth else set(), stand.length_m + STOP_SHORT_M
        for run in reversed(route.runs):
            if left_m > 0:
                holds.add(run.section)
            left_m -= run.length_m
        return stand._replace(signal=signal, holds=frozenset(holds | stand.holds if left_m > 0 else holds))

    def can_work_from(self, berth: Berth, kind: RouteKind, length_m: float) -> bool:
        return berth.fits(length_m) and berth.signal in self.choices(kind, length_m)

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
                for index, stand in enumerate(state):
                    moves = self._moves(stand, _held_by_others(state, index)) if stand.signal else ()
                    ahead += ((*state[:index], moved, *state[index + 1 :]) for moved in moves)
        return False

    def _without_free_runners(self, state: tuple[Stand, ...]) -> tuple[Stand, ...]:
        """Finish the journey of each train that can do so while the others stand still."""
        stands, running = list(state), [index for index, stand in enumerate(state) if stand.signal]
        while True:
            for index in running:
                stand = stands[index]
                in_the_way = _held_by_others(stands, index) & self._needs_from(stand.signal, stand.kind, stand.length_m)
                if done := self._run_free(stand, in_the_way):
                    stands[index] = done
                    running.remove(index)
                    break
            else:
                return tuple(stands)

    def _find_needs_from(self, signal: str | None, kind: RouteKind, length_m: float) -> frozenset[str]:
        """All the track that a train might need from there on. What other trains hold elsewhere is no matter."""
        choices, needs, ahead, seen = self.choices(kind, length_m), set[str](), [signal], {signal}
        while ahead:
            for route in choices.get(ahead.pop() or "", ()):
                needs |= self.needs(route)
                if (onward := self._signal_after(route)) not in seen:
                    seen.add(onward)
                    ahead.append(onward)
        return frozenset(needs)

    def _find_free_run(self, stand: Stand, taken: frozenset[str]) -> Stand | None:
        ahead, seen = [stand], {stand.signal}
        while ahead:
            for moved in self._moves(ahead.pop(), taken):
                if moved.signal is None or moved.signal == stand.signal:  # Round a circuit will do.
                    return moved._replace(signal=None)
                if moved.signal not in seen:
                    seen.add(moved.signal)
                    ahead.append(moved)
        return None

    def _moves(self, stand: Stand, taken: frozenset[str]) -> Iterator[Stand]:
        for route in self.choices(stand.kind, stand.length_m).get(stand.signal or "", ()):
            if taken.isdisjoint(self.needs(route)):
                yield self.after(stand, route)

    def _signal_after(self, route: Route) -> str | None:
        plan = self._station.plan
        if route.line and not self._station.lines[route.line].at_edge:
            return plan.signal_ahead[self._station.lines[route.line].outward[-1].id].id
        return route.exit if route.exit in plan.signals else None

    def _leading_to(self, ends: Sequence[Route], routes: Sequence[Route]) -> list[Route]:
        """Those of `routes` that are among the ends, or from which one of them can be reached."""
        arriving: dict[str | None, list[Route]] = defaultdict(list)
        for route in routes:
            arriving[self._signal_after(route)].append(route)
        usable, behind = set(), list(ends)
        while behind:
            route = behind.pop()
            usable.add(route.id)
            behind += arriving.pop(route.entry, ())
        return [route for route in routes if route.id in usable]

    def _ends_a_journey(self, route: Route) -> bool:
        if route.line:
            return route.kind == "train" and self._station.lines[route.line].at_edge
        return route.exit in self._station.plan.ends

    def _with_a_way_back(self, ends: Sequence[Route], routes: Sequence[Route], length_m: float) -> list[Route]:
        """Leave out the buffer stops from which the train could not get away again."""
        turning = {name: berth.signal for name, berth in self._station.berths.items() if berth.fits(length_m)}
        entries = {route.entry for route in self._leading_to([r for r in ends if r.line or r.exit in turning], routes)}
        return [route for route in ends if route.line or turning.get(route.exit) in entries]

    def _right_line(self, routes: Sequence[Route]) -> list[Route]:
        """Leave out routes that run a long way against the signals of the other direction."""
        plan = self._station.plan

        def against(route: Route) -> int:
            opposing = (plan.signal_ahead.get(plan.graph.back(run).id) for run in route.runs)
            return sum(signal is not None and signal.for_trains for signal in opposing)

        fewest = min(map(against, routes))
        return [route for route in routes if against(route) <= fewest + 1]


def _held_by_others(stands: Sequence[Stand], index: int) -> frozenset[str]:
    return frozenset().union(*(other.holds for other in (*stands[:index], *stands[index + 1 :])))
