"""The search for every path from a signal to where its routes end (R1)."""

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, takewhile
from operator import attrgetter

from blockpost.topology.graph import Position, Run, Way
from blockpost.topology.lines import Line
from blockpost.topology.plan import Plan, Signal
from blockpost.topology.route import RouteKind

MAX_ALTERNATIVES = 16
"""Paths followed over any one track from one signal, best first. It keeps a ladder of crossovers finite."""
_SECTION = attrgetter("section")


@dataclass(frozen=True)
class Path:
    runs: tuple[Run, ...]
    points: Mapping[str, Position]
    exit: str = ""
    line: Line | None = None

    @property
    def reversed_points(self) -> tuple[str, ...]:
        return tuple(name for name, lie in self.points.items() if lie == "reverse")


def agrees(plan: Plan, lies: Mapping[str, Position], points: str, lie: Position) -> bool:
    """Whether these points, and so their pair, can lie this way beside what is already needed."""
    return all(lies.get(end, lie) == lie for end in plan.points[points].ends)


def extended(plan: Plan, path: Path, way: Way) -> Path | None:
    """The path one run longer, unless that needs points both ways or comes back to its own track."""
    last, node = path.runs[-1], way.run.start.node
    if way.lie and not agrees(plan, path.points, node, way.lie):
        return None
    if way.run.section != last.section:
        comes_back = way.run.section in map(_SECTION, path.runs)
    else:
        in_section = takewhile(lambda run: run.section == last.section, reversed(path.runs))
        comes_back = any(run.track == way.run.track for run in in_section)
    if comes_back:
        return None
    return Path((*path.runs, way.run), {**path.points, node: way.lie} if way.lie else path.points)


class PathFinder:
    def __init__(self, plan: Plan, lines: Mapping[str, Line]) -> None:
        self._plan = plan
        self._line_of = {section: line for line in lines.values() for section in line.sections}

    def paths(self, signal: Signal, kind: RouteKind) -> Iterator[Path]:
        """Straightest first, then shortest."""
        order = count()
        queue = [(0, signal.beyond.length_m, next(order), Path((signal.beyond,), {}))]
        visits: Counter[int] = Counter()
        while queue:
            turns, length_m, _, path = heapq.heappop(queue)
            run = path.runs[-1]
            visits[run.id] += 1
            if visits[run.id] > MAX_ALTERNATIVES:
                continue
            if run.section in self._line_of:
                yield from self._onto_line(path, self._line_of[run.section])
            elif exit_ := self._exit_at(run, kind):
                if kind == "shunt" or not self._is_siding(exit_):
                    yield Path(path.runs, path.points, exit_)
            else:
                for way in self._plan.graph.ways_on(run):
                    if longer := extended(self._plan, path, way):
                        cost = turns + (way.lie == "reverse"), length_m + way.run.length_m
                        heapq.heappush(queue, (*cost, next(order), longer))

    def _exit_at(self, run: Run, kind: RouteKind) -> str | None:
        # A train runs past shunt signals; a shunt may pass no signal at stop.
        signal = self._plan.signal_ahead.get(run.id)
        if signal and (kind == "shunt" or signal.for_trains):
            return signal.id
        return run.end.node if run.end.node in self._plan.ends else None

    def _is_siding(self, exit_: str) -> bool:
        return exit_ in self._plan.ends and self._plan.ends[exit_].shunt_only

    def _onto_line(self, path: Path, line: Line) -> Iterator[Path]:
        """A departure takes in the first block (B2), or the whole of a line that has none."""
        if path.runs[-1] == line.outward[0] and "out" in line.directions:
            taken = [run for run in line.outward if not line.has_blocks or run.section == line.sections[0]]
            yield Path((*path.runs[:-1], *taken), path.points, line.id, line)
