"""A real device and its twin in the simulated world, worked together as one driver."""

from typing import Any, Protocol

from blockpost.protocol.messages import RealInputs
from blockpost.services.drivers.base import Driver, Inputs, Outputs
from blockpost.services.drivers.sim import SimDriver
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.url import is_supervised
from blockpost.topology.devices.wires import is_code, is_track_relay

_NOTHING: frozenset[str] = frozenset()
_PATIENCE_S = 2.0
"""A shadow never moves quite in step with the simulation."""


class Hardware(Driver, Protocol):
    """The driver of a real device, as a pure actor sees it."""

    device: Device[Any]
    reached: bool
    trouble: str | None

    def close(self) -> None: ...


class InCharge:
    """The real device does the work. The world is told what it does, so that simulated trains heed it."""

    disagreement = None

    def __init__(self, real: Hardware, world: SimDriver) -> None:
        self.real = real
        self.reading: Inputs | None = None
        self._world = world
        self._supervised = is_supervised(real.device.url)
        self._lamps = frozenset(real.device.wires.proceed_lamps)
        self._simulated = frozenset(filter(is_code, real.device.wires.inputs)).difference(real.device.inputs)
        self._relays = frozenset(filter(is_track_relay, real.device.inputs))

    def sense(self, now: float) -> Inputs | None:
        real = self.reading = self.real.sense(now)
        if real is None or not self._relays:
            return real
        world = self._world.sense(now)
        if world is None:
            return None
        # Either kind of train occupies it.
        energised = real.energised - (self._relays - world.energised) | (world.energised & self._simulated)
        return Inputs(energised, min(real.until, world.until), real.settled)

    def drive(self, now: float, outputs: Outputs) -> None:
        self.real.drive(now, outputs)
        real = self.reading
        self._world.real = RealInputs(energised=real and tuple(sorted(real.energised)), supervised=self._supervised)
        if real is None:
            self._world.drive(now, Outputs(_NOTHING, now))
            return
        # Trains heed the lamps that burn, and not those that are fed.
        burning, others = real.energised & self._lamps, outputs.energised - self._lamps
        self._world.drive(now, Outputs(burning | others, outputs.until if others else real.until))


class Shadow:
    """The simulation does the work. The real device is only read, and compared with it."""

    def __init__(self, real: Hardware, world: SimDriver) -> None:
        self.real = real
        self.reading: Inputs | None = None
        self.disagreement: str | None = None
        self._world = world
        self._wires = frozenset(real.device.inputs)
        self._difference: tuple[frozenset[str], frozenset[str]] | None = None
        self._differs_since = 0.0

    def sense(self, now: float) -> Inputs | None:
        real, world = self.real.sense(now), self._world.sense(now)
        self.reading, difference = real, None
        if real and world and real.energised != world.energised & self._wires:
            difference = real.energised, world.energised & self._wires
        if self._difference is None:
            self._differs_since = now
        self._difference, self.disagreement = difference, None
        if difference and now >= self._differs_since + _PATIENCE_S:
            device, simulation = (self._in_words(energised) for energised in difference)
            self.disagreement = f"the device reads {device}, and the simulation {simulation}"
        return world

    def drive(self, now: float, outputs: Outputs) -> None:
        self._world.drive(now, outputs)

    def _in_words(self, energised: frozenset[str]) -> str:
        words = ["occupied"] if "track_clear" in self._wires - energised else []
        words += (wire.removeprefix("track_").replace("_", " ") for wire in sorted(energised))
        return " with ".join(words) or "nothing"
