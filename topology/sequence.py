"""M2: for each signal that protects blocks, the next signal and the overlap beyond that."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from blockpost.topology.graph import Run
from blockpost.topology.lines import Line
from blockpost.topology.plan import Direction, Plan


class NextSignal(NamedTuple):
    signal: str
    overlap: tuple[str, ...]


def signals_ahead(plan: Plan, lines: Mapping[str, Line]) -> dict[tuple[str, Direction], NextSignal]:
    """By block and direction. The last block before the model's edge has none."""
    ahead = {}
    ways = [(line, way) for line in lines.values() if line.has_blocks for way in line.directions]
    for line, way in ways:
        posts = [(run.section, run) for run in line.block_signals(way)]
        if home := plan.signal_ahead.get(line.runs(way)[-1].id):
            posts.append((home.id, home.beyond))
        for (block, _), (signal, beyond) in pairwise(posts):
            ahead[block, way] = NextSignal(signal, braking_overlap(plan, beyond))
    return ahead


def braking_overlap(plan: Plan, beyond: Run) -> tuple[str, ...]:
    """Whole sections, on every branch, for a train that is tripped at the start of `beyond` at full speed."""
    rear = plan.graph.ways_on(plan.graph.back(beyond))
    speed_ms = max((way.run.speed_ms for way in rear), default=beyond.speed_ms)
    return tuple(dict.fromkeys(_within(plan, beyond, plan.trains.braking_distance_m(speed_ms))))


def _within(plan: Plan, run: Run, left_m: float) -> Iterator[str]:
    yield run.section
    for way in plan.graph.ways_on(run) if left_m > run.length_m else ():
        yield from _within(plan, way.run, left_m - max(run.length_m, 1.0))
