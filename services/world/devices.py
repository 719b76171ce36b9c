"""The trackside equipment as it physically is. Each device has the wires that its field actor expects."""

from typing import Any

from blockpost.protocol.messages import RealInputs
from blockpost.topology.aspects import Aspect, Head
from blockpost.topology.graph import Position
from blockpost.topology.plan import Block, Crossing, Direction, FieldObject, Points, Section, Signal
from blockpost.topology.settings import Timing

_GAP = 0.1
"""How much of the stroke an obstruction, or a trailing move, leaves the blades short."""
_STOPS_THE_CURRENT = ("occupied", "broken_rail", "flooded", "no_feed")


class Device:
    fault_names: tuple[str, ...] = ()

    def __init__(self, item: FieldObject) -> None:
        self.id = item.id
        self.supervised = item.supervised
        self.fed: frozenset[str] = frozenset()
        self.faults: dict[str, float] = {}
        """Each with the time at which it ends."""
        self.real: RealInputs | None = None
        """Where a real device is in charge, this one is its twin, and does as that one is read to do."""
        self._filed_as_supervised = item.supervised

    def follow(self, real: RealInputs | None) -> None:
        self.real = real
        self.supervised = real.supervised if real else self._filed_as_supervised

    @property
    def _real_inputs(self) -> tuple[str, ...] | None:
        return self.real.energised if self.real else None

    def inputs(self) -> frozenset[str]:
        raise NotImplementedError

    def view(self) -> dict[str, Any]:
        raise NotImplementedError

    def inject(self, fault: str, until: float) -> None:
        self.faults[fault] = until

    def move(self, step_s: float) -> bool:
        """Whether anything moved."""
        return False


class Lights(Device):
    def __init__(self, item: Signal | Block) -> None:
        super().__init__(item)
        self.head: Head = item.head
        self.fault_names = ("burnt_lamp", "failed_flasher", *(f"burnt_{lamp}" for lamp in self.head.lamps))
        self._wires = frozenset((*self.head.lamps, "flash"))
        self._stop_lamps = frozenset(self.head.aspects[self.head.kind.stop].lamps)
        self._names = {
            frozenset((*aspect.lamps, "flash") if aspect.flashing else aspect.lamps): name
            for name, aspect in self.head.aspects.items()
        }

    @property
    def burning(self) -> frozenset[str]:
        if self.real:
            return self.fed & self._wires | self._stop_lamps.intersection(self._real_inputs or ())
        fed = self.fed & self._wires or self._stop_lamps
        if not self.faults:
            return fed
        return frozenset(lamp for lamp in fed if _fault_of(lamp) not in self.faults)

    @property
    def aspect_name(self) -> str | None:
        return self._names.get(self.burning)

    @property
    def proceed(self) -> Aspect | None:
        """What a driver reads. Anything that is no aspect at all means stop."""
        aspect = self.head.aspects.get(self.aspect_name or "")
        return aspect if aspect and aspect.proceed else None

    def inject(self, fault: str, until: float) -> None:
        """`burnt_lamp` is whichever lamps are fed at the time."""
        lamps = sorted((self.fed & self._wires or self._stop_lamps) - {"flash"})
        for name in map(_fault_of, lamps) if fault == "burnt_lamp" else (fault,):
            self.faults[name] = until

    def inputs(self) -> frozenset[str]:
        return self.burning

    def view(self) -> dict[str, Any]:
        return {"proceed": bool(self.proceed), "aspect": self.aspect_name or "dark", "lamps": sorted(self.burning)}


def _fault_of(lamp: str) -> str:
    return "failed_flasher" if lamp == "flash" else f"burnt_{lamp}"


class Rails(Device):
    fault_names: tuple[str, ...] = (*_STOPS_THE_CURRENT, "loss_of_shunt")

    def __init__(self, item: Section) -> None:
        super().__init__(item)
        self.has_train = False

    @property
    def conducts(self) -> bool:
        """T1."""
        shunted = self.has_train and "loss_of_shunt" not in self.faults
        return not shunted and not self._is_faulty

    @property
    def is_broken(self) -> bool:
        """It reads occupied for some reason other than a simulated train, such as a real one."""
        return self._is_faulty or (self.real is not None and "track_clear" not in (self._real_inputs or ()))

    @property
    def _is_faulty(self) -> bool:
        return bool(self.faults) and any(fault in self.faults for fault in _STOPS_THE_CURRENT)

    def inputs(self) -> frozenset[str]:
        return frozenset({"track_clear"} if self.conducts else ())

    def view(self) -> dict[str, Any]:
        read = self._real_inputs
        return {"occupied": self.has_train or (read is not None and "track_clear" not in read)}


