"""The real devices of one process."""

import asyncio
import os
import signal
from collections.abc import Callable
from functools import partial

from blockpost.protocol.messages import Attachment
from blockpost.services.drivers.hardware import HardwareDriver
from blockpost.services.drivers.registry import open_driver
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.station import Station

LETTING_GO_S = 1.0


class Devices:
    def __init__(self, station: Station) -> None:
        self.steps: dict[str, Callable[[], None]] = {}
        """What steps each actor's shell."""
        self._station = station
        self._open: list[HardwareDriver] = []

    def open(self, name: str, attachment: Attachment) -> HardwareDriver:
        loop = asyncio.get_running_loop()
        wake = partial(loop.call_soon_threadsafe, self.steps[name])
        driver = open_driver(attachment.url, wires_of(self._station, name), wake, shadow=attachment.shadow)
        self._open = [driver, *(other for other in self._open if not other.closed)]
        loop.add_signal_handler(signal.SIGTERM, self._let_go)
        return driver

    def _let_go(self) -> None:
        """A device with no watchdog would stay as it was after the station had stopped (L11)."""
        for wait_s in (0.0, LETTING_GO_S):
            for driver in self._open:
                driver.close(wait_s)
        os._exit(0)
