"""What an operator can ask of the interlocking, and what it answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar

from blockpost.protocol.codec import MalformedError, read
from blockpost.protocol.messages import Lie, Way

Parsed = TypeVar("Parsed")

Precaution = Literal["cut_out", "crank", "fence", "workers", "closed", "bell_silenced", "protected", "dark"]
"""What an operator puts on an object. It lasts, through restarts too, until it is lifted."""
Button = Literal["call_on", "open", "hold_barriers"]
Driver = Literal["attentive", "asleep", "speeding", "heedless"]
"""A heedless driver has cut out the speed codes, and runs past any signal."""


@dataclass(frozen=True, kw_only=True)
class Command:
    who: str = "operator"


@dataclass(frozen=True, kw_only=True)
class SetRoute(Command):
    """By its id, or by its two ends."""

    route: str | None = None
    entry: str | None = None
    exit: str | None = None
    kind: Literal["train", "shunt"] | None = None
    via: str | None = None


@dataclass(frozen=True, kw_only=True)
class CancelRoute(Command):
    route: str


@dataclass(frozen=True, kw_only=True)
class ThrowPoints(Command):
    points: str
    to: Lie


@dataclass(frozen=True, kw_only=True)
class ClearSignal(Command):
    """S1: over the points as they lie."""

    signal: str
    kind: Literal["train", "shunt"] | None = None


@dataclass(frozen=True, kw_only=True)
class CutOut(Command):
    """S3: one set of points, or all those of a throat."""

    points: str | None = None
    throat: str | None = None


@dataclass(frozen=True, kw_only=True)
class Fence(Command):
    """S4."""

    track: str


@dataclass(frozen=True, kw_only=True)
class WarnWorkers(Command):
    """S5: people are going out onto the track."""

    zone: str


@dataclass(frozen=True, kw_only=True)
class CloseCrossing(Command):
    """X8."""

    crossing: str


@dataclass(frozen=True, kw_only=True)
class Lift(Command):
    """Ends a precaution. The object of a cut-out may be a throat, and that of a darkening a line."""

    precaution: Precaution
    object: str


@dataclass(frozen=True, kw_only=True)
class Hold(Command):
    """S6, X8: a button acts for a second, and so only while this is repeated. `held` false lets it go at once."""

    object: str
    button: Button
    held: bool = True


@dataclass(frozen=True, kw_only=True)
class ClearLatches(Command):
    """S9: those of one object, or all."""

    object: str | None = None


@dataclass(frozen=True, kw_only=True)
class WorkLine(Command):
    """D3: on a line without block that leads to another station."""

    line: str
    action: Literal["consent", "confirm_arrival", "return_consent"]


LOST_JOURNAL = "lost journal"
"""Who has a key staff when nobody can say whether it is out."""


@dataclass(frozen=True, kw_only=True)
class KeyStaff(Command):
    """D2."""

    line: str
    out: bool


@dataclass(frozen=True, kw_only=True)
class HandOver(Command):
    """D4: whoever has control gives it to the other. The dispatcher must name the station."""

    station: str | None = None


@dataclass(frozen=True, kw_only=True)
class Describe(Command):
    """D5: give the train in a section a number."""

    section: str
    number: str


@dataclass(frozen=True, kw_only=True)
class SetMode(Command):
    """M11. Switching a mode off leaves its routes as they are."""

    mode: str
    on: bool = True


@dataclass(frozen=True, kw_only=True)
class Acknowledge(Command):
    """The alarms of one object, or all that stand."""

    object: str | None = None


@dataclass(frozen=True, kw_only=True)
class Sealed(Command):
    """R12: nothing happens until a `Confirm` quotes the seal in the reply."""

    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class AuxiliaryThrow(Sealed):
    points: str
    to: Lie


@dataclass(frozen=True, kw_only=True)
class ResetPoints(Sealed):
    points: str


@dataclass(frozen=True, kw_only=True)
class EmergencyRelease(Sealed):
    """Of chosen sections, or of all that a route still holds."""

    sections: tuple[str, ...] = ()
    route: str | None = None


@dataclass(frozen=True, kw_only=True)
class Authorise(Sealed):
    """R14: over a route; or, by `signal`, past a block or a crossing, or along plain track after an overrun."""

    route: str | None = None
    signal: str | None = None


@dataclass(frozen=True, kw_only=True)
class CallOn(Sealed):
    """S6: locks the route. The lamp then burns while the same person holds the signal's `call_on` button."""

    route: str


@dataclass(frozen=True, kw_only=True)
class ReleaseCrank(Sealed):
    """S3."""

    points: str


@dataclass(frozen=True, kw_only=True)
class ResetSection(Sealed):
    """S12: someone has seen that the train which vanished is not there."""

    section: str


@dataclass(frozen=True, kw_only=True)
class SilenceBell(Sealed):
    """X8."""

    crossing: str


@dataclass(frozen=True, kw_only=True)
class ProtectCrossing(Sealed):
    """X8: puts the signals that lead to it to stop, and cuts the cab codes."""

    crossing: str


@dataclass(frozen=True, kw_only=True)
class ChangeDirection(Sealed):
    """D1: it takes effect once the other end has sealed the opposite."""

    line: str
    to: Way


@dataclass(frozen=True, kw_only=True)
class SeizeControl(Sealed):
    """D4: at the station's own panel."""

    station: str | None = None


@dataclass(frozen=True, kw_only=True)
class DarkenBlocks(Sealed):
    """M4."""

    line: str


@dataclass(frozen=True, kw_only=True)
class Confirm(Command):
    seal: str


@dataclass(frozen=True, kw_only=True)
class ChangeDevice(Command):
    """L12."""

    object: str
    ticket: str = ""
    """The panel sets this, to know the outcome for its own."""