class BlockPost(Lights, Rails):
    def __init__(self, item: Block, directions: tuple[Direction, ...]) -> None:
        super().__init__(item)
        self.fault_names += Rails.fault_names
        self.code_ahead: frozenset[str] = frozenset()
        """What is being fed into the far end of its rails."""
        self._directions = directions

    @property
    def facing(self) -> Direction | None:
        if len(self._directions) == 1:
            return self._directions[0]
        return next((way for way in self._directions if f"facing_{way}" in self.fed), None)

    def inputs(self) -> frozenset[str]:
        return self.burning | Rails.inputs(self) | (self.code_ahead if self.conducts else frozenset())

    def view(self) -> dict[str, Any]:
        return {**Lights.view(self), **Rails.view(self), "facing": self.facing}


class Blades(Device):
    fault_names = ("obstructed", "trailed", "no_detection")

    def __init__(self, item: Points, timing: Timing) -> None:
        super().__init__(item)
        self.stroke = 0.0
        """0 is normal and 1 is reverse."""
        self._throw_s = timing.throw_s

    @property
    def heading(self) -> float:
        normal, reverse = "motor_normal" in self.fed, "motor_reverse" in self.fed
        return self.stroke if normal == reverse else float(reverse)

    @property
    def lie(self) -> Position | None:
        """The lock comes off as soon as the motor runs (P1)."""
        if self.heading != self.stroke:
            return None
        return "normal" if self.stroke == 0 else "reverse" if self.stroke == 1 else None

    def inject(self, fault: str, until: float) -> None:
        if fault == "trailed":  # It happens once, and lasts until the next throw.
            self.stroke = min(max(self.stroke, _GAP), 1 - _GAP)
        else:
            self.faults[fault] = until

    def follow(self, real: RealInputs | None) -> None:
        """Blades stay where they were when their device falls silent."""
        super().follow(real)
        if (read := self._real_inputs) is not None:
            self.stroke = _between("detected_normal" in read, "detected_reverse" in read)

    def move(self, step_s: float) -> bool:
        goal = self.heading
        if goal == self.stroke or self.real:
            return False
        if "obstructed" in self.faults:
            goal = min(goal, max(self.stroke, 1 - _GAP)) if goal else min(self.stroke, _GAP)
        self.stroke = _towards(self.stroke, goal, step_s / self._throw_s)
        return True

    def inputs(self) -> frozenset[str]:
        return frozenset({f"detected_{self.lie}"} if self.lie and "no_detection" not in self.faults else ())

    def view(self) -> dict[str, Any]:
        return {"position": self.lie or "undetected", "moving": self.heading != self.stroke}


class Road(Device):
    def __init__(self, item: Crossing, timing: Timing) -> None:
        super().__init__(item)
        self.fault_names = ("lights_out", "stuck_barrier") if item.barriers else ("lights_out",)
        self.barriers = item.barriers
        self.lowered = 1.0
        self.excused = 0
        """How many trains have had too little warning because of a fault in this device."""
        self._travel_s = timing.barrier_travel_s

    @property
    def warning(self) -> bool:
        if (read := self._real_inputs) is not None:
            return "lights_flashing" in read
        return "road_open" not in self.fed and "lights_out" not in self.faults

    @property
    def barrier(self) -> str | None:
        if not self.barriers:
            return None
        return "down" if self.lowered == 1 else "up" if self.lowered == 0 else "moving"

    def follow(self, real: RealInputs | None) -> None:
        """A silent crossing has lost its outputs, and closes as a simulated one does."""
        super().follow(real)
        if (read := self._real_inputs) is not None:
            self.lowered = _between("barriers_up" in read, "barriers_down" in read)

    def move(self, step_s: float) -> bool:
        goal = float("raise_barriers" not in self.fed)
        if not self.barriers or goal == self.lowered or self._real_inputs is not None:
            return False
        if "stuck_barrier" not in self.faults:
            self.lowered = _towards(self.lowered, goal, step_s / self._travel_s)
        return True

    def inputs(self) -> frozenset[str]:
        wires = {
            "lights_flashing": self.warning,
            "barriers_up": self.barrier == "up",
            "barriers_down": self.barrier == "down",
        }
        return frozenset(name for name, energised in wires.items() if energised)

    def view(self) -> dict[str, Any]:
        return {
            "closed": self.warning and self.barrier in (None, "down"),
            "warning": self.warning,
            "bell": "bell_off" not in self.fed,
            "barrier": self.barrier,
            **({"excused": self.excused} if self.excused else {}),
        }


def _between(at_start: bool, at_end: bool) -> float:
    return 0.5 if at_start == at_end else float(at_end)


def _towards(value: float, goal: float, step: float) -> float:
    if abs(goal - value) <= step + 1e-9:
        return goal
    return value + step if goal > value else value - step
