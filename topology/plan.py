"""The track plan as its author gave it: the graph, and the objects that stand on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from blockpost.topology.apparatus import KINDS
from blockpost.topology.apparatus.kind import Kind
from blockpost.topology.aspects import Head
from blockpost.topology.devices.url import NODE, is_supervised
from blockpost.topology.graph import Graph, Point, Run
from blockpost.topology.modes import Mode
from blockpost.topology.placement import Placement
from blockpost.topology.settings import REACTION_S, Options, Timing, Trains

Direction = Literal["in", "out"]
"""Along a line: towards the station, or away from it."""

ClosedBy = Literal["approach", "short_track", "crew"]
"""What closes a crossing on a line. The last two have train signals (X7)."""

Control = Literal["local", "dispatcher"]

SERVICE_NAMES = ("interlocking", "panel", "world", "signaller", "supervisor", "dispatcher")
"""Actors that are not field objects. They share the objects' name space, so no object may take these."""

_KIND_NAMES = {"sections": "track", "blocks": "block", "points": "points", "signals": "signal", "crossings": "crossing"}
OBJECT_TABLES = (*_KIND_NAMES, "apparatus")


@dataclass(frozen=True)
class FieldObject:
    """Anything that has its own actor, link and driver."""

    table: ClassVar[str]
    """Where a station file lists it."""

    id: str
    label: str
    driver: str
    heartbeat_s: float
    max_age_s: float

    @property
    def object_kind(self) -> str:
        return _KIND_NAMES[self.table]

    @property
    def supervised(self) -> bool:
        """L11: the device drops its outputs by itself at their deadline."""
        return is_supervised(self.driver)


@dataclass(frozen=True)
class Section(FieldObject):
    table = "sections"

    plain: bool
    """It holds neither points nor a diamond."""
    length_m: float
    platform: bool
    depot: bool


@dataclass(frozen=True)
class Block(Section):
    table = "blocks"

    head: Head


@dataclass(frozen=True)
class Points(FieldObject):
    table = "points"

    section: str
    ends: tuple[str, ...]
    """These points, and any that are paired with them. All ends move and are proved together (P2)."""
    slip: str | None
    guards: bool
    clearance_m: float


@dataclass(frozen=True)
class Signal(FieldObject):
    table = "signals"

    kind: str
    head: Head
    rear: Run
    """The run on which a train comes up to the signal."""
    beyond: Run
    overlap_m: float
    overlap_release_s: float | None
    call_on: bool
    indicator: Mapping[str, str]
    """M12: what its route indicator shows for each exit."""

    @property
    def joint(self) -> str:
        return self.rear.end.node

    @property
    def indications(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.indicator.values()))

    @property
    def for_trains(self) -> bool:
        return self.head.kind.main is not None

    @property
    def for_shunts(self) -> bool:
        return self.head.kind.shunt is not None


@dataclass(frozen=True)
class Crossing(FieldObject):
    table = "crossings"

    joints: tuple[str, ...]
    barriers: bool
    warning_s: float
    attended: bool
    closed_by: ClosedBy
    own_detection: bool
    works_alone: bool
    slowest_ms: float | None
    longest_train_m: float
    passage: Mapping[str, float]
    """X5: the times that the station file gives, in place of derived ones."""


@dataclass(frozen=True)
class Apparatus(FieldObject):
    table = "apparatus"

    kind_name: str
    at: tuple[str, ...]

    @property
    def object_kind(self) -> str:
        return self.kind_name

    @property
    def kind(self) -> Kind:
        return KINDS[self.kind_name]


@dataclass(frozen=True)
class Diamond:
    id: str
    clearance_m: float


@dataclass(frozen=True)
class End:
    id: str
    label: str
    kind: Literal["line", "buffer"]
    way: Direction | Literal["both"]
    shunt_only: bool


@dataclass(frozen=True)
class Join:
    """Where one of a station's lines meets another station's."""

    line: str
    """The other station's."""
    first: bool
    """This end has the first turn with the line's direction."""
    speed_kmh: float
    """The highest on the other station's half."""

    @property
    def centre(self) -> str:
        return f"{self.line.partition('/')[0]}/interlocking"


@dataclass(frozen=True)
class Part:
    """A station's place in a line."""

    name: str
    label: str
    control: Control
    joins: Mapping[str, Join]


@dataclass(frozen=True)
class Plan:
    name: str
    timing: Timing
    options: Options
    trains: Trains
    graph: Graph
    sections: Mapping[str, Section]
    """Every track circuit, blocks included."""
    points: Mapping[str, Points]
    signals: Mapping[str, Signal]
    crossings: Mapping[str, Crossing]
    apparatus: Mapping[str, Apparatus]
    throats: Mapping[str, tuple[str, ...]]
    modes: Mapping[str, Mode]
    diamonds: Mapping[str, Diamond]
    ends: Mapping[str, End]
    drawing: Mapping[str, Point]
    placement: Placement
    part: Part | None = None

    @property
    def prefix(self) -> str:
        """It leads every id, and the names of the station's own services."""
        return f"{self.part.name}/" if self.part else ""

    @property
    def joins(self) -> Mapping[str, Join]:
        return self.part.joins if self.part else {}

    @cached_property
    def objects(self) -> Mapping[str, FieldObject]:
        return {**self.signals, **self.points, **self.sections, **self.crossings, **self.apparatus}

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """The objects that have no actor, because a remote node takes its place."""
        return tuple(name for name, item in self.objects.items() if item.driver.startswith(NODE))

    @cached_property
    def blocks(self) -> Mapping[str, Block]:
        return {name: section for name, section in self.sections.items() if isinstance(section, Block)}

    @cached_property
    def signal_ahead(self) -> Mapping[int, Signal]:
        """The controlled signal that faces a train at the end of a run, by the run's id."""
        return {signal.rear.id: signal for signal in self.signals.values()}

    @cached_property
    def crossing_at(self) -> Mapping[str, Crossing]:
        return {joint: crossing for crossing in self.crossings.values() for joint in crossing.joints}

    @cached_property
    def joints_of(self) -> Mapping[str, Mapping[str, str | None]]:
        """Where each section ends, and the section beyond. There is none beyond a line end or a buffer stop."""
        joints: dict[str, dict[str, str | None]] = {name: {} for name in self.sections}
        for run in self.graph.runs:
            beyond = [way.run.section for way in self.graph.ways_on(run)]
            if run.section not in beyond:
                joints[run.section][run.end.node] = beyond[0] if beyond else None
        return joints

    def code_end(self, section: str, joint: str) -> int:
        """C1: a section's ends are numbered from 1, since a joint's name may be no name for a wire."""
        return list(self.joints_of[section]).index(joint) + 1

    def apparatus_of(self, kind: str) -> list[Apparatus]:
        return [item for item in self.apparatus.values() if item.kind_name == kind]

    @cached_property
    def stop_bound_s(self) -> float:
        """L6's bound, for the slowest link, with S10's hold."""
        return max(item.max_age_s for item in self.objects.values()) + REACTION_S + self.options.hold_s

    def clearance_m(self, node: str) -> float:
        """How far along each leg of points or a diamond a vehicle fouls the other road."""
        return (self.points.get(node) or self.diamonds[node]).clearance_m
