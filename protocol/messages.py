"""Orders and statuses. Each is the whole state of its sender, so the newest one is all that matters.

An order has a number, and a status names the order that it has applied, or 0 for none (L8).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Lie = Literal["normal", "reverse"]
Way = Literal["in", "out"]
Occupancy = Literal["clear", "occupied", "unknown"]
Barrier = Literal["up", "moving", "down"]
CrossingFault = Literal["not_down", "not_up", "lights", "inputs"]


@dataclass(frozen=True, kw_only=True)
class Attachment:
    url: str
    shadow: bool = False
    """It is only read, and the simulation does the work."""

    @property
    def in_charge(self) -> str:
        return "sim:" if self.shadow else self.url


@dataclass(frozen=True, kw_only=True)
class DeviceOrder:
    use: Attachment
    trial: Attachment | None = None
    """To be opened with its outputs dropped, and reported on."""
    attempt: int = 0


@dataclass(frozen=True, kw_only=True)
class DeviceStatus:
    using: Attachment
    reached: bool = True
    """Outputs get to the device, though it may not have reported yet."""
    trouble: str | None = None
    disagreement: str | None = None
    tried: int = 0
    """The attempt whose trial is over."""
    failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class Order:
    """On its own, all that a track circuit is told: confirming it proves a status fresh (R9)."""

    order: int = 0
    device: DeviceOrder | None = None
    """L12. None is the station file's."""


@dataclass(frozen=True, kw_only=True)
class Status:
    order: int
    device: DeviceStatus | None = None


@dataclass(frozen=True, kw_only=True)
class TrackReading:
    track: Occupancy
    occupations: int
    """T3: counts up, so that one that begins and ends between two frames is still seen."""


@dataclass(frozen=True, kw_only=True)
class TrackStatus(TrackReading, Status):
    pass


@dataclass(frozen=True, kw_only=True)
class PointsOrder(Order):
    throw: Lie | None = None
    """Started once, when this order's number is first seen."""
    reset: bool = False


@dataclass(frozen=True, kw_only=True)
class PointsStatus(Status):
    position: Literal["normal", "reverse", "undetected"]
    moving: Lie | None = None
    trailed: bool = False
    timed_out: bool = False


@dataclass(frozen=True, kw_only=True)
class SignalOrder(Order):
    aspect: str | None = None
    """None is stop."""


@dataclass(frozen=True, kw_only=True)
class SignalStatus(Status):
    aspect: str | None
    """What the lamps are proved to show. None is dark or unknown."""
    at_stop: bool
    """L7: no proceed lamp is fed, and a fresh read-back shows none burning."""
    failed: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class BlockOrder(Order):
    direction: Way | None = None


@dataclass(frozen=True, kw_only=True)
class BlockStatus(TrackStatus, SignalStatus):
    code: Literal["red-yellow", "yellow", "green"] | None = None


@dataclass(frozen=True, kw_only=True)
class CrossingOrder(Order):
    close: bool = True
    tracks: Mapping[str, TrackReading] = field(default_factory=dict)
    directions: Mapping[str, Way | None] = field(default_factory=dict)
    """By line."""


@dataclass(frozen=True, kw_only=True)
class CrossingStatus(Status):
    warning: bool
    """The road lights are proved flashing."""
    closed: bool
    """They are, and any barriers are proved down."""
    closings: int
    barrier: Barrier | None = None
    faults: tuple[CrossingFault, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Authority:
    """R14: for one train to go on at sight, from a signal at stop to the next signal."""

    token: str
    scope: Literal["pass", "inside", "plain"]
    """It may pass the signal; or is past it already, in a locked route; or is past it and has no route."""


@dataclass(frozen=True, kw_only=True)
class NeighbourOrder(Order):
    """To whoever stands for the neighbouring stations (R13) and passes authorities to drivers (R14)."""

    directions: Mapping[str, Way | None] = field(default_factory=dict)
    authorities: Mapping[str, Authority] = field(default_factory=dict)
    """By signal."""


@dataclass(frozen=True, kw_only=True)
class NeighbourStatus(Status):
    waiting: tuple[str, ...] = ()
    """Lines on which the neighbour has a train to send."""
    sending: tuple[str, ...] = ()
    """Lines that hold a train on its way in."""
    authorities_taken: tuple[str, ...] = ()
    authorities_finished: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RealInputs:
    energised: tuple[str, ...] | None
    """None while it is silent."""
    supervised: bool = True


@dataclass(frozen=True, kw_only=True)
class WireOutputs(Order):
    """From a simulated driver to the world."""

    energised: tuple[str, ...] = ()
    until: int = 0
    """A timestamp on the world's clock, at which they all drop."""
    real: RealInputs | None = None
    """What a real device reads, where one is in charge. Its twin in the world follows it."""


@dataclass(frozen=True, kw_only=True)
class WireInputs(Status):
    energised: tuple[str, ...] = ()
