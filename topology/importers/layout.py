"""What every reader makes of its format: nodes, the pieces of track between them, and signals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from blockpost.topology.file.schema import MAX_ID_LENGTH
from blockpost.topology.graph import Point, Port, Position
from blockpost.topology.settings import Trains

CLEARANCE_M = 10.0
"""Where a leg stops fouling the other road. No formed section ends nearer to points or a diamond."""

OTHER_SIDE = {"a": "b", "b": "a"}
"""A joint has two sides where points have legs, so that each port takes exactly one piece."""


@dataclass
class Node:
    kind: Literal["joint", "points", "diamond", "buffer", "open", "line"]
    """An open end is one where the source just stops. It becomes a line or a buffer stop."""
    at: Point | None = None
    label: str | None = None
    pair: str | None = None
    way: Literal["in", "out", "both"] = "both"
    shunt_only: bool = False

    @property
    def is_junction(self) -> bool:
        return self.kind in ("points", "diamond")

    @property
    def is_end(self) -> bool:
        return self.kind in ("buffer", "open", "line")


@dataclass(frozen=True)
class Piece:
    start: Port
    end: Port
    length_m: float
    speed_kmh: float
    bends: tuple[Point, ...] = ()
    section: str = ""

    def backwards(self) -> "Piece":
        return Piece(self.end, self.start, self.length_m, self.speed_kmh, self.bends[::-1], self.section)


@dataclass(frozen=True)
class Signal:
    id: str
    label: str | None = None
    kind: str = "intermediate"
    fixed: bool = False
    """It never clears, so no route starts at it."""


@dataclass(frozen=True)
class SourceRoute:
    """A route as the source gives it. Facing points that it does not name lie normal."""

    id: str
    entry: str
    exit: str
    points: dict[str, Position]


@dataclass
class Layout:
    name: str
    speed_kmh: float
    trains: Trains = field(default_factory=Trains)
    nodes: dict[str, Node] = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)
    signals: dict[Port, Signal] = field(default_factory=dict)
    """By the side of the joint on which a train leaves when it passes the signal."""
    routes: list[SourceRoute] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)
    """Every id that the source uses, and every one made since."""

    def new_id(self, wanted: str) -> str:
        stem = name = wanted[: MAX_ID_LENGTH - 8]
        number = 1
        while name in self.taken:
            number += 1
            name = f"{stem}_{number}"
        self.taken.add(name)
        return name

    def add_node(self, wanted: str, node: Node) -> str:
        name = self.new_id(wanted)
        self.nodes[name] = node
        return name

    def note_all(self, what: str, names: Iterable[str]) -> None:
        """One note for all the objects that it concerns, and none if there are none."""
        if listed := ", ".join(names):
            self.notes.append(f"{what}: {listed}.")


def plain_text(text: str | None) -> str | None:
    """A name from a source, as one printable line that a station file accepts."""
    words = "".join(letter if letter.isprintable() else " " for letter in text or "").split()
    return " ".join(words)[:200] or None
