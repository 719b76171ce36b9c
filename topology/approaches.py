"""How far back a cancelled route must look for a train (R9), and how far beyond its exit it reaches (R6)."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from blockpost.topology.graph import Position, Run
from blockpost.topology.lines import Line
from blockpost.topology.paths import Path, extended
from blockpost.topology.plan import Plan, Signal
from blockpost.topology.route import RouteKind
from blockpost.topology.settings import metres_a_second

_ARRIVAL_SPEED_MS = metres_a_second(40)


class Approach(NamedTuple):
    sections: tuple[str, ...]
    cut_at: tuple[str, ...]
    """The joined line ends beyond which it goes on, over track that this station cannot see."""


def derive_approach(plan: Plan, signal: Signal, kind: RouteKind) -> Approach:
    """Every section, on any branch, within braking distance plus the run during twice L6's bound."""
    ceiling_ms = metres_a_second(plan.trains.shunt_speed_kmh) if kind == "shunt" else float("inf")
    sections: dict[str, None] = {}
    cut_at: dict[str, None] = {}
    fastest: dict[int, float] = {}
    queue = [(0.0, 0.0, plan.graph.back(signal.rear))]
    while queue:
        behind_m, speed_ms, run = heapq.heappop(queue)
        speed_ms = min(max(speed_ms, run.speed_ms), ceiling_ms)
        if behind_m >= reach_m(plan, speed_ms) or fastest.get(run.id, 0.0) >= speed_ms:
            continue
        fastest[run.id] = speed_ms
        sections[run.section] = None
        for way in plan.graph.ways_on(run):
            heapq.heappush(queue, (behind_m + run.length_m, speed_ms, way.run))
        if (join := plan.joins.get(run.end.node)) and plan.ends[run.end.node].way != "out":
            beyond_ms = min(max(speed_ms, metres_a_second(join.speed_kmh)), ceiling_ms)
            if behind_m + run.length_m < reach_m(plan, beyond_ms):
                cut_at[run.end.node] = None
    return Approach(tuple(sections), tuple(cut_at))


def reach_m(plan: Plan, speed_ms: float) -> float:
    return plan.trains.braking_distance_m(speed_ms) + speed_ms * 2 * plan.stop_bound_s


def short_lines(plan: Plan, lines: Iterable[Line]) -> Iterator[tuple[str, float, float]]:
    """Each way in that is too short for approach locking at its speed: its id, its length, and the length needed."""
    for line in (line for line in lines if line.at_edge and "in" in line.directions):
        length_m, needed_m = sum(run.length_m for run in line.inward), reach_m(plan, line.inward[0].speed_ms)
        if length_m < needed_m:
            yield line.id, length_m, needed_m


def derive_overlap(plan: Plan, path: Path, signal: Signal, onward: Path | None) -> Path | None:
    """Whole sections beyond the exit signal, lying as its usual onward route does where that is possible."""
    preferred: Mapping[str, Position] = onward.points if onward else {}
    if signal.beyond.section in {run.section for run in path.runs}:
        return None
    whole = Path((*path.runs, signal.beyond), path.points)
    length_m = signal.beyond.length_m
    while True:
        ways = sorted(plan.graph.ways_on(whole.runs[-1]), key=lambda way: way.lie != preferred.get(way.run.start.node))
        longer = next(filter(None, (extended(plan, whole, way) for way in ways)), None)
        if not longer or (length_m >= signal.overlap_m and longer.runs[-1].section != whole.runs[-1].section):
            break
        whole = longer
        length_m += whole.runs[-1].length_m
    points = {name: lie for name, lie in whole.points.items() if name not in path.points}
    return Path(whole.runs[len(path.runs) :], points)


def time_to_stand_s(plan: Plan, runs: Sequence[Run]) -> float:
    """Long enough to run the length of the destination at arrival speed and brake from line speed."""
    destination = [run for run in runs if run.section == runs[-1].section]
    running_s = sum(run.length_m / min(run.speed_ms, _ARRIVAL_SPEED_MS) for run in destination)
    return running_s + max(run.speed_ms for run in destination) / plan.trains.braking_ms2
