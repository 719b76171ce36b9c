"""Open lines: the plain track between the station and the model's edge, and chains of blocks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from blockpost.topology.graph import Run
from blockpost.topology.plan import Direction, End, Plan


@dataclass(frozen=True)
class Line:
    id: str
    """The line end, or the first block of a chain that lies wholly inside the plan."""
    way: Direction | Literal["both"]
    outward: tuple[Run, ...]
    inward: tuple[Run, ...]
    has_blocks: bool
    at_edge: bool
    beyond: str | None = None
    """Seen as part of a whole line, it runs on to the next station, which knows it by this id."""
    theirs: tuple[str, ...] = ()
    """The sections that are then that station's."""

    @cached_property
    def sections(self) -> tuple[str, ...]:
        """From the station outwards."""
        return tuple(dict.fromkeys(run.section for run in self.outward))

    @property
    def directions(self) -> tuple[Direction, ...]:
        return ("in", "out") if self.way == "both" else (self.way,)

    def runs(self, direction: Direction) -> tuple[Run, ...]:
        return self.outward if direction == "out" else self.inward

    def block_signals(self, direction: Direction) -> Iterator[Run]:
        """The runs at whose start a block signal faces trains that go this way."""
        seen = None
        for run in self.runs(direction) if self.has_blocks else ():
            if run.section != seen:
                seen = run.section
                yield run


def derive_lines(plan: Plan) -> Mapping[str, Line]:
    lines = [_from_edge(plan, end) for end in plan.ends.values() if end.kind == "line"]
    taken = {section for line in lines for section in line.sections}
    for run in plan.graph.runs[::2]:
        if run.section in plan.blocks and run.section not in taken and _starts_chain(plan, run):
            runs = _stretch(plan, run)
            lines.append(Line(run.section, "out", runs, _reversed(plan, runs), True, at_edge=False))
            taken.update(lines[-1].sections)
    return {line.id: line for line in lines}


def _from_edge(plan: Plan, end: End) -> Line:
    first = plan.graph.leaving[end.id][0]
    inward = _stretch(plan, first)
    return Line(end.id, end.way, _reversed(plan, inward), inward, first.section in plan.blocks, at_edge=True)


def _starts_chain(plan: Plan, run: Run) -> bool:
    back = plan.graph.back(run)
    behind = plan.graph.ways_on(back)
    return _has_signal(plan, back) or not any(way.run.section in plan.blocks for way in behind)


def _stretch(plan: Plan, run: Run) -> tuple[Run, ...]:
    """Plain track of one sort, block or not, as far as the first controlled signal."""
    blocks = run.section in plan.blocks
    runs: list[Run] = []
    while plan.sections[run.section].plain and (run.section in plan.blocks) == blocks and run not in runs[:1]:
        runs.append(run)
        ways = plan.graph.ways_on(run)
        if not ways or _has_signal(plan, run):
            break
        run = ways[0].run
    return tuple(runs)


def _has_signal(plan: Plan, run: Run) -> bool:
    """Whether a controlled signal stands at the end of the run, facing either way."""
    arriving = (plan.graph.back(leaving) for leaving in plan.graph.leaving[run.end.node])
    return any(other.id in plan.signal_ahead for other in arriving)


def _reversed(plan: Plan, runs: tuple[Run, ...]) -> tuple[Run, ...]:
    return tuple(plan.graph.back(run) for run in reversed(runs))
