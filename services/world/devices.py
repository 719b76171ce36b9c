"""The trackside equipment as it physically is. Each device has the wires that its field actor expects."""

from typing import Any, Literal

from blockpost.protocol.messages import RealInputs
from blockpost.topology.aspects import Aspect, Head
from blockpost.topology.graph import Position
from blockpost.topology.plan import Block, Direction, FieldObject, Points, Section, Signal
from blockpost.topology.settings import Timing
from blockpost.topology.speed_codes import SPEED_WIRES

Power = Literal["fed", "changeover", "battery", "lost"]

DETECTED_GAP_MM = 4.0
"""S3: a blade that stands off this far, or more, gives no detection."""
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
        self.power: Power = "fed"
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
    def __init__(self, item: Signal | Block, *, reserves: bool) -> None:
        super().__init__(item)
        self.head: Head = item.head
        filaments = ("", "main_", "reserve_") if reserves else ("",)
        lamps = (f"burnt_{filament}{lamp}" for filament in filaments for lamp in self.head.lamps)
        self.fault_names = ("burnt_lamp", "failed_flasher", *lamps)
        self._reserves = reserves
        self._indications = item.indications if isinstance(item, Signal) else ()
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
        if self.power == "lost" or "darken" in self.fed:
            return frozenset()
        fed = (self.power != "battery" and self.fed & self._wires) or self._stop_lamps
        if not self.faults:
            return fed
        return frozenset(lamp for lamp in fed if self._is_whole(lamp, reserve=f"reserve_{lamp}" in self.fed))

    def _is_whole(self, lamp: str, *, reserve: bool) -> bool:
        return self.faults.keys().isdisjoint((_fault_of(lamp), f"burnt_{'reserve' if reserve else 'main'}_{lamp}"))

    @property
    def calls_on(self) -> bool:
        """S6."""
        if (read := self._real_inputs) is not None:
            return "call_on" in read
        return "call_on" in self.fed and self.power != "lost"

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
        wires = self.burning | {"call_on"} if self.calls_on else self.burning
        if not self._reserves:
            return wires
        filaments = ((lamp, one) for lamp in self._stop_lamps for one in ("main", "reserve"))
        return wires | {f"whole_{one}_{lamp}" for lamp, one in filaments if self._is_whole(lamp, reserve=one != "main")}

    def view(self) -> dict[str, Any]:
        view = {"proceed": bool(self.proceed), "aspect": self.aspect_name or "dark", "lamps": sorted(self.burning)}
        if "held_lamp" in self.fed and (held := self.head.kind.held) and self.burning == self._stop_lamps:
            view |= {"aspect": held, "lamps": sorted(self.head.aspects[held].lamps)}
        for number, text in enumerate(self._indications, 1):
            if f"indicator_{number}" in self.fed:
                view["indicator"] = text
        return {**view, "call_on": True} if self.calls_on else view


def _fault_of(lamp: str) -> str:
    return "failed_flasher" if lamp == "flash" else f"burnt_{lamp}"


class Rails(Device):
    fault_names: tuple[str, ...] = (*_STOPS_THE_CURRENT, "loss_of_shunt", "foreign_feed")

    def __init__(self, item: Section) -> None:
        super().__init__(item)
        self.has_train = False

    @property
    def conducts(self) -> bool:
        """T1."""
        shunted = self.has_train and "loss_of_shunt" not in self.faults
        is_fed = self.power == "fed" and "cut_feed" not in self.fed
        return not shunted and not self._is_faulty and (is_fed or "foreign_feed" in self.faults)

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
        view = {"occupied": self.has_train or (read is not None and "track_clear" not in read)}
        return view if (speed_kmh := self.speed_kmh) is None else {**view, "speed_kmh": speed_kmh}

    @property
    def speed_kmh(self) -> int | None:
        """M3: the code that is fed into them."""
        return next((speed_kmh for speed_kmh, wire in SPEED_WIRES.items() if wire in self.fed), None)


class BlockPost(Lights, Rails):
    def __init__(self, item: Block, directions: tuple[Direction, ...], *, reserves: bool) -> None:
        super().__init__(item, reserves=reserves)
        self.fault_names += (*_STOPS_THE_CURRENT, "loss_of_shunt")
        self.code_ahead: frozenset[str] = frozenset()
        """What is being fed into the far end of its rails."""
        self._directions = directions

    @property
    def facing(self) -> Direction | None:
        if len(self._directions) == 1:
            return self._directions[0]
        return next((way for way in self._directions if f"facing_{way}" in self.fed), None)

    def inputs(self) -> frozenset[str]:
        return Lights.inputs(self) | Rails.inputs(self) | (self.code_ahead if self.conducts else frozenset())

    def view(self) -> dict[str, Any]:
        return {**Lights.view(self), **Rails.view(self), "facing": self.facing}


class Blades(Device):
    fault_names = ("obstructed", "trailed", "no_detection", "blade_gap")

    def __init__(self, item: Points, timing: Timing) -> None:
        super().__init__(item)
        self.stroke = 0.0
        """0 is normal and 1 is reverse."""
        self.cranked_to: float | None = None
        self._throw_s = timing.throw_s

    @property
    def heading(self) -> float:
        normal, reverse = "motor_normal" in self.fed, "motor_reverse" in self.fed
        if normal != reverse and self.power == "fed":
            return float(reverse)
        return self.stroke if self.cranked_to is None else self.cranked_to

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
            self.stroke = between("detected_normal" in read, "detected_reverse" in read)

    def move(self, step_s: float) -> bool:
        goal = self.heading
        if goal == self.stroke or self.real:
            return False
        if "obstructed" in self.faults:
            goal = min(goal, max(self.stroke, 1 - _GAP)) if goal else min(self.stroke, _GAP)
        self.stroke = towards(self.stroke, goal, step_s / self._throw_s)
        return True

    def inputs(self) -> frozenset[str]:
        detects = self.power != "lost" and self.faults.keys().isdisjoint(("no_detection", "blade_gap"))
        return frozenset({f"detected_{self.lie}"} if self.lie and detects else ())

    def view(self) -> dict[str, Any]:
        return {"position": self.lie or "undetected", "moving": self.heading != self.stroke}


def between(at_start: bool, at_end: bool) -> float:
    return 0.5 if at_start == at_end else float(at_end)


def towards(value: float, goal: float, step: float) -> float:
    if abs(goal - value) <= step + 1e-9:
        return goal
    return value + step if goal > value else value - step
