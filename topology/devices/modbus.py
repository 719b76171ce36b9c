"""`modbus://HOST:PORT/UNIT?WIRE=NUMBER&...`: outputs are coils and inputs are discrete inputs, counted from 0."""

from collections.abc import Mapping
from dataclasses import dataclass

from blockpost.topology.devices.device import Device, Draft, check_distinct
from blockpost.topology.devices.url import DeviceError, Options, whole_number

Writes = tuple[tuple[int, int], ...]
"""Registers and their values, in order."""

_WRITE_COIL_ONLY = 1 << (5 - 1)
"""In WAGO's mask, function code n is bit n - 1. Reads must not count, or any reader would hold the outputs up."""


@dataclass(frozen=True)
class Watchdog:
    register: int
    """It holds the time."""
    unit_ms: float
    reset: Writes = ()
    """Before the time is set: they stop the watchdog, and clear a trip."""
    start: Writes = ()


WATCHDOGS: Mapping[str, Watchdog] = {
    "wago": Watchdog(0x1000, 100, reset=((0x1008, 0xAA55),), start=((0x1001, _WRITE_COIL_ONLY), (0x1003, 1))),
    "beckhoff": Watchdog(0x1120, 1, reset=((0x1121, 0xBECF), (0x1121, 0xAFFE), (0x1122, 0))),
}


@dataclass(frozen=True)
class Modbus:
    host: str
    port: int
    unit: int
    coils: Mapping[str, int]
    inputs: Mapping[str, int]
    watchdog: Watchdog | None


def read_modbus(draft: Draft) -> Device[Modbus]:
    host, port = draft.server("modbus://HOST:PORT/UNIT?WIRE=NUMBER", 502)
    unit = whole_number(draft.url.path or "1", "the unit", 0, 255)
    coils = {wire: _word(text, f"the coil of {wire}") for wire, text in draft.outputs.items()}
    inputs = {wire: _word(text, f"the input of {wire}") for wire, text in draft.inputs.items()}
    check_distinct(coils, "coil")
    check_distinct(inputs, "input")
    watchdog = _watchdog(draft.options)
    watchdog_s = draft.watchdog_s() if watchdog else None
    if watchdog and watchdog_s and not 1 <= watchdog_s * 1000 / watchdog.unit_ms <= 0xFFFF:
        cause = f"a register that counts in {watchdog.unit_ms:g} ms cannot hold {watchdog_s:g} s"
        raise DeviceError(cause, "Change watchdog_s, and the object's max_age_s if need be.")
    coupler = f"unit {unit} at {host}:{port}"
    return draft.device(
        Modbus(host, port, unit, coils, inputs, watchdog),
        watchdog_s,
        watchdog_remedy="Add watchdog=wago, watchdog=beckhoff or watchdog=REGISTER",
        uses=frozenset(f"coil {coil} of {coupler}" for coil in coils.values()),
        watchdog_of=coupler,
    )


def _watchdog(options: Options) -> Watchdog | None:
    given = options.text("watchdog")
    if given is None or given in WATCHDOGS:
        return WATCHDOGS.get(given or "")
    if not given[:1].isdigit():
        raise DeviceError(f"watchdog cannot be {given!r}", f"Give {', '.join(WATCHDOGS)} or a register's number.")
    return Watchdog(
        _word(given, "the watchdog's register"),
        options.number("watchdog_unit_ms", 1, 1000) or 1,
        _writes(options, "watchdog_reset"),
        _writes(options, "watchdog_start"),
    )


def _writes(options: Options, name: str) -> Writes:
    pairs = (pair.partition(":") for pair in (options.text(name) or "").split(",") if pair)
    return tuple((_word(at, f"a register in {name}"), _word(value, f"a value in {name}")) for at, _, value in pairs)


def _word(text: str, what: str) -> int:
    return whole_number(text, what, 0, 0xFFFF)