@dataclass(frozen=True, kw_only=True)
class Detach(ChangeDevice):
    """Back to the simulation."""


@dataclass(frozen=True, kw_only=True)
class Attach(ChangeDevice):
    """A device in place of the present one."""

    url: str
    shadow: bool = False


@dataclass(frozen=True, kw_only=True)
class Fault(Command):
    """For testing: break a link or a simulated device. The fault "none" mends the target."""

    target: str
    fault: str
    for_s: float | None = None
    way: Literal["up", "down", "both"] = "both"
    """Of a link. Up is from the object to the interlocking."""
    amount: float | None = None
    """Of a link fault: the share of frames that it hits, or its seconds. Of a blade gap: millimetres."""
    path: Literal["zmq", "zmq2", "mqtt"] | None = None
    """Of a link that has several. Without it, all of them."""

    def until(self, now: float) -> float:
        if self.for_s is not None and self.for_s <= 0:
            raise RefusedError("'for_s' must be above zero; leave it out for a fault that lasts")
        return now + (self.for_s or math.inf)


@dataclass(frozen=True, kw_only=True)
class SendTrain(Command):
    """To the world: in from a line end, or onto the track by a buffer stop."""

    at: str
    length_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class ReverseTrain(Command):
    train: str


@dataclass(frozen=True, kw_only=True)
class RemoveTrain(Command):
    train: str


@dataclass(frozen=True, kw_only=True)
class SetDriver(Command):
    """Without `for_s`, the driver stays so."""

    train: str
    driver: Driver
    for_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class WorkCab(Command):
    """C2, C3, C5: take the vigilance handle from the driver, press it, reset the brake, or give it back."""

    train: str
    action: Literal["take", "press", "reset", "give_back"]


@dataclass(frozen=True, kw_only=True)
class CrankPoints(Command):
    """S3: once the crank has been released."""

    points: str
    to: Lie


@dataclass(frozen=True, kw_only=True)
class PressCrewButton(Command):
    """X7: the one for trains that run this way."""

    crossing: str
    way: Way


LINK_FAULTS: Mapping[str, float] = {
    "cut": 1.0,
    "cut_up": 1.0,
    "cut_down": 1.0,
    "drop": 0.3,
    "delay": 0.3,
    "jitter": 0.3,
    "duplicate": 0.5,
    "reorder": 0.3,
    "corrupt": 0.3,
    "replay": 0.5,
    "insert": 0.5,
    "wrong_key": 1.0,
    "flapping": 2.0,
}
"""Each with its usual amount."""

PROCESS_FAULTS = ("kill", "freeze")

WORLD_COMMANDS: Mapping[str, type[Command]] = {
    "send_train": SendTrain,
    "reverse_train": ReverseTrain,
    "remove_train": RemoveTrain,
    "set_driver": SetDriver,
    "work_cab": WorkCab,
    "crank_points": CrankPoints,
    "press_crew_button": PressCrewButton,
    "fault": Fault,
}

DEVICE_COMMANDS: Mapping[str, type[Command]] = {"attach": Attach, "detach": Detach}

DISPATCHER_COMMANDS: Mapping[str, type[Describe]] = {"describe": Describe}

COMMANDS: Mapping[str, type[Command]] = {
    "set_route": SetRoute,
    "cancel_route": CancelRoute,
    "throw_points": ThrowPoints,
    "auxiliary_throw": AuxiliaryThrow,
    "reset_points": ResetPoints,
    "emergency_release": EmergencyRelease,
    "authorise": Authorise,
    "clear_signal": ClearSignal,
    "cut_out": CutOut,
    "release_crank": ReleaseCrank,
    "fence": Fence,
    "warn_workers": WarnWorkers,
    "call_on": CallOn,
    "reset_section": ResetSection,
    "close_crossing": CloseCrossing,
    "silence_bell": SilenceBell,
    "protect_crossing": ProtectCrossing,
    "hold": Hold,
    "lift": Lift,
    "clear_latches": ClearLatches,
    "work_line": WorkLine,
    "key_staff": KeyStaff,
    "change_direction": ChangeDirection,
    "hand_over": HandOver,
    "seize_control": SeizeControl,
    **DISPATCHER_COMMANDS,
    "set_mode": SetMode,
    "darken_blocks": DarkenBlocks,
    "confirm": Confirm,
    "acknowledge": Acknowledge,
    "fault": Fault,
}


@dataclass(frozen=True)
class Reply:
    accepted: bool
    reason: str = ""
    """Why it was refused, or what happens next."""
    rule: str | None = None
    objects: tuple[str, ...] = ()
    """What is in the way."""
    seal: str | None = None
    route: str | None = None


class RefusedError(Exception):
    """R2: a refusal names the rule and the objects in the way."""

    def __init__(self, text: str, rule: str | None = None, objects: tuple[str, ...] = ()) -> None:
        super().__init__(text)
        self.reply = Reply(False, f"{rule}: {text}" if rule else text, rule, objects)


def parse_command(body: Mapping[str, Any], known: Mapping[str, type[Parsed]]) -> Parsed:
    """Unlike a message, a command with a key that is not known is refused: it may be a misspelt condition."""
    name = body.get("do")
    if not isinstance(name, str) or name not in known:
        raise RefusedError(f"'do' must be one of: {', '.join(known)}")
    kind: Any = known[name]
    keys = [item.name for item in fields(kind)]
    if unknown := [key for key in body if key != "do" and key not in keys]:
        raise RefusedError(f"{name} takes no {str(unknown[0])[:80]!r}; its keys are: {', '.join(keys)}")
    try:
        return read(known[name], dict(body))
    except MalformedError as error:
        raise RefusedError(f"{name}: {error}") from None
