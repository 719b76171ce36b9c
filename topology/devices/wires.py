"""The named wires of each kind of field object. Energised always means permissive."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from blockpost.topology.plan import Apparatus, Block, Crossing, FieldObject, Points, Section, Signal
from blockpost.topology.speed_codes import SPEED_WIRES
from blockpost.topology.station import Station

WIRE_OF_CODE: Mapping[Literal["red-yellow", "yellow", "green"], str] = {
    "red-yellow": "code_red_yellow",
    "yellow": "code_yellow",
    "green": "code_green",
}
CODES = tuple(WIRE_OF_CODE.values())
"""B1, as steady levels. Where a device has no wires for codes, they go through the simulated rails."""
PULSES = "code"
"""B5: all three, on one wire."""
CROSSING_HEALTH = ("flasher_sound", "reds_whole", "reds_left", "on_mains", "powered")
"""X4, X9."""


def is_code(wire: str) -> bool:
    return wire == PULSES or wire.startswith("code_")


def is_track_relay(wire: str) -> bool:
    return wire.startswith("track_clear")


@dataclass(frozen=True)
class Wires:
    """All that a driver needs to know of its object."""

    kind: str
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    heartbeat_s: float
    max_age_s: float
    stop_lamps: tuple[str, ...] = ()
    """Inputs only: they burn whenever no other lamp is fed."""
    proceed_lamps: tuple[str, ...] = ()
    """With the flasher, if there is one."""
    travel_s: float = 0.0
    """How long blades or barriers take, for a device that cannot say."""
    extras: tuple[str, ...] = ()
    """A device may do without these. Such an input is then taken as energised."""
    follows: Mapping[str, tuple[str, bool]] = field(default_factory=dict)
    """For a device that cannot say: inputs that are energised while an output is, or while it is not."""

    def key(self, wire: str) -> str:
        """An input's name in a URL. A lamp is an output too, so its input is `in.green`."""
        return f"in.{wire}" if wire in (*self.outputs, *self.stop_lamps) or is_code(wire) else wire

    def is_needed(self, wire: str) -> bool:
        return not is_code(wire) and wire not in self.extras


def wires_of(station: Station, name: str) -> Wires:
    station = station.part_of(name)
    item = station.plan.objects[name]
    wires = Wires(item.object_kind, (), (), item.heartbeat_s, item.max_age_s, travel_s=station.plan.timing.throw_s)
    match item:
        case Points():
            return _plus(wires, ("motor_normal", "motor_reverse"), ("detected_normal", "detected_reverse"))
        case Signal():
            return _signal(station, item, _lamps(station, item, wires))
        case Block():
            return _block(station, item, _lamps(station, item, wires))
        case Crossing():
            return _crossing(station, item, wires)
        case Apparatus():
            return _apparatus(item, wires)
    return _track(station, item, wires)


def is_feed_tested(station: Station, item: Section) -> bool:
    """S8. Cutting the feed of a block, or of a crossing's approach, would look like a train."""
    plan = station.plan
    if not plan.options.feed_test or not item.plain or item.id in plan.blocks:
        return False
    return item.id not in station.line_of or not any(item.id in station.sections_at(name) for name in plan.crossings)


def _plus(wires: Wires, outputs: tuple[str, ...] = (), inputs: tuple[str, ...] = ()) -> Wires:
    return replace(wires, outputs=(*wires.outputs, *outputs), inputs=(*wires.inputs, *inputs))


def _codes(station: Station) -> tuple[str, ...]:
    return (PULSES,) if station.plan.options.pulse_codes else CODES


def _track(station: Station, item: FieldObject, wires: Wires) -> Wires:
    plan = station.plan
    cab_codes = _codes(station) if plan.options.cab_codes and item.id not in station.line_of else ()
    wires = _fed_at_an_end(station, item, wires, cab_codes)
    return _plus(wires, ("cut_feed",) if is_feed_tested(station, plan.sections[item.id]) else (), ("track_clear",))


