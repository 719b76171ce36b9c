"""Which track circuits work each level crossing (X1, X3, X5, X7)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from blockpost.topology.graph import Run
from blockpost.topology.lines import Line
from blockpost.topology.passage_times import PassageTimes, derive_passage_times
from blockpost.topology.plan import Crossing, Direction, Plan
from blockpost.topology.settings import metres_a_second

_DIRECTIONS: tuple[Direction, ...] = ("in", "out")
_SLOWEST_MS = metres_a_second(50)


@dataclass(frozen=True)
class Approach:
    direction: Direction
    """The way in which trains run through it towards the road."""
    sections: tuple[str, ...]
    """Nearest the road first."""
    length_m: float
    needed_m: float
    passage: PassageTimes | None = None
    """X5: for a train that comes this way, where there are four sections to prove its passage."""


@dataclass(frozen=True)
class CrossedTrack:
    """One track over the road. In a station it has no approaches, because the signal waits instead."""

    joint: str
    island: tuple[str, ...]
    """Sections that keep the crossing closed whichever way their train is going."""
    line: str | None = None
    approaches: tuple[Approach, ...] = ()

    @property
    def sections(self) -> tuple[str, ...]:
        return (*self.island, *(name for approach in self.approaches for name in approach.sections))


def derive_crossed_tracks(plan: Plan, lines: Mapping[str, Line]) -> Mapping[str, tuple[CrossedTrack, ...]]:
    line_at = {run.start.node: line for line in lines.values() for run in line.outward[1:]}
    return {
        crossing.id: tuple(_crossed(plan, crossing, joint, line_at.get(joint)) for joint in crossing.joints)
        for crossing in plan.crossings.values()
    }


def _crossed(plan: Plan, crossing: Crossing, joint: str, line: Line | None) -> CrossedTrack:
    touching = tuple(dict.fromkeys(run.section for run in plan.graph.leaving[joint]))
    if line is None:
        return CrossedTrack(joint, touching)
    island = touching if len(touching) == 1 else ()
    befores = {direction: _before(line, direction, joint) for direction in _DIRECTIONS}
    approaches = [_approach(plan, crossing, direction, runs, island) for direction, runs in befores.items()]
    two_each = all(len({run.section for run in runs}) > 1 for runs in befores.values())
    within_two = all(len(side.sections) <= 2 for side in approaches if side.direction in line.directions)
    if crossing.closed_by == "approach" and not line.has_blocks and not island and two_each and within_two:
        approaches = [_with_proof(plan, crossing, approach, befores) for approach in approaches]
    return CrossedTrack(joint, island, line.id, tuple(approaches))


def _before(line: Line, direction: Direction, joint: str) -> tuple[Run, ...]:
    runs = line.runs(direction)
    return runs[: next(index for index, run in enumerate(runs) if run.start.node == joint)]


def _approach(
    plan: Plan, crossing: Crossing, direction: Direction, before: tuple[Run, ...], island: tuple[str, ...]
) -> Approach:
    """Behind a train signal, the nearest section will do (X7)."""
    needed_m = max(run.speed_ms for run in before) * (crossing.warning_s + plan.stop_bound_s)
    needed_m = needed_m if crossing.closed_by == "approach" else 0.0
    sections, length_m = _reach_back(before, needed_m)
    return Approach(direction, tuple(name for name in sections if name not in island), length_m, needed_m)


def _with_proof(
    plan: Plan, crossing: Crossing, approach: Approach, befores: Mapping[Direction, tuple[Run, ...]]
) -> Approach:
    nearest = {way: list(dict.fromkeys(run.section for run in reversed(runs)))[:2] for way, runs in befores.items()}
    near = nearest.pop(approach.direction)
    (far,) = nearest.values()
    lengths_m = [plan.sections[name].length_m for name in (*reversed(near), *far)]
    fastest_ms = max(run.speed_ms for run in befores[approach.direction] if run.section in near)
    slowest_ms = crossing.slowest_ms or min(_SLOWEST_MS, fastest_ms / 2)
    times = derive_passage_times(lengths_m, fastest_ms, slowest_ms, crossing.longest_train_m)
    return replace(
        approach, sections=tuple(near), length_m=sum(lengths_m[:2]), passage=replace(times, **crossing.passage)
    )


def _reach_back(runs: tuple[Run, ...], needed_m: float) -> tuple[list[str], float]:
    """Whole sections, since a track circuit cannot tell where in it a train is."""
    sections: list[str] = []
    length_m = 0.0
    for run in reversed(runs):
        if run.section not in sections:
            if sections and length_m >= needed_m:
                break
            sections.append(run.section)
        length_m += run.length_m
    return sections, length_m
