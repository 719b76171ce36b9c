"""The graph cut into stretches between junctions, and which way each leaves the junction at its ends."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf

from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan

CONNECTION_M = 300


@dataclass(frozen=True)
class Stretch:
    runs: tuple[Run, ...]
    out_of_end: Run
    """The run that leaves the far junction, back along this stretch."""
    length_m: float
    is_connection: bool
    """Short, with no signal on it, so that it can be drawn as one slope."""

    @property
    def out_of_start(self) -> Run:
        return self.runs[0]

    @property
    def legs(self) -> tuple[Run, Run]:
        return self.out_of_start, self.out_of_end


def junction_of(plan: Plan, node: str) -> str:
    """Both halves of a double slip are drawn at one place."""
    points = plan.points.get(node)
    return min(node, points.slip) if points and points.slip else node


def is_inside_slip(plan: Plan, run: Run) -> bool:
    return run.start.leg == "toe" and plan.points[run.start.node].slip is not None


def find_stretches(plan: Plan) -> list[Stretch]:
    """Ends and level crossings count as junctions, and so does one joint of a ring that has no other."""
    graph = plan.graph
    junctions = {*plan.points, *plan.diamonds, *plan.ends, *plan.crossing_at}
    signalled = {signal.joint for signal in plan.signals.values()}
    taken = {run.track for run in graph.runs if is_inside_slip(plan, run)}
    stretches = []
    for first in sorted(graph.runs, key=lambda run: run.start.node not in junctions):
        if first.track in taken:
            continue
        runs = [first]
        while runs[-1].end.node not in junctions and runs[-1].end.node != first.start.node:
            runs.append(graph.ways_on(runs[-1])[0].run)
        taken.update(run.track for run in runs)
        length_m = sum(run.length_m for run in runs)
        bare = len(runs) <= 3 and not any(run.end.node in signalled for run in runs[:-1])
        short = bare and length_m <= CONNECTION_M and bool(first.start.leg and runs[-1].end.leg)
        stretches.append(Stretch(tuple(runs), graph.back(runs[-1]), length_m, short))
    return stretches


def separate_parts(plan: Plan, stretches: Sequence[Stretch]) -> list[list[Stretch]]:
    """The parts of the plan that neither track nor a road joins to each other."""

    def places(stretch: Stretch) -> Iterator[str]:
        for leg in stretch.legs:
            node = leg.start.node
            yield plan.crossing_at[node].joints[0] if node in plan.crossing_at else junction_of(plan, node)

    touching = defaultdict(list)
    for index, stretch in enumerate(stretches):
        for place in places(stretch):
            touching[place].append(index)
    parts = []
    for stretch in stretches:
        found: set[int] = set()
        ahead = list(places(stretch))
        while ahead:
            for index in touching.pop(ahead.pop(), ()):
                found.add(index)
                ahead += places(stretches[index])
        if found:
            parts.append([stretches[index] for index in sorted(found)])
    return parts


def find_headings(plan: Plan, stretches: Sequence[Stretch]) -> dict[int, int]:
    """For each run that leaves a junction, by id: 1 if it leaves to the right, -1 if to the left.

    Short stretches are settled first, so where the track must turn back on itself, a long one does it.
    """
    ties: dict[int, list[tuple[float, int, int]]] = defaultdict(list)
    for cost, one, other, sign in _ties(plan, stretches):
        ties[one].append((cost, other, sign))
        ties[other].append((cost, one, sign))
    headings: dict[int, int] = {}
    for stretch in stretches:
        found: dict[int, int] = {}
        waiting = [(0.0, stretch.out_of_start.id, 1)]
        while waiting:
            _, leg, heading = heappop(waiting)
            if leg not in found and leg not in headings:
                found[leg] = heading
                for cost, other, sign in ties[leg]:
                    heappush(waiting, (cost, other, heading * sign))
        if found:
            # Most tracks should read from left to right as they are written.
            votes = sum(
                found.get(own.out_of_start.id, 0) * (-1 if run.id % 2 else 1) for own in stretches for run in own.runs
            )
            headings |= {leg: -heading if votes < 0 else heading for leg, heading in found.items()}
    return headings


def _ties(plan: Plan, stretches: Sequence[Stretch]) -> Iterator[tuple[float, int, int, int]]:
    """Pairs of runs that leave the same way (1) or opposite ways (-1), and how gladly that is given up."""
    graph = plan.graph
    for stretch in stretches:
        yield stretch.length_m, stretch.out_of_start.id, stretch.out_of_end.id, -1
        for leg in stretch.legs:
            for way in graph.ways_on(graph.back(leg)):
                inside = is_inside_slip(plan, way.run)
                for onward in graph.ways_on(way.run) if inside else (way,):
                    yield 0, leg.id, onward.run.id, -1
            if leg.start.leg == "a1":
                yield inf, leg.id, graph.leg(leg.start.node, "b1").id, 1
