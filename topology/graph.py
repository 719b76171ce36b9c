"""The track graph: pieces of track, and the ways on from the end of each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Position = Literal["normal", "reverse"]
Point = tuple[float, float]

OTHER_WAY: dict[Position, Position] = {"normal": "reverse", "reverse": "normal"}
POINTS_LEGS = ("toe", "normal", "reverse")
DIAMOND_LEGS = ("a1", "a2", "b1", "b2")
ACROSS = {"a1": "a2", "a2": "a1", "b1": "b2", "b2": "b1"}


class Port(NamedTuple):
    """Where a track ends: a leg of points or of a diamond, or (with no leg) a joint or an end."""

    node: str
    leg: str = ""

    def __str__(self) -> str:
        return f"{self.node}.{self.leg}" if self.leg else self.node


@dataclass(frozen=True)
class Track:
    start: Port
    end: Port
    length_m: float
    section: str
    speed_ms: float
    bends: tuple[Point, ...] = ()


class Run(NamedTuple):
    """One track, taken in one direction. Track n gives run 2n as written and run 2n + 1 backwards."""

    id: int
    start: Port
    end: Port
    length_m: float
    section: str
    speed_ms: float

    @property
    def track(self) -> int:
        return self.id // 2


class Way(NamedTuple):
    """A way on through a node, with the lie that it needs if the node is points."""

    run: Run
    lie: Position | None = None


class Graph:
    def __init__(self, tracks: Sequence[Track]) -> None:
        self.tracks = tuple(tracks)
        self.runs: list[Run] = []
        for track in tracks:
            for start, end in ((track.start, track.end), (track.end, track.start)):
                run = Run(len(self.runs), start, end, track.length_m, track.section, track.speed_ms)
                self.runs.append(run)
        leaving: dict[str, list[Run]] = defaultdict(list)
        for run in self.runs:
            leaving[run.start.node].append(run)
        self.leaving = dict(leaving)
        self._ways = [self._find_ways(run) for run in self.runs]

    def back(self, run: Run) -> Run:
        return self.runs[run.id ^ 1]

    def ways_on(self, run: Run) -> tuple[Way, ...]:
        """Where a vehicle can go at the end of `run`. At facing points, normal comes first."""
        return self._ways[run.id]

    def leg(self, node: str, leg: str) -> Run:
        """The run that leaves points or a diamond by the named leg."""
        return next(run for run in self.leaving[node] if run.start.leg == leg)

    def _find_ways(self, run: Run) -> tuple[Way, ...]:
        node, leg = run.end
        if leg == "toe":
            return tuple(Way(self.leg(node, lie), lie) for lie in OTHER_WAY)
        for lie in OTHER_WAY:
            if leg == lie:
                return (Way(self.leg(node, "toe"), lie),)
        if leg:
            return (Way(self.leg(node, ACROSS[leg])),)
        return tuple(Way(other) for other in self.leaving[node] if other != self.back(run))
