"""Flank protection (R5) and fouling sections (R3) for a path."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from blockpost.topology.graph import OTHER_WAY, Position, Run
from blockpost.topology.paths import agrees
from blockpost.topology.plan import Plan, Signal

_TURNING_AWAY: Mapping[str, Position] = {"normal": "reverse", "reverse": "normal"}
"""For a heel of points, the lie that keeps their traffic off it."""


@dataclass
class Flank:
    """What guards the points and diamonds of one section."""

    points: list[tuple[str, Position]] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)
    fouling: list[str] = field(default_factory=list)


def derive_flanks(plan: Plan, runs: Sequence[Run], lies: Mapping[str, Position]) -> dict[str, Flank]:
    """Protection for each section of the path. `lies` is what the route needs of points already."""
    legs = list(_open_legs(plan, runs))
    walk = _Walk(plan, runs, lies)
    walk.find_torn_points([leg for _, leg in legs])
    flanks = {run.section: Flank() for run in runs}
    for section, leg in legs:
        for run in walk.closed_branches([leg], set()):
            if signal := _signal_facing_back(plan, run):
                flanks[section].signals.append(signal.id)
            else:
                flanks[section].points.append((run.end.node, _TURNING_AWAY[run.end.leg]))
    wanted = {(end, lie) for flank in flanks.values() for name, lie in flank.points for end in plan.points[name].ends}
    own = set(flanks)
    for section, leg in legs:
        flanks[section].fouling += _fouling(plan, leg, own, wanted)
    return flanks


def _open_legs(plan: Plan, runs: Sequence[Run]) -> Iterator[tuple[str, Run]]:
    """The legs by which a stray vehicle could run into the path's side."""
    used = {run.track for run in runs}
    for run in runs:
        if run.end.leg:
            for leg in plan.graph.leaving[run.end.node]:
                if leg.track not in used:
                    yield run.section, leg


class _Walk:
    """Goes away from the path until every branch is closed by points, a signal or the end of the track."""

    def __init__(self, plan: Plan, path: Sequence[Run], lies: Mapping[str, Position]) -> None:
        self._plan = plan
        self._lies = lies
        self._on_path = {run.id for run in path} | {plan.graph.back(run).id for run in path}
        self._torn: set[str] = set()

    def find_torn_points(self, legs: list[Run]) -> None:
        """Points that are wanted both ways, as in a scissors crossover, protect nothing: look past them."""
        seen: set[int] = set()
        wanted: dict[tuple[str, str], list[Run]] = defaultdict(list)
        while legs:
            closed = [run for run in self.closed_branches(legs, seen) if not _signal_facing_back(self._plan, run)]
            ends = [(end, run) for run in closed for end in self._plan.points[run.end.node].ends]
            for end, run in ends:
                wanted[end, run.end.leg].append(run)
            torn = {end for end, _ in ends if all(wanted[end, lie] for lie in OTHER_WAY)}
            self._torn |= torn
            passed = (run for end in torn for lie in OTHER_WAY for run in wanted[end, lie])
            legs = [way.run for run in passed for way in self._plan.graph.ways_on(run)]

    def closed_branches(self, legs: list[Run], seen: set[int]) -> Iterator[Run]:
        """Each run that starts at a signal facing the path, or ends at points that can turn a vehicle away."""
        plan, ahead = self._plan, list(legs)
        while ahead:
            run = ahead.pop()
            if run.id in seen or run.id in self._on_path:
                continue
            seen.add(run.id)
            node, leg = run.end
            away = None if node in self._torn else _TURNING_AWAY.get(leg)
            if (away and self._can_guard(node, away)) or _signal_facing_back(plan, run):
                yield run
            else:
                ahead += [way.run for way in plan.graph.ways_on(run)]

    def _can_guard(self, name: str, away: Position) -> bool:
        """Points that the file keeps from guarding still do so for a route that locks them anyway."""
        points = self._plan.points[name]
        offered = points.guards or any(end in self._lies for end in points.ends)
        return offered and agrees(self._plan, self._lies, name, away)


def _signal_facing_back(plan: Plan, run: Run) -> Signal | None:
    return plan.signal_ahead.get(plan.graph.back(run).id)


def _fouling(plan: Plan, leg: Run, own: set[str], locked: set[tuple[str, Position]]) -> list[str]:
    """Other sections that begin before the clearance point of this leg."""
    found = []
    seen = set()
    ahead = [(leg, plan.clearance_m(leg.start.node))]
    while ahead:
        run, left_m = ahead.pop(0)
        if run.id in seen or _shut_off(run, left_m, locked):
            continue
        seen.add(run.id)
        if run.section not in own:
            found.append(run.section)
        if left_m > run.length_m:
            ahead += [(way.run, left_m - run.length_m) for way in plan.graph.ways_on(run)]
    return found


def _shut_off(run: Run, left_m: float, locked: set[tuple[str, Position]]) -> bool:
    """The far half of a crossover: its points are locked away, so what occupies them is on the other road."""
    return (run.end.node, _TURNING_AWAY.get(run.end.leg)) in locked and run.length_m >= left_m
