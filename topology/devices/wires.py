"""The named wires of each kind of field object. Energised always means permissive."""

from dataclasses import dataclass

from blockpost.topology.plan import Block, Crossing, FieldObject, Points, Signal
from blockpost.topology.station import Station

CODES = ("code_red_yellow", "code_yellow", "code_green")
"""B1. Where a device has no wires for these, they go through the simulated rails."""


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

    def key(self, wire: str) -> str:
        """An input's name in a URL. A lamp is an output too, so its input is `in.green`."""
        return f"in.{wire}" if wire in (*self.outputs, *self.stop_lamps, *CODES) else wire


def wires_of(station: Station, name: str) -> Wires:
    item, timing = station.plan.objects[name], station.plan.timing
    outputs, inputs = _plain_wires(station, item)
    stop: tuple[str, ...] = ()
    proceed: tuple[str, ...] = ()
    if isinstance(item, Signal | Block):
        head = item.head
        stop = head.aspects[head.kind.stop].lamps
        flasher = ("flash",) if any(aspect.flashing for aspect in head.aspects.values()) else ()
        proceed = (*(lamp for lamp in head.lamps if lamp not in stop), *flasher)
    travel_s = timing.barrier_travel_s if isinstance(item, Crossing) else timing.throw_s
    outputs, inputs = (*proceed, *outputs), (*stop, *proceed, *inputs)
    return Wires(item.object_kind, outputs, inputs, item.heartbeat_s, item.max_age_s, stop, proceed, travel_s)


def _plain_wires(station: Station, item: FieldObject) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Outputs and inputs, other than lamps."""
    match item:
        case Points():
            return ("motor_normal", "motor_reverse"), ("detected_normal", "detected_reverse")
        case Signal():
            return CODES if item.rear.section in station.plan.blocks else (), ()
        case Block():
            both_ways = len(station.line_of[item.id].directions) > 1
            return (*(("facing_in", "facing_out") if both_ways else ()), *CODES), ("track_clear", *CODES)
        case Crossing(barriers=True):
            return ("road_open", "bell_off", "raise_barriers"), ("lights_flashing", "barriers_up", "barriers_down")
        case Crossing():
            return ("road_open", "bell_off"), ("lights_flashing",)
    return (), ("track_clear",)
