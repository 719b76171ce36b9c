"""A level crossing as it physically is."""

from collections.abc import Sequence
from typing import Any

from blockpost.protocol.messages import RealInputs, Way
from blockpost.services.world.devices import Device, Rails, between, towards
from blockpost.topology.plan import Crossing
from blockpost.topology.settings import Timing

FLASH_S = 0.75
"""X4: on for this long, and then off for as long."""
_PRESS_S = 2.0
_SPOILS = {
    "flasher_sound": ("failed_flasher",),
    "reds_whole": ("one_red_out", "lights_out"),
    "reds_left": ("lights_out",),
    "on_mains": ("mains_failed",),
    "powered": (),
    "filaments_whole": ("signal_filament", "signal_dark"),
}
"""Each input that shows it healthy, and the faults that drop that input."""


class Road(Device):
    def __init__(self, item: Crossing, timing: Timing, signalled: Sequence[Way], own_rails: Sequence[Rails]) -> None:
        super().__init__(item)
        self.fault_names = ("lights_out", "one_red_out", "failed_flasher", "mains_failed", "no_power")
        self.fault_names += ("stuck_barrier",) * item.barriers + ("signal_filament", "signal_dark") * bool(signalled)
        self.barriers = item.barriers
        self.signalled = signalled
        self.by_crew = item.closed_by == "crew"
        self.lowered = 1.0
        self.excused = 0
        """How many trains have had too little warning because of a fault in this device."""
        self._own_rails = own_rails
        self._pressed_s: dict[Way, float] = {}
        self._travel_s = timing.barrier_travel_s

    @property
    def warning(self) -> bool:
        if (read := self._real_inputs) is not None:
            return "lights_flashing" in read
        return "road_open" not in self.fed and self._is_free_of("lights_out")

    @property
    def lights(self) -> str:
        """As a road user sees them."""
        flashes = self._is_free_of("failed_flasher")
        if self.warning:
            return "flashing red" if flashes else "steady red"
        return "flashing white" if "road_white" in self.fed and flashes else "dark"

    @property
    def barrier(self) -> str | None:
        if not self.barriers:
            return None
        return "down" if self.lowered == 1 else "up" if self.lowered == 0 else "moving"

    def train_signal(self, way: Way) -> str:
        """X7."""
        if (read := self._real_inputs) is not None:
            return next((lamp for lamp in ("red", "white") if f"{lamp}_{way}" in read), "dark")
        return "dark" if not self._is_free_of("signal_dark") else "white" if f"white_{way}" in self.fed else "red"

    def press(self, way: Way) -> None:
        self._pressed_s[way] = _PRESS_S

    def follow(self, real: RealInputs | None) -> None:
        """A silent crossing has lost its outputs, and closes as a simulated one does."""
        super().follow(real)
        if (read := self._real_inputs) is not None:
            self.lowered = between("barriers_up" in read, "barriers_down" in read)

    def move(self, step_s: float) -> bool:
        pressed, self._pressed_s = self._pressed_s, {w: s - step_s for w, s in self._pressed_s.items() if s > step_s}
        goal = float("raise_barriers" not in self.fed or "no_power" in self.faults)
        if not self.barriers or goal == self.lowered or self._real_inputs is not None:
            return bool(pressed)
        if "stuck_barrier" not in self.faults:
            self.lowered = towards(self.lowered, goal, step_s / self._travel_s)
        return True

    def inputs(self) -> frozenset[str]:
        wires = {
            "lights_flashing": self.warning,
            "barriers_up": self.barrier == "up",
            "barriers_down": self.barrier == "down",
            **{wire: self._is_free_of(*faults) for wire, faults in _SPOILS.items()},
            **{f"{self.train_signal(way)}_{way}": self.train_signal(way) != "dark" for way in self.signalled},
            **{f"button_{way}": True for way in self._pressed_s},
            **{f"track_clear_{number}": rails.conducts for number, rails in enumerate(self._own_rails, 1)},
        }
        return frozenset(name for name, energised in wires.items() if energised)

    def _is_free_of(self, *faults: str) -> bool:
        return not self.faults or self.faults.keys().isdisjoint(("no_power", *faults))

    def view(self) -> dict[str, Any]:
        return {
            "closed": self.warning and self.barrier in (None, "down"),
            "warning": self.warning,
            "lights": self.lights,
            "flash_s": FLASH_S,
            "bell": "bell_off" not in self.fed and self._is_free_of(),
            "barrier": self.barrier,
            **({"train_signals": {way: self.train_signal(way) for way in self.signalled}} if self.signalled else {}),
            **({"excused": self.excused} if self.excused else {}),
        }
