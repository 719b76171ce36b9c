"""The code that a block would receive from the one ahead, which is not on the bench."""

from blockpost.services.drivers.base import Driver, Inputs, Outputs
from blockpost.topology.devices.wires import CODES


class CodedRails:
    """Wraps the driver of a device that has no code wires of its own."""

    def __init__(self, driver: Driver) -> None:
        self.code: str | None = None
        self._driver = driver

    def sense(self, now: float) -> Inputs | None:
        inputs = self._driver.sense(now)
        if inputs is None:
            return None
        arriving = {self.code} if self.code and "track_clear" in inputs.energised else set()
        return inputs._replace(energised=inputs.energised.difference(CODES) | arriving)

    def drive(self, now: float, outputs: Outputs) -> None:
        self._driver.drive(now, outputs)
