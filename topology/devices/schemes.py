"""Every scheme of device URL, and the checks that take more than one device."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from blockpost.topology.devices.device import Device, Draft
from blockpost.topology.devices.gpio import read_gpio
from blockpost.topology.devices.modbus import read_modbus
from blockpost.topology.devices.mqtt import read_jmri, read_mqtt, read_tasmota
from blockpost.topology.devices.url import SIMULATED, DeviceError, Options, Url, is_supervised, split
from blockpost.topology.devices.wires import Wires, wires_of
from blockpost.topology.problems import suggest
from blockpost.topology.station import Station

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINTS = "blockpost.drivers"

_WITHOUT_WIRES = ("sim", "node")
_READERS: Mapping[str, Callable[[Draft], Device[Any]]] = {
    "gpio": read_gpio,
    "modbus": read_modbus,
    "mqtt": read_mqtt,
    "jmri": read_jmri,
    "tasmota": read_tasmota,
}
BUILT_IN = (*_WITHOUT_WIRES, *_READERS)


def read_device(text: str, wires: Wires, *, shadow: bool = False) -> Device[Any] | None:
    """None for `sim:` and `node:`, which no driver here is wired to. Raises `DeviceError`."""
    url = split(text)
    if url.scheme in _WITHOUT_WIRES:
        if url.host or url.path:
            raise DeviceError(f"a {url.scheme} URL has no host or path", f"Write {url.scheme}: alone.")
        options = Options(url.query)
        options.flag("unsupervised")
        options.finish()
        return None
    reader = _READERS.get(url.scheme)
    if reader is None and url.scheme not in added_drivers():
        known = [*BUILT_IN, *added_drivers()]
        remedy = f"Use one of {', '.join(known)}, or install the package that has it."
        raise DeviceError(f"there is no driver for {url.scheme!r}", suggest(url.scheme, known, remedy))
    return (reader or _read_added)(Draft(text, url, wires, shadow=shadow))


def added_drivers() -> Mapping[str, "EntryPoint"]:
    """Those of other packages, by scheme. None is imported until a device is opened."""
    from importlib.metadata import entry_points  # It is large, and most stations never need it.

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def _read_added(draft: Draft) -> Device[Url]:
    """Its settings are the URL, with whatever is left of the query."""
    watchdog_s = draft.watchdog_s() if "watchdog_s" in draft.options.left else None
    url, rest = draft.url, dict(draft.options.left)
    draft.options.left.clear()
    return draft.device(Url(url.scheme, url.user, url.host, url.port, url.path, rest), watchdog_s)


def misfits(
    station: Station, name: str, url: str, others: Mapping[str, str], *, shadow: bool = False
) -> Iterator[DeviceError]:
    """What is wrong with this device for this object, given the URLs that other objects have."""
    try:
        device = read_device(url, wires_of(station.part_of(name), name), shadow=shadow)
    except DeviceError as error:
        yield error
        return
    if device is None:
        return
    seats = station.plan.placement.seats
    for other, found in _devices(station, others):
        yield from clashes(device, {other: found})
        if (pins := device.pins & found.pins) and seats[name].host == seats[other].host:
            yield DeviceError(f"pin {min(pins)} already belongs to {other}", "Give each object its own.")


def _devices(station: Station, urls: Mapping[str, str]) -> Iterator[tuple[str, Device[Any]]]:
    for name, url in urls.items():
        with suppress(DeviceError):  # An edit to the station file has spoilt it, so it is not in use.
            if url != SIMULATED and (device := read_device(url, wires_of(station.part_of(name), name))):
                yield name, device


def clashes(device: Device[Any], others: Mapping[str, Device[Any]]) -> Iterator[DeviceError]:
    """`others` are the station's other devices, by object."""
    for name, other in others.items():
        if shared := device.uses & other.uses:
            yield DeviceError(f"{min(shared)} is already an output of {name}", "Give each object its own.")
        elif _share_a_watchdog(device, other) and (is_supervised(device.url) or is_supervised(other.url)):
            cause = f"{name} also writes to {device.watchdog_of}, so either would keep the other's watchdog fed"
            yield DeviceError(cause, "Give each object with outputs its own coupler, or both unsupervised=1 (L11).")


def _share_a_watchdog(one: Device[Any], other: Device[Any]) -> bool:
    return one.watchdog_of is not None and one.watchdog_of == other.watchdog_of
