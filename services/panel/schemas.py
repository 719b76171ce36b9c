"""The shapes of the API, for its OpenAPI document. A kind of object may add keys of its own."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from blockpost.protocol.commands import Command, Driver, Precaution
from blockpost.protocol.messages import Code, CrossingFault, Way
from blockpost.services.interlocking.store import Event
from blockpost.services.panel.access import Role
from blockpost.services.world.cab import CabSignal


class Shape(BaseModel):
    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)


class Process(Shape):
    link: Literal["up", "down"]
    pid: int | None


class Link(Process):
    host: str | None = None
    round_trip_ms: float | None = None
    lease_ms: int | None = None
    """What was left of the lease when it was last sampled."""
    rejected: dict[str, int] = {}
    """Frames refused, by reason."""
    link_losses: int = 0
    """Since the end that counts them last started."""


class Interlocking(Process):
    ready: bool = False
    sealed_actions: int = 0
    rejected: dict[str, int]
    """Frames that belonged to no link, by reason."""


class Latch(Shape):
    what: str
    route: str
    first_at: float
    at: float
    """The last time, in seconds since 1970."""
    count: int


class FieldObject(Link):
    kind: str
    faults: list[str] = []
    """The link faults in force."""
    driver: str | None = None
    """The URL of the device that is in charge."""
    shadow: str | None = None
    """The URL of one that is only read."""
    real: bool = False
    """Either of them is real."""
    supervised: bool = True
    occupied: bool | None = None
    """Tracks and blocks: true unless proved clear."""
    reading: Literal["clear", "occupied", "unknown"] | None = None
    locked: bool | None = None
    locked_by: list[str] = []
    releasing: bool | None = None
    """An emergency release is running."""
    vanished: bool | None = None
    """It counts as occupied until a sealed reset (S12)."""
    code: Code | None = None
    """In its rails."""
    speed_kmh: int | None = None
    """The speed code that it is ordered to send (M3)."""
    stabled: bool | None = None
    """A mode has left a train here (M9)."""
    indicator: str | None = None
    """What its route indicator shows (M12)."""
    precautions: dict[Precaution, str] = {}
    """Each with who imposed it."""
    latched: Latch | None = None
    aspect: str | None = None
    """Signals and blocks."""
    broken: list[str] = []
    """Filaments, such as "red main"."""
    call_on: bool | None = None
    """Its call-on lamp burns."""
    call_on_for: str | None = None
    """The route for which a call-on is sealed."""
    call_on_by: str | None = None
    proceed: bool | None = None
    authority: bool | None = None
    """A driver may pass it at sight."""
    position: Literal["normal", "reverse", "undetected"] | None = None
    """Points."""
    moving: Literal["normal", "reverse"] | None = None
    waiting: bool | None = None
    """The throw waits for its turn at a motor (S2)."""
    trailed: bool | None = None
    closed: bool | None = None
    """Crossings."""
    warning: bool | None = None
    barrier: str | None = None
    health: Literal["healthy", "degraded", "emergency"] | None = None
    defects: list[CrossingFault] = []
    white: bool | None = None
    """The road's white light is fed."""
    train_signal: Way | None = None
    """The direction whose train signal is fed white."""
    state: str | None = None
    """Apparatus: one of its kind's states, or "unknown"."""


class SetRoute(Shape):
    state: str
    """Such as setting, locked, cancelling, releasing or overlap."""
    signal: Literal["clear", "asked", "stop", "unknown"]
    """It is unknown while the interlocking cannot be heard."""
    entered: bool
    """A movement has passed the signal, or part of the route is released."""
    held_by: str | None
    """Why the signal is at stop."""
    held_by_objects: list[str]
    sections: list[str]
    """Those that it still holds."""
    overlap: bool
    release_in_s: int | None
    by: str


class LineState(Shape):
    direction: Literal["in", "out"] | None
    state: str | None = None
    """Of one that two stations share: such as ours, theirs, free, consent given, train coming or unknown."""
    sealed: Way | None = None
    """The change that this end has sealed, while it waits for the other."""
    next_station: Literal["up", "down"] | None = None
    staff_out: str | None = None
    """Who has withdrawn its key staff at this end."""


class ModeState(Shape):
    on: bool
    by: str | None
    """Who last switched it."""
    next: list[str]
    """The route that each of its strands is at."""
    halted: list[str]
    """Those that it will not set again after a fault, until it is switched on again (M7)."""


class StationState(Link):
    label: str
    control: Literal["local", "dispatcher"] | None
    """Null while the station is not heard."""


class Passing(Shape):
    train: str
    time: float
    """When its head came into the section, in seconds since 1970."""
    station: str
    event: Literal["arrive", "depart", "pass"]
    section: str
    km: float


class Passings(Shape):
    passings: list[Passing]


class Alarm(Shape):
    object: str
    text: str
    acknowledged: bool


class State(Shape):
    station: str
    interlocking: Interlocking
    """For a whole line, the dispatcher."""
    stations: dict[str, StationState]
    """Those of a line. A station's own panel lists just that one."""
    numbers: dict[str, str]
    """The dispatcher's train numbers, by section."""
    services: dict[str, Link]
    """The interlocking, the world and the panel, as the panel's own links see them."""
    objects: dict[str, FieldObject]
    routes: dict[str, SetRoute]
    """Those that are not idle."""
    lines: dict[str, LineState]
    modes: dict[str, ModeState]
    """Those of a silent interlocking are left out."""
    alarms: list[Alarm]


