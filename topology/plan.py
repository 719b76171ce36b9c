"""The track plan as its author gave it: the graph, and the objects that stand on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from blockpost.topology.aspects import Head
from blockpost.topology.devices.url import is_supervised
from blockpost.topology.graph import Graph, Point, Run
from blockpost.topology.placement import Placement
from blockpost.topology.settings import REACTION_S, Timing, Trains

Direction = Literal["in", "out"]
"""Along a line: towards the station, or away from it."""

SERVICE_NAMES = ("interlocking", "panel", "world", "signaller", "supervisor", "dispatcher")
"""Actors that are not field objects. They share the objects' name space, so no object may take these."""


@dataclass(frozen=True)
class FieldObject:
    """Anything that has its own actor, link and driver."""

    object_kind: ClassVar[str]

    id: str
    label: str
    driver: str
    heartbeat_s: float
    max_age_s: float

    @property
    def supervised(self) -> bool:
        """L11: the device drops its outputs by itself at their deadline."""
        return is_supervised(self.driver)


@dataclass(frozen=True)
class Section(FieldObject):
    object_kind = "track"

    plain: bool
    """It holds neither points nor a diamond."""
    length_m: float


@dataclass(frozen=True)
class Block(Section):
    object_kind = "block"

    head: Head


@dataclass(frozen=True)
class Points(FieldObject):
    object_kind = "points"

    section: str
    ends: tuple[str, ...]
    """These points, and any that are paired with them. All ends move and are proved together (P2)."""
    slip: str | None
    clearance_m: float


@dataclass(frozen=True)
class Signal(FieldObject):
    object_kind = "signal"

    kind: str
    head: Head
    rear: Run
    """The run on which a train comes up to the signal."""
    beyond: Run
    overlap_m: float
    overlap_release_s: float | None

    @property
    def joint(self) -> str:
        return self.rear.end.node

    @property
    def for_trains(self) -> bool:
        return self.head.kind.main is not None

    @property
    def for_shunts(self) -> bool:
        return self.head.kind.shunt is not None


@dataclass(frozen=True)
class Crossing(FieldObject):
    object_kind = "crossing"

    joints: tuple[str, ...]
    barriers: bool
    warning_s: float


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
class Plan:
    name: str
    timing: Timing
    trains: Trains
    graph: Graph
    sections: Mapping[str, Section]
    """Every track circuit, blocks included."""
    points: Mapping[str, Points]
    signals: Mapping[str, Signal]
    crossings: Mapping[str, Crossing]
    diamonds: Mapping[str, Diamond]
    ends: Mapping[str, End]
    drawing: Mapping[str, Point]
    placement: Placement

    @cached_property
    def objects(self) -> Mapping[str, FieldObject]:
        return {**self.signals, **self.points, **self.sections, **self.crossings}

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
    def stop_bound_s(self) -> float:
        """L6's bound, for the slowest link."""
        return max(item.max_age_s for item in self.objects.values()) + REACTION_S

    def clearance_m(self, node: str) -> float:
        """How far along each leg of points or a diamond a vehicle fouls the other road."""
        return (self.points.get(node) or self.diamonds[node]).clearance_m
