"""Orders and statuses. Each is the whole state of its sender, so the newest one is all that matters.

An order has a number, and a status names the order that it has applied, or 0 for none (L8).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from blockpost.protocol.codec import rare

Lie = Literal["normal", "reverse"]
Way = Literal["in", "out"]
Occupancy = Literal["clear", "occupied", "unknown"]
Barrier = Literal["up", "moving", "down"]
Phase = Literal["open", "free", "consent", "used", "occupied"]
Code = Literal["red-yellow", "yellow", "green"]
CrossingFault = Literal[
    "not_down", "lights", "inputs", "no_power", "train_signal", "not_up", "one_red", "flasher", "battery", "filament"
]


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
    """Confirming one proves a status fresh (R9)."""

    order: int = 0
    device: DeviceOrder | None = rare(None)
    """L12. None is the station file's."""


@dataclass(frozen=True, kw_only=True)
class Status:
    order: int
    device: DeviceStatus | None = rare(None)


@dataclass(frozen=True, kw_only=True)
class TrackReading:
    track: Occupancy
    occupations: int
    """T3: counts up, so that one that begins and ends between two frames is still seen."""


@dataclass(frozen=True, kw_only=True)
class TrackOrder(Order):
    test: int = rare(0)
    """S8: the feed is tested once for each new number."""
    code: Code | None = rare(None)
    speed_kmh: int | None = rare(None)
    """M3."""
    code_end: int = rare(0)
    """C1: which of the section's ends, counted from 1, the code is fed into."""


@dataclass(frozen=True, kw_only=True)
class TrackStatus(TrackReading, Status):
    tested: int = rare(0)
    """The number of the feed test that is over."""
    held_up: bool = rare(False)
    """It read clear all through that test."""


@dataclass(frozen=True, kw_only=True)
class PointsOrder(Order):
    throw: Lie | None = None
    """Started once, when this order's number is first seen."""
    reset: bool = False
    isolated: bool = rare(False)
    """S3: the motor does not run, and a movement of the blades is no trailing."""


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
    call_on: bool = rare(False)
    indicator: str | None = rare(None)
    uncoded: bool = rare(False)
    """X8: it sends no code to the rear."""


@dataclass(frozen=True, kw_only=True)
class SignalStatus(Status):
    aspect: str | None
    """What the lamps are proved to show. None is dark or unknown."""
    at_stop: bool
    """L7: no proceed lamp is fed, and a fresh read-back shows none burning."""
    failed: tuple[str, ...] = ()
    call_on: bool = rare(False)
    indicator: str | None = rare(None)
    broken: tuple[str, ...] = rare(())
    """S7: single filaments, such as "red main"."""
    unfed: tuple[str, ...] = rare(())
    """Proceed lamps that burn though they are not fed, as through a welded relay."""


@dataclass(frozen=True, kw_only=True)
class BlockOrder(TrackOrder):
    direction: Way | None = None
    held: bool = rare(False)
    """At stop, whatever the code."""
    dark: bool = rare(False)
    uncoded: bool = rare(False)


@dataclass(frozen=True, kw_only=True)
class BlockStatus(TrackStatus, SignalStatus):
    code: Code | None = None


@dataclass(frozen=True, kw_only=True)
class CrossingOrder(Order):
    close: bool = True
    tracks: Mapping[str, TrackReading] = field(default_factory=dict)
    directions: Mapping[str, Way | None] = field(default_factory=dict)
    """By line."""
    open: Literal["if_clear", "regardless"] | None = rare(None)
    """X8: at once, in spite of `close`; and perhaps in spite of what the tracks read."""
    hold_barriers: bool = rare(False)
    silent: bool = rare(False)
    protect: bool = rare(False)


@dataclass(frozen=True, kw_only=True)
class CrossingStatus(Status):
    warning: bool
    """The road lights are proved flashing."""
    closed: bool
    """They are, and any barriers are proved down."""
    closings: int
    barrier: Barrier | None = None
    faults: tuple[CrossingFault, ...] = ()
    white: bool = rare(False)
    """X4: the road's white light is fed."""
    train_signal: Way | None = rare(None)
    """X7: the direction for which one is fed white."""


@dataclass(frozen=True, kw_only=True)
class ApparatusOrder(Order):
    fed: bool = False


@dataclass(frozen=True, kw_only=True)
class ApparatusStatus(Status):
    state: str | None
    """None while its device is silent."""
    failed: bool = False
    """It has had time to do as it is told, and has not."""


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
    cranks: tuple[str, ...] = rare(())
    """S3: the points whose hand crank has been given out."""
    barred: tuple[str, ...] = rare(())
    """X8: lines onto which it must send neither a train nor a code."""
    nodes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The energised wires of each remote node that is heard."""


@dataclass(frozen=True, kw_only=True)
class NeighbourStatus(Status):
    waiting: tuple[str, ...] = ()
    """Lines on which the neighbour has a train to send."""
    sending: tuple[str, ...] = ()
    """Lines that hold a train on its way in."""
    authorities_taken: tuple[str, ...] = ()
    authorities_finished: tuple[str, ...] = ()
    by_hand: tuple[str, ...] = rare(())
    """S12: sections on which a train has just been placed, or from which one has been lifted."""
    occupied: tuple[str, ...] = ()
    """Those of the nodes' sections that hold a simulated train."""


@dataclass(frozen=True, kw_only=True)
class Token:
    """D1, D3: whose turn it is with a line that two stations share, and what the line is doing."""

    turn: int
    phase: Phase
    restored: bool = False
    """It comes of a sealed change."""


@dataclass(frozen=True, kw_only=True)
class LineReport:
    token: Token | None = None
    fresh: bool = False
    facing: Way | None = None
    clear: bool = False
    departure: bool = False
    wants: bool = False
    sealed: Way | None = None
    staff_out: bool = False
    entered: bool = False


@dataclass(frozen=True, kw_only=True)
class LinesOrder(Order):
    """From one station to the next. Neither commands the other, so each reads it as a `LinesStatus`."""

    lines: Mapping[str, LineReport] = field(default_factory=dict)
    """By the sender's id for the line. One whose token is not yet on disk is left out."""


@dataclass(frozen=True, kw_only=True)
class LinesStatus(Status):
    lines: Mapping[str, LineReport] = field(default_factory=dict)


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
