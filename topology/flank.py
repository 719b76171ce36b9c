"""Flank protection (R5) and fouling sections (R3) for a path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from blockpost.topology.graph import OTHER_WAY, Position, Run
from blockpost.topology.paths import agrees
from blockpost.topology.plan import Plan


@dataclass
class Flank:
    """What guards the points and diamonds of one section."""

    points: list[tuple[str, Position]] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)
    fouling: list[str] = field(default_factory=list)


def derive_flanks(plan: Plan, runs: Sequence[Run], lies: Mapping[str, Position]) -> dict[str, Flank]:
    """Protection for each section of the path. `lies` is what the route needs of points already."""
    torn: set[str] = set()
    while True:
        flanks = {run.section: Flank() for run in runs}
        for section, leg in _open_legs(plan, runs):
            _protect(plan, leg, runs, lies, torn, flanks[section])
        wanted = {
            (end, lie) for flank in flanks.values() for name, lie in flank.points for end in plan.points[name].ends
        }
        # Points that are wanted both ways, as in a scissors crossover, protect nothing: look past them.
        both_ways = {name for name, lie in wanted if (name, OTHER_WAY[lie]) in wanted}
        if not both_ways:
            break
        torn |= both_ways
    for section, leg in _open_legs(plan, runs):
        flanks[section].fouling += _fouling(plan, leg, runs, wanted)
    return flanks


def _open_legs(plan: Plan, runs: Sequence[Run]) -> Iterator[tuple[str, Run]]:
    """The legs by which a stray vehicle could run into the path's side."""
    used = {run.track for run in runs}
    for run in runs:
        if run.end.leg:
            for leg in plan.graph.leaving[run.end.node]:
                if leg.track not in used:
                    yield run.section, leg


def _protect(
    plan: Plan, leg: Run, path: Sequence[Run], lies: Mapping[str, Position], torn: set[str], flank: Flank
) -> None:
    """Walk away from the path until every branch is closed by points, a signal or the end of the track."""
    seen = {run.id for run in path} | {plan.graph.back(run).id for run in path}
    ahead = [leg]
    while ahead:
        run = ahead.pop()
        if run.id in seen:
            continue
        seen.add(run.id)
        if signal := plan.signal_ahead.get(plan.graph.back(run).id):
            flank.signals.append(signal.id)
            continue
        away = _turning_away(run)
        if away and run.end.node not in torn and agrees(plan, lies, run.end.node, away):
            flank.points.append((run.end.node, away))
        else:
            ahead += [way.run for way in plan.graph.ways_on(run)]


def _turning_away(run: Run) -> Position | None:
    """If the run ends at a heel of points, the lie that keeps their traffic off it."""
    return next((other for lie, other in OTHER_WAY.items() if run.end.leg == lie), None)


def _fouling(plan: Plan, leg: Run, path: Sequence[Run], locked: set[tuple[str, Position]]) -> list[str]:
    """Other sections that begin before the clearance point of this leg."""
    own = {run.section for run in path}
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
    return (run.end.node, _turning_away(run)) in locked and run.length_m >= left_m
