"""A derived route: what it holds, section by section, and when two routes clash (R4)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from blockpost.topology.graph import Position, Run

RouteKind = Literal["train", "shunt"]

Use = Literal[
    "path",  # a section that the movement runs over
    "berth",  # a plain section on which a shunt ends
    "overlap",  # a section beyond the exit signal
    "clear",  # a fouling section
    "lie",  # points, or one road of a diamond
    "held",  # a signal kept at stop
    "passed",  # a signal that the movement goes past
    "end",  # the joint at which the movement stops
    "closed",  # a level crossing
    "fenced",  # a track that is closed for work
    "excluded",  # a conflict that the station file adds
]


class Claim(NamedTuple):
    """One thing that a route holds. `way` is a lie, a road, or the side from which it is entered."""

    on: str
    use: Use
    way: str = ""


def compatible(one: Claim, other: Claim) -> bool:
    """R4: whether two routes can both hold the same thing."""
    uses = {one.use, other.use}
    same_way = one.way == other.way
    if uses == {"berth"}:
        return not same_way  # Two shunts may enter one track from both ends.
    if "overlap" in uses:
        return same_way and "clear" not in uses  # A route may go on over the overlap of the one behind.
    if uses in ({"lie"}, {"end"}, {"excluded"}):
        return same_way
    return len(uses) == 1 and uses != {"path"}


@dataclass(frozen=True)
class Step:
    """One section of a route, with all that is locked and released together with it (R5, R8)."""

    section: str
    claims: tuple[Claim, ...]


@dataclass(frozen=True)
class Overlap:
    sections: tuple[str, ...]
    points: Mapping[str, Position]
    claims: tuple[Claim, ...]
    release_s: float
    """How long after entering its destination a train counts as timed to a stand (R6)."""


@dataclass(frozen=True)
class Route:
    id: str
    kind: RouteKind
    entry: str
    exit: str
    via: tuple[str, ...]
    """The reversed points that set this path apart from the usual one between the same signals."""
    runs: tuple[Run, ...]
    steps: tuple[Step, ...]
    points: Mapping[str, Position]
    flank: Mapping[str, Position]
    flank_signals: tuple[str, ...]
    fouling: tuple[str, ...]
    overlap: Overlap | None
    rear: str
    """The section in rear of the entry signal."""
    approach: tuple[str, ...]
    approach_cut_at: tuple[str, ...]
    """The joined line ends beyond which the approach goes on unseen, so that it never counts as clear (R9)."""
    crossings: Mapping[str, float]
    """For each station crossing, the least time that a train takes from the signal to the road."""
    line: str | None
    next_signal: str | None
    """The signal or block whose aspect this route's follows (G2)."""
    may_end_occupied: bool

    @cached_property
    def sections(self) -> tuple[str, ...]:
        return tuple(step.section for step in self.steps)

    @cached_property
    def lies(self) -> Mapping[str, Position]:
        """Path, flank and overlap points together."""
        return {**self.points, **self.flank, **(self.overlap.points if self.overlap else {})}

    @cached_property
    def path_to_prove(self) -> tuple[str, ...]:
        """R7: a shunt may end on an occupied track."""
        return self.sections[:-1] if self.may_end_occupied else self.sections

    @cached_property
    def beside_path(self) -> tuple[str, ...]:
        """The other sections that must be clear (R3)."""
        return (*(self.overlap.sections if self.overlap else ()), *self.fouling)

    @cached_property
    def diverges(self) -> bool:
        return "reverse" in self.points.values()

    @cached_property
    def length_m(self) -> float:
        return sum(run.length_m for run in self.runs)

    @cached_property
    def concerns(self) -> tuple[str, ...]:
        """Everything whose state can bear on it, itself included."""
        others = (self.id, self.entry, self.rear, self.line, self.next_signal, *self.approach)
        return tuple(dict.fromkeys((*filter(None, others), *(claim.on for claim in self.claims()))))

    def claims(self) -> Iterator[Claim]:
        for step in self.steps:
            yield from step.claims
        if self.overlap:
            yield from self.overlap.claims
