"""Opens the driver that a device URL names.

driver = open_driver("modbus://10.0.0.5/1?track_clear=0", wires_of(station, "1P"))
driver.drive(shell.now(), Outputs(...)); driver.sense(shell.now()); driver.close(wait_s=1)
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

from blockpost.services.drivers.hardware import HardwareDriver
from blockpost.services.drivers.port import Port
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.schemes import added_drivers, read_device
from blockpost.topology.devices.url import DeviceError
from blockpost.topology.devices.wires import Wires


class _BuiltIn(NamedTuple):
    module: str
    port: str
    library: str
    package: str


_BUILT_IN: Mapping[str, _BuiltIn] = {
    "gpio": _BuiltIn("gpio", "GpioPort", "gpiozero", "blockpost[gpio]"),
    "modbus": _BuiltIn("modbus", "ModbusPort", "pymodbus", "blockpost[modbus]"),
    "mqtt": _BuiltIn("topics", "TopicsPort", "paho", "paho-mqtt"),
    "jmri": _BuiltIn("topics", "TopicsPort", "paho", "paho-mqtt"),
    "tasmota": _BuiltIn("tasmota", "TasmotaPort", "paho", "paho-mqtt"),
}


def open_driver(
    url: str, wires: Wires, wake: Callable[[], object] = lambda: None, *, shadow: bool = False
) -> HardwareDriver:
    """Returns at once, and connects for ever in a thread of its own, with every output dropped.

    Until the device answers, `sense` gives None, `reached` is false and `trouble` says why. Times are those of
    `shell.now`. `wake` is called from that thread when an input changes. A shadow is only read.
    Raises `DeviceError` for a bad URL or a missing library.
    """
    device = read_device(url, wires, shadow=shadow)
    if device is None:
        raise DeviceError(f"{url.partition(':')[0]}: is no device that a driver can open", "Give a device's URL.")
    check_installed(device.scheme)
    return HardwareDriver(device, _new_port, wake)


def check_installed(scheme: str) -> None:
    needs = _BUILT_IN.get(scheme)
    if needs and find_spec(needs.library) is None:
        remedy = f"Run: pip install '{needs.package}'"
        raise DeviceError(f"the {scheme} driver needs {needs.library}, which is not installed", remedy)


def _new_port(device: Device[Any]) -> Port:
    """In the driver's thread, since importing a library can take longer than a lease."""
    if built_in := _BUILT_IN.get(device.scheme):
        kind = getattr(import_module(f"blockpost.services.drivers.{built_in.module}"), built_in.port)
    else:
        kind = added_drivers()[device.scheme].load()
    port: Port = kind(device)
    return port
