"""Between a device's raw inputs and what its object is told. Both classes are handed the time."""

from typing import Any

from blockpost.topology.devices.device import Device
from blockpost.topology.devices.wires import PULSES

_ENDS = {"motor_normal": "detected_normal", "motor_reverse": "detected_reverse"}


class Debouncer:
    """An input drops at once, but counts as energised only once it has been so without a break."""

    def __init__(self, device: Device[Any]) -> None:
        wires = device.wires
        # A lamp that burns may be the bad news, so it is never held back. Pulses have a decoder of their own.
        self.wires = frozenset(device.inputs) - {*wires.stop_lamps, *wires.proceed_lamps, "call_on", PULSES}
        self._debounce_s = device.debounce_s if self.wires else 0.0
        self._since: dict[str, float] = {}
        self._known_since: float | None = None

    def steady(self, now: float, raw: frozenset[str] | None, fell: frozenset[str]) -> frozenset[str] | None:
        """None at first, too: a device that has just come back must not pass for a train, or for trailing."""
        if raw is None:
            self._since, self._known_since = {}, None
            return None
        if self._known_since is None:
            self._known_since = now
        self._since = {wire: self._since.get(wire, now) for wire in (raw & self.wires) - fell}
        if now < self._known_since + self._debounce_s:
            return None
        return raw - self.wires | {wire for wire, since in self._since.items() if now >= since + self._debounce_s}


class Assumed:
    """`feedback=none`: the inputs of a device that does just as it is told."""

    def __init__(self, device: Device[Any]) -> None:
        self._device = device
        self._fed: frozenset[str] = frozenset()
        self._heading: str | None = None
        self._arrives_at = 0.0

    def follow(self, now: float, fed: frozenset[str]) -> None:
        """Call with what has been written to the device."""
        if self._device.wires.kind == "crossing":
            heading: str | None = "barriers_up" if "raise_barriers" in fed else "barriers_down"
        else:
            at_rest = self._heading if now >= self._arrives_at else None  # Blades that are cut off stay midway.
            heading = next((end for motor, end in _ENDS.items() if motor in fed), at_rest)
        if heading != self._heading:
            self._heading, self._arrives_at = heading, now + self._device.travel_s
        self._fed = fed

    def inputs(self, now: float) -> frozenset[str]:
        wires = self._device.wires
        energised = set(self._fed.intersection(wires.proceed_lamps) or wires.stop_lamps)
        energised.update(wires.extras, (wire for wire, (fed, on) in wires.follows.items() if (fed in self._fed) == on))
        if self._heading and now >= self._arrives_at:
            energised.add(self._heading)
        return self._device.assumed & energised
