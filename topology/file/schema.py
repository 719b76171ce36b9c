"""The shape of a station file. `json_schema` publishes it for editors."""

import dataclasses
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, create_model

from blockpost.topology.aspects import Meaning
from blockpost.topology.graph import Position
from blockpost.topology.modes import When
from blockpost.topology.passage_times import PassageTimes
from blockpost.topology.placement import TransportName
from blockpost.topology.plan import ClosedBy, Control
from blockpost.topology.settings import Timing, Trains

FORMAT = 1
MAX_ID_LENGTH = 64

_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"
Id = Annotated[str, StringConstraints(min_length=1, max_length=MAX_ID_LENGTH, pattern=_PRINTABLE)]
Text = Annotated[str, StringConstraints(min_length=1, max_length=400, pattern=_PRINTABLE)]
Seconds = Annotated[float, Field(ge=0.01, le=3600)]
Metres = Annotated[float, Field(ge=0, le=1e6)]
Speed = Annotated[float, Field(ge=0.1, le=500)]
Coordinates = Annotated[list[Annotated[float, Field(ge=-1e7, le=1e7)]], Field(min_length=2, max_length=2)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


class TrackEntry(Table):
    """One piece of track. A name that is declared nowhere else and is used twice is a plain joint."""

    start: Text = Field(alias="from")
    """A joint, a signal, an end, or a leg such as "1.toe", "1.normal", "1.reverse" or "D.a1"."""
    to: Text
    length_m: Annotated[float, Field(gt=0, le=1e6)]
    section: Id
    """The track circuit or block that this piece belongs to."""
    speed_kmh: Speed | None = None
    bends: list[Coordinates] = []
    """Corners of the drawn line, between its ends."""


class ObjectEntry(Table):
    label: Text | None = None
    """Shown on the panel in place of the id."""
    driver: str = "sim:"
    """The URL of its device. The default is the simulated world."""
    heartbeat_s: Seconds | None = None
    max_age_s: Seconds | None = None
    transport: TransportName | None = None


class PointsEntry(ObjectEntry):
    pair: Id | None = None
    """The other end of a crossover, which moves and is proved with these points."""
    slip: Id | None = None
    """The other half of a double slip. The two are joined toe to toe."""
    guards: bool = True
    """They serve as flank protection. Otherwise what lies beyond them does (R5)."""
    clearance_m: Metres | None = None


class SignalEntry(ObjectEntry):
    kind: Id
    """home, exit, intermediate, shunt, or a kind from [signal_kinds]."""
    towards: Id
    """The section that a train enters when it passes the signal."""
    at: Id | None = None
    """The joint where it stands, if that is not named after the signal."""
    shunt: bool = False
    """A train signal that can also show the shunt aspect."""
    overlap_m: Metres | None = None
    overlap_release_s: Seconds | None = None
    call_on: bool = False
    """It has a call-on lamp (S6)."""
    indicator: Annotated[dict[Id, Annotated[Id, StringConstraints(max_length=3)]], Field(max_length=16)] = {}
    """What its route indicator shows for each exit (M12)."""


class SectionEntry(ObjectEntry):
    platform: bool = False
    """Trains call here."""
    depot: bool = False
    """A move at sight runs at 15 km/h here (M12)."""


class BlockEntry(SectionEntry):
    kind: Id = "block"


_PASSAGE_KEYS: dict[str, Any] = {item.name: (Seconds | None, None) for item in dataclasses.fields(PassageTimes)}
PassageEntry: Any = create_model("PassageEntry", __base__=Table, **_PASSAGE_KEYS)


class CrossingEntry(ObjectEntry):
    at: Annotated[list[Id], Field(min_length=1, max_length=16)]
    """One joint on each track that the road crosses."""
    barriers: bool = False
    warning_s: Seconds | None = None
    attended: bool | None = None
    """It has no white light for the road (X4). The default is that of `barriers`."""
    closed_by: ClosedBy = "approach"
    """On a line: its approach; or, behind train signals, a short track circuit or the crew's button (X7)."""
    own_detection: bool = False
    """On a line: its track relays are wired to its own device."""
    works_alone: bool = False
    """With its own detection, it goes on working when its link is lost (X9)."""
    slowest_kmh: Speed | None = None
    longest_train_m: Metres | None = None
    passage: PassageEntry = Field(default_factory=PassageEntry)
    """Times for the proof of a passage, in place of derived ones (X5)."""


class ApparatusEntry(ObjectEntry):
    kind: Id
    """warning, supply, and so on."""
    at: list[Id] = []
    """The sections or signals that it serves."""


class DiamondEntry(Table):
    """Its two roads run from leg a1 to a2, and from b1 to b2."""

    clearance_m: Metres | None = None


class EndEntry(Table):
    kind: Literal["line", "buffer"]
    label: Text | None = None
    way: Literal["in", "out", "both"] = "both"
    """Which way trains run on a line: into the station, out of it, or both."""
    shunt_only: bool = False
    """No train route ends at this buffer stop."""
    aspects: Literal[2, 3, 4] | None = None
    """Of this line's block signals (B3)."""


class OptionsEntry(Table):
    control: Literal["route", "separate"] = "route"
    """Separate: the operator throws the points, and then asks for the signal (S1)."""
    release: Literal["sectional", "throat"] = "sectional"
    points_at_once: Annotated[int, Field(ge=1, le=1000)] | None = None
    """How many point motors may run together (S2)."""
    reserve_filaments: bool = False
    feed_test: bool = False
    hold_s: Annotated[float, Field(ge=0, le=3)] = 0
    """How long a signal stays clear over a track that has dropped (S10)."""
    follow_trains: bool = True
    """Raise an alarm for a train that appears or vanishes (S12)."""
    block_aspects: Literal[2, 3, 4] = 3
    """For every line that gives none (B3)."""
    pulse_codes: bool = False
    """Codes go through the rails as pulses, on one wire (B5)."""
    cab_codes: bool | None = None
    """Station sections are coded under a train route (C1). The default is true in a station that has blocks."""
    fixed_stops: bool = False
    """A fixed train stop stands before each buffer stop (M1)."""
    braking_overlaps: bool = False
    """Every train signal has an overlap of braking distance, and the one before it proves it (M2)."""
    speed_codes: bool = False
    platform_release_s: Seconds | None = None
    """How long after a train is wholly in a platform its overlap is released (M5)."""
    timed_release: bool = True
    """A cancelled route whose approach is occupied is released after a delay (R9, M6)."""
    colours: Literal["main_line", "metro"] = "main_line"
    """Of the panel."""


class StepEntry(Table):
    route: Text
    when: When = "train"
    after_s: Annotated[float, Field(ge=0, le=3600)] = 0
    """From when the train came into the section before the signal."""
    times: Annotated[int, Field(ge=1, le=20)] = 1
    stables: bool = False
    """The train stays where this takes it, until a step asks for a stabled one."""


class StrandEntry(Table):
    steps: Annotated[list[StepEntry], Field(min_length=1, max_length=32)]
    order: Literal["strict", "in_turn", "together"] = "strict"
    """In turn: a step that cannot be taken is passed over. Together: each step is a strand of its own."""


class ModeEntry(Table):
    label: Text | None = None
    program: Id | None = None
    """One of the standard programs, in place of `strands`."""
    given: dict[Id, Text | int | list[Text]] = Field({}, alias="with")
    strands: Annotated[list[StrandEntry], Field(max_length=32)] = []
    once: bool = False
    usual: bool = False
    """The automatic signaller switches it on."""
    call_on_after_s: Seconds | None = None
    """A train that is held at red for this long is called on (M12)."""


class RouteEntry(Table):
    """Changes to one derived route."""

    suppress: bool = False
    points: dict[Id, Position] = {}
    clear: list[Id] = []
    at_stop: list[Id] = []
    conflicts: list[Text] = []


class AspectEntry(Table):
    means: Meaning
    lamps: Annotated[list[Id], Field(min_length=1, max_length=8)]
    flashing: bool = False
    fallback: Id | None = None


class AspectChoice(Table):
    """The aspect to show, by what the next signal means."""

    stop: Id
    caution: Id
    clear: Id


class SignalKindEntry(Table):
    stop: Id
    main: AspectChoice | None = None
    side: AspectChoice | None = None
    shunt: Id | None = None
    held: Id | None = None


class NetworkEntry(Table):
    transport: TransportName = "zmq"
    """For every host and object that gives none."""
    broker: Text | None = None
    """mqtt://HOST:PORT, or mqtts:// for TLS."""
    broker_ca: Text | None = None
    """A PEM file with the authority that signed the broker's certificate."""


class HostEntry(Table):
    runs: list[Id] = []
    """Ids, patterns such as "B*", and the services: interlocking, panel, world, signaller."""
    address: Text | None = None
    """Needed where other hosts reach its interlocking or world over ZeroMQ."""
    second_address: Text | None = None
    """On another network, for a second path."""
    port: Annotated[int, Field(ge=1, le=65534)] = 8521
    """The interlocking's. The world takes the next."""
    transport: TransportName | None = None


class CabinetEntry(Table):
    """Field objects that share one process."""

    runs: list[Id]
    host: Id | None = None


class JoinEntry(Table):
    line: Text
    first: bool
    speed_kmh: Speed
    """The highest on the other station's half."""


class PartEntry(Table):
    name: Id
    label: Text
    control: Control
    joins: dict[Text, JoinEntry] = {}


def _figures(name: str, defaults: type, may_be_zero: tuple[str, ...] = ()) -> type[BaseModel]:
    """A table with one number for each field of a settings class, so that defaults stand in one place."""
    fields: dict[str, Any] = {
        item.name: (float, Field(item.default, ge=0 if item.name in may_be_zero else 0.01, le=3600))
        for item in dataclasses.fields(defaults)
    }
    return create_model(name, __base__=Table, **fields)


TimingEntry: Any = _figures("TimingEntry", Timing, may_be_zero=("cancel_s",))
TrainsEntry: Any = _figures("TrainsEntry", Trains)


class StationFile(Table):
    """A Blockpost station: track and the objects on it. Routes are derived."""

    format: Literal[1]
    name: Text
    profile: Literal["main_line", "metro"] = "main_line"
    """It gives the defaults of the other tables."""
    speed_kmh: Speed = 80
    """For every track that gives none."""
    clearance_m: Metres = 40
    """From points or a diamond to the place on each leg where a vehicle no longer fouls the other."""
    overlap_m: Metres = 0
    """Beyond every train signal that gives none."""
    track: Annotated[list[TrackEntry], Field(min_length=1)]
    ends: dict[Id, EndEntry] = {}
    points: dict[Id, PointsEntry] = {}
    diamonds: dict[Id, DiamondEntry] = {}
    signals: dict[Id, SignalEntry] = {}
    sections: dict[Id, SectionEntry] = {}
    blocks: dict[Id, BlockEntry] = {}
    crossings: dict[Id, CrossingEntry] = {}
    apparatus: dict[Id, ApparatusEntry] = {}
    throats: dict[Id, list[Id]] = {}
    """Groups of points that can be cut out together (S3)."""
    routes: dict[Text, RouteEntry] = {}
    modes: dict[Id, ModeEntry] = {}
    options: OptionsEntry = Field(default_factory=OptionsEntry)
    timing: TimingEntry = Field(default_factory=TimingEntry)
    trains: TrainsEntry = Field(default_factory=TrainsEntry)
    aspects: dict[Id, AspectEntry] = {}
    signal_kinds: dict[Id, SignalKindEntry] = {}
    network: NetworkEntry = Field(default_factory=NetworkEntry)
    hosts: dict[Id, HostEntry] = {}
    cabinets: dict[Id, CabinetEntry] = {}
    drawing: dict[Id, Coordinates] = {}
    """Where joints, signals, points, diamonds and ends are drawn, as [x, y] with y downwards."""
    part_of: PartEntry | None = None
    """Blockpost adds this to the copy in the journal of a station that is part of a line."""


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **StationFile.model_json_schema()}