class Device(Shape):
    faults: list[str]
    occupied: bool | None = None
    proceed: bool | None = None
    aspect: str | None = None
    lamps: list[str] = []
    position: Literal["normal", "reverse", "undetected"] | None = None
    moving: bool | None = None
    closed: bool | None = None
    warning: bool | None = None
    barrier: str | None = None
    call_on: bool = False
    indicator: str | None = None
    speed_kmh: int | None = None
    """The speed code that is fed into its rails."""
    lights: Literal["flashing red", "steady red", "flashing white", "dark"] | None = None
    flash_s: float | None = None
    bell: bool | None = None
    train_signals: dict[Way, Literal["red", "white", "dark"]] = {}
    state: str | None = None
    """Apparatus."""


class Cab(Shape):
    signal: CabSignal | Literal["speed"]
    """A metro's cab shows a speed code, which is its limit."""
    limit_kmh: float | None
    overspeed: bool | None = None
    lamp: bool
    """The handle must be pressed."""
    whistle: bool
    brake: str | None
    """Why the emergency brake is on."""
    handle_taken: bool


class Train(Shape):
    id: str
    length_m: float
    speed_kmh: float
    sections: list[str]
    spans: list[tuple[int, float, float]]
    """Each is a run (twice the track's index, plus 1 if backwards), and from and to in metres along it."""
    next_signal: str | None
    wrecked: bool
    driver: Driver
    cab: Cab


class World(Shape):
    world: Process
    signals: dict[str, Device]
    points: dict[str, Device]
    crossings: dict[str, Device]
    sections: dict[str, Device]
    apparatus: dict[str, Device]
    trains: list[Train]
    waiting: list[dict[str, Any]]
    """Trains that wait to enter a line."""
    trains_completed: int
    violations: list[dict[str, Any]]


class Log(Shape):
    events: list[Event]


class Found(Log):
    whole_journal: bool


class Equipment(Shape):
    kind: str
    label: str
    driver: str
    faults: list[str]
    """Those that can be injected."""
    aspects: dict[str, dict[str, Any]] = {}
    call_on: bool = False
    """It has a call-on lamp."""
    fenceable: bool = False
    barriers: bool = False
    train_signals: list[Way] = []
    crew_buttons: list[Way] = []
    at: list[str] = []
    """The sections or signals that apparatus serves."""
    tones: dict[str, Literal["quiet", "acting", "between", "alarm"]] = {}
    """How each state of apparatus is drawn."""


class TableRow(Shape):
    id: str
    kind: str
    entry: str
    exit: str
    via: list[str]
    points: dict[str, Literal["normal", "reverse"]]
    sections: list[str]
    flank: dict[str, Literal["normal", "reverse"]]
    overlap: list[str]
    conflicts: list[str]
    tracks: list[int]
    """Indexes into `track_lengths_m`, and the diagram's `data-track`."""
    overlap_tracks: list[int]


class StationLayout(Shape):
    label: str
    control: Literal["route", "separate"]
    confirm_s: float
    span_km: tuple[float, float] | None
    """Between its outermost signals, along the whole line."""
    panel: str | None
    """The address of its own panel, if that is on this host."""


class LineLayout(Shape):
    ways: list[Way]
    blocks: bool
    speed_coded_blocks: list[str]
    """Those whose signals can be darkened (M4)."""
    meets: str | None
    """The next station's end of it."""


class ModeLayout(Shape):
    label: str
    once: bool
    routes: list[str]


class Layout(Shape):
    name: str
    centre: str
    """The service that this panel follows: an interlocking, or the dispatcher."""
    part: str | None
    """The station of a line whose own panel this is."""
    stations: dict[str, StationLayout]
    lines: dict[str, LineLayout]
    length_km: float | None
    objects: dict[str, Equipment]
    ends: dict[str, dict[str, str]]
    routes: list[TableRow]
    modes: dict[str, ModeLayout]
    track_lengths_m: list[float]
    train_starts: list[str]
    """The ends at which `send_train` can start a train."""
    control: Literal["route", "separate"]
    throats: dict[str, list[str]]
    confirm_s: float
    link_faults: dict[str, float]
    """Each with its usual amount."""
    process_faults: list[str]


class Rights(Shape):
    role: Role
    tokens: dict[Role, str]


class Accepted(Shape):
    accepted: Literal[True]
    note: str = ""
    """What happens next."""
    route: str = ""
    seal: str = Field("", description="Quote it in `confirm`.")


class Refused(Shape):
    accepted: Literal[False]
    reason: str
    rule: str = ""
    objects: list[str] = []
    """What is in the way."""


class Unauthorised(Shape):
    detail: str


NO_TOKEN: dict[int | str, dict[str, Any]] = {401: {"model": Unauthorised, "description": "No token, or a wrong one"}}
REPLIES: dict[int | str, dict[str, Any]] = {
    200: {"model": Accepted, "description": "Accepted"},
    400: {"model": Refused, "description": "Malformed"},
    403: {"model": Refused, "description": "A lesser role's token, or another origin"},
    409: {"model": Refused, "description": "Refused by the railway"},
    413: {"model": Refused, "description": "Too large"},
}


def one_of(commands: Mapping[str, type[Command]]) -> dict[str, Any]:
    """Made from the classes that parse the commands, so a new command documents itself."""
    choices = []
    for name, kind in commands.items():
        schema = _schema_of(kind)
        properties, required = {"do": {"const": name}, **schema["properties"]}, ["do", *schema.get("required", ())]
        choices.append({**schema, "title": name, "properties": properties, "required": required})
    return _request_body({"oneOf": choices})


def just(kind: type[Command]) -> dict[str, Any]:
    return _request_body(_schema_of(kind))


def _schema_of(kind: type[Command]) -> dict[str, Any]:
    schema = TypeAdapter(kind).json_schema()
    schema["properties"].pop("who")
    schema["properties"]["who"] = {"type": "string", "description": "A name for the journal, after the token's role."}
    return {**schema, "additionalProperties": False}


def _request_body(schema: Mapping[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
