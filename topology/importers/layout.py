"""What every reader makes of its format: nodes, the pieces of track between them, and signals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from blockpost.topology.file.schema import MAX_ID_LENGTH
from blockpost.topology.graph import ACROSS, OTHER_WAY, Point, Port, Position
from blockpost.topology.route import RouteKind
from blockpost.topology.settings import Trains

ASSUMED_SPEED_KMH = 80.0

CLEARANCE_M = 10.0
"""Where a leg stops fouling the other road. No formed section ends nearer to points or a diamond."""

LONGEST_TEXT = 200

MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
"""What may come before the first character of a text, in any Unicode encoding."""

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
    declared: bool = False
    """The source says that this end is a buffer stop or a line, so nothing is guessed from its signals."""
    slip: str | None = None
    """The other half of a double slip. No piece joins their toes."""
    part_of: str | None = None
    """The slip or three-way points that this junction is a part of. The parts share a section."""
    detector: bool = False
    """The source has an axle counter or an insulated joint here."""
    crossing: str | None = None
    """The level crossing at this joint."""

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
    shunt: bool = False
    """A train signal that has a shunt aspect too."""
    overlap_m: float | None = None

    @property
    def for_trains(self) -> bool:
        return self.kind != "shunt"


@dataclass(frozen=True)
class Crossing:
    label: str | None
    barriers: bool


@dataclass(frozen=True)
class SourceCircuit:
    label: str | None
    bounds: tuple[str, ...]
    """Its detectors and ends."""


@dataclass(frozen=True)
class SourceOverlap:
    length_m: float = 0.0
    limits: tuple[str, ...] = ()
    """Where no length is given: the sections that it takes in, and the detectors that it ends at."""


@dataclass(frozen=True)
class SourceRoute:
    """A route as the source gives it. Facing points that it does not name lie normal."""

    id: str
    entry: str
    exit: str
    points: dict[str, Position]
    kind: RouteKind = "train"
    partial: bool = False
    """Points that it does not name may lie either way, if normal does not lead to its exit."""
    flank: dict[str, Position] = field(default_factory=dict)
    sections: tuple[str, ...] = ()


@dataclass
class Layout:
    name: str
    speed_kmh: float
    trains: Trains = field(default_factory=Trains)
    nodes: dict[str, Node] = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)
    signals: dict[Port, Signal] = field(default_factory=dict)
    """By the side of the joint on which a train leaves when it passes the signal."""
    crossings: dict[str, Crossing] = field(default_factory=dict)
    circuits: dict[str, SourceCircuit] = field(default_factory=dict)
    overlaps: dict[str, SourceOverlap] = field(default_factory=dict)
    """By signal."""
    routes: list[SourceRoute] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)
    """Every id that the source uses, and every one made since."""
    renamed: dict[str, str] = field(default_factory=dict)
    """For a source's object that has another id here, or has been merged into a neighbour."""
    moved: dict[str, str] = field(default_factory=dict)
    """The joint that a signal or detector has been moved to from its own, which bears its id."""
    numbered_sections: bool = False
    """The source's ids mean nothing to a reader, so formed sections are not named after them."""

    def now_called(self, name: str) -> str:
        while name in self.renamed:
            name = self.renamed[name]
        return name

    def place_of(self, name: str) -> str:
        """The joint at which a source's signal or detector now stands. Anything else is its own place."""
        name = self.now_called(name)
        return self.moved.get(name, name)

    def whole_of(self, node: str) -> str:
        return self.nodes[node].part_of or node

    def ways_on(self, arrival: Port) -> list[Port]:
        """The ports by which a train can leave the node that it comes to."""
        name, leg = arrival
        node = self.nodes[name]
        if node.kind == "points" and (node.slip or leg == "toe"):
            return [Port(node.slip or name, lie) for lie in OTHER_WAY]
        onward = "toe" if node.kind == "points" else ACROSS.get(leg) or OTHER_SIDE.get(leg)
        return [Port(name, onward)] if onward else []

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

    def add_overlap(self, signal: str, overlap: SourceOverlap) -> None:
        """A signal has one overlap here, so it is as long as the longest."""
        known = self.overlaps.get(signal, SourceOverlap())
        self.overlaps[signal] = SourceOverlap(max(known.length_m, overlap.length_m), known.limits + overlap.limits)

    def note_all(self, what: str, names: Iterable[str]) -> None:
        """One note for all the objects that it concerns, and none if there are none."""
        if listed := ", ".join(plain_text(name) or "(no id)" for name in names):
            self.notes.append(f"{what}: {listed}.")


def plain_text(text: str | None) -> str | None:
    """A name from a source, as one printable line that a station file accepts."""
    words = "".join(letter if letter.isprintable() else " " for letter in text or "").split()
    return " ".join(words)[:LONGEST_TEXT] or None
