"""Which track circuits work each level crossing (X1, X3)."""

from collections.abc import Mapping
from dataclasses import dataclass

from blockpost.topology.graph import Run
from blockpost.topology.lines import Line
from blockpost.topology.plan import Crossing, Direction, Plan


@dataclass(frozen=True)
class Approach:
    direction: Direction
    """The way in which trains run through it towards the road."""
    sections: tuple[str, ...]
    """Nearest the road first."""
    length_m: float
    needed_m: float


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
    directions: tuple[Direction, ...] = ("in", "out")
    approaches = []
    for direction in directions:
        runs = line.runs(direction)
        before = runs[: next(index for index, run in enumerate(runs) if run.start.node == joint)]
        needed_m = max(run.speed_ms for run in before) * (crossing.warning_s + plan.stop_bound_s)
        sections, length_m = _reach_back(before, needed_m)
        outside = tuple(name for name in sections if name not in island)
        approaches.append(Approach(direction, outside, length_m, needed_m))
    return CrossedTrack(joint, island, line.id, tuple(approaches))


def _reach_back(runs: tuple[Run, ...], needed_m: float) -> tuple[list[str], float]:
    """Whole sections, since a track circuit cannot tell where in it a train is."""
    sections: list[str] = []
    length_m = 0.0
    for run in reversed(runs):
        if run.section not in sections:
            if length_m >= needed_m:
                break
            sections.append(run.section)
        length_m += run.length_m
    return sections, length_m
