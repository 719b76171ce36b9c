"""What a hardware driver supplies. It runs in a thread of its own, so any of its calls may block."""

import time
from collections.abc import Callable
from typing import Any, ClassVar

from blockpost.topology.devices.device import Device


class PortError(Exception):
    """The device cannot be worked just now. The text says why, for a maintainer."""


class Port:
    """One connection to a device. After any exception it is closed, and a new one is made."""

    cycle_s: ClassVar[float] = 0.05
    """How often the outputs are written and the inputs read."""
    settle_s: ClassVar[float] = 0.02
    """How long after a write the inputs may still show what was before it."""

    def __init__(self, device: Device[Any]) -> None:
        self.device = device
        self.fell: Callable[[str], None] = lambda wire: None
        """Call this, from any thread, when an input drops between two reads (T3)."""
        self.is_late: Callable[[], bool] = lambda: False
        """A write that restarted the watchdog now would carry an output past its deadline."""

    def check_in_time(self) -> None:
        """For a `write` of several steps, any of which may have been slow: call it before each that energises."""
        if self.is_late():
            raise PortError("it answers too slowly for its watchdog")

    def open(self) -> None:
        """Connect, and set up the watchdog if `device.watchdog_s` is given. A shadow must change nothing."""

    def write(self, energised: frozenset[str]) -> None:
        """Drop every other output, then energise these, and restart the watchdog. Never called for a shadow."""
        raise NotImplementedError

    def read(self) -> frozenset[str] | None:
        """The inputs that are energised now, or None if the device is there but has yet to say."""
        raise NotImplementedError

    def idle(self, seconds: float) -> None:
        """Pass the time between cycles, which is a few milliseconds a call."""
        time.sleep(seconds)

    def close(self) -> None:
        """Also called after an `open` that failed."""
