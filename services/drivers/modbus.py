"""Modbus TCP remote I/O, through pymodbus."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from blockpost.services.drivers.port import Port, PortError
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.modbus import Modbus, Watchdog

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # The driver reports each trouble once, as an alarm.


class ModbusPort(Port):
    def __init__(self, device: Device[Modbus]) -> None:
        super().__init__(device)
        self._modbus = modbus = device.settings
        self._name = f"the coupler at {modbus.host}:{modbus.port}"
        self._client = ModbusTcpClient(modbus.host, port=modbus.port, timeout=device.wires.max_age_s, retries=0)

    def open(self) -> None:
        if not self._client.connect():  # type: ignore[no-untyped-call,unused-ignore]
            raise PortError(f"{self._name} cannot be reached")
        if self._modbus.watchdog and self.device.watchdog_s:
            self._arm(self._modbus.watchdog, self.device.watchdog_s)

    def _arm(self, watchdog: Watchdog, watchdog_s: float) -> None:
        """The time is read back: a watchdog that is only believed in is none."""
        count = int(round(watchdog_s * 1000) / watchdog.unit_ms)
        for register, value in watchdog.reset:
            self._set(register, value)
        if self._get(watchdog.register) != count:  # Couplers keep it in flash.
            self._set(watchdog.register, count)
        for register, value in watchdog.start:
            self._set(register, value)
        if (held := self._get(watchdog.register)) != count:
            raise PortError(f"{self._name} holds {held} in its watchdog register, not {count}")

    def write(self, energised: frozenset[str]) -> None:
        """Every coil in every cycle, so that one that was upset by anything else is put right."""
        for wire in sorted(self._modbus.coils, key=energised.__contains__):
            if energised:
                self.check_in_time()
            self._ask("coil", self._client.write_coil, self._modbus.coils[wire], value=wire in energised)

    def read(self) -> frozenset[str]:
        high: set[int] = set()
        for run in _runs(self._modbus.inputs.values()):
            bits = self._ask("input", self._client.read_discrete_inputs, run.start, count=len(run)).bits
            high.update(number for number, bit in zip(run, bits, strict=False) if bit)
        return frozenset(wire for wire, number in self._modbus.inputs.items() if number in high)

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call,unused-ignore]

    def _get(self, register: int) -> int:
        return self._ask("register", self._client.read_holding_registers, register).registers[0]

    def _set(self, register: int, value: int) -> None:
        self._ask("register", self._client.write_register, register, value=value)

    def _ask(self, what: str, request: Callable[..., ModbusPDU], address: int, **arguments: Any) -> ModbusPDU:
        if not self._client.connected:  # pymodbus would connect again by itself, to a coupler with no watchdog set.
            raise PortError(f"{self._name} was lost")
        try:
            reply = request(address, device_id=self._modbus.unit, **arguments)
        except (ModbusException, OSError):
            raise PortError(f"{self._name} does not answer") from None
        if reply.isError():
            raise PortError(f"{self._name} refuses {what} {address}, with exception code {reply.exception_code}")
        return reply


def _runs(numbers: Iterable[int]) -> list[range]:
    """Neighbours are read in one request. A gap is not, since a coupler refuses an address that it lacks."""
    runs: list[range] = []
    for number in sorted(numbers):
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    return runs