def _fed_at_an_end(station: Station, item: FieldObject, wires: Wires, codes: tuple[str, ...] = ()) -> Wires:
    """C1, M3."""
    codes += tuple(SPEED_WIRES.values()) if station.plan.options.speed_codes else ()
    ends = (f"code_end_{number}" for number in range(1, len(station.plan.joints_of[item.id]) + 1))
    return _plus(wires, (*codes, *ends)) if codes else wires


def _optional(wires: Wires, outputs: tuple[str, ...]) -> Wires:
    return replace(_plus(wires, outputs), extras=(*wires.extras, *outputs))


def _lamps(station: Station, item: Signal | Block, wires: Wires) -> Wires:
    head = item.head
    stop = head.aspects[head.kind.stop].lamps
    flasher = ("flash",) if any(aspect.flashing for aspect in head.aspects.values()) else ()
    proceed = (*(lamp for lamp in head.lamps if lamp not in stop), *flasher)
    wires = replace(_plus(wires, proceed, (*stop, *proceed)), stop_lamps=stop, proceed_lamps=proceed)
    if not station.plan.options.reserve_filaments:
        return wires
    cold = tuple(f"whole_{filament}_{lamp}" for lamp in stop for filament in ("main", "reserve"))
    reserves = tuple(f"reserve_{lamp}" for lamp in head.lamps)
    return replace(_plus(wires, reserves, cold), extras=(*reserves, *cold))


def _signal(station: Station, item: Signal, wires: Wires) -> Wires:
    if item.call_on:
        wires = replace(_plus(wires, ("call_on",), ("call_on",)), follows={"call_on": ("call_on", True)})
    wires = _optional(wires, tuple(f"indicator_{n + 1}" for n in range(len(item.indications))))
    return _plus(wires, _codes(station) if item.rear.section in station.plan.blocks else ())


def _block(station: Station, item: Block, wires: Wires) -> Wires:
    facing = ("facing_in", "facing_out") if len(station.line_of[item.id].directions) > 1 else ()
    lamps = ("held_lamp",) * bool(item.head.kind.held) + ("darken",) * station.plan.options.speed_codes
    wires = _fed_at_an_end(station, item, _optional(wires, lamps))
    return _plus(wires, (*facing, *_codes(station)), ("track_clear", *dict.fromkeys((*_codes(station), *CODES))))


def _crossing(station: Station, item: Crossing, wires: Wires) -> Wires:
    follows = {"lights_flashing": ("road_open", False)}
    wires = _plus(wires, ("road_open", "bell_off"), ("lights_flashing",))
    if item.barriers:
        wires = _plus(wires, ("raise_barriers",), ("barriers_up", "barriers_down"))
    if item.own_detection:
        wires = _plus(wires, (), tuple(f"track_clear_{n + 1}" for n in range(len(station.sections_at(item.id)))))
    health: tuple[str, ...] = CROSSING_HEALTH
    if item.closed_by != "approach":
        health += ("filaments_whole",)
        for way in station.signalled_at(item.id):
            white, button = f"white_{way}", (f"button_{way}",) if item.closed_by == "crew" else ()
            wires = _plus(wires, (white,), (white, f"red_{way}", *button))
            follows |= {white: (white, True), f"red_{way}": (white, False)}
    road_white = () if item.attended else ("road_white",)
    travel_s = station.plan.timing.barrier_travel_s
    return replace(_plus(wires, road_white, health), extras=(*road_white, *health), follows=follows, travel_s=travel_s)


def _apparatus(item: Apparatus, wires: Wires) -> Wires:
    kind = item.kind
    follows = {wire: (kind.output, state == kind.fed) for state, wire in kind.states.items() if kind.output}
    outputs = (kind.output,) if kind.output else ()
    return replace(_plus(wires, outputs, tuple(kind.states.values())), follows=follows, travel_s=kind.travel_s)
