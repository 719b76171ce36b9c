"""Certifying throws points and clears signals, so it must never touch what an interlocking is relying on."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from blockpost.ops.cli.remote import Remote
from blockpost.ops.errors import UserError
from blockpost.ops.live.state_folder import StateFolder, default_folders
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.url import DeviceError, is_simulated, split
from blockpost.topology.station import Station

_SETTING = re.compile(r"unsupervised|feedback|active|pull|invert|tls|ca_file|alive|ask.*|(.*\.)?(on|off|field)|.*_u?s")


def refuse_if_in_use(station: Station, name: str, device: Device[Any] | None, state: Path | None) -> None:
    """Asks every station that the other commands could find. One that cannot be asked counts as using it."""
    if state and device is None and StateFolder(state).is_running():
        raise UserError(f"a station is running in {state}, and would answer {name} too; stop it first")
    try:
        running = [(remote.url, remote.get("station"), remote.get("state")) for remote in _running(state)]
    except UserError as error:
        raise UserError(f"cannot tell whether a running station is using {name}: {error}") from None
    railways = station.plan.name, station.part_of(name).plan.name  # A line's, and that of the station's own panel.
    for url, layout, believed in running:
        for other, entry in layout["objects"].items():
            seen = believed["objects"].get(other, {})
            driver = seen.get("shadow") or seen.get("driver") or entry["driver"]
            same_object = layout["name"] in railways and other == name and not is_simulated(driver)
            if same_object or (device and _shares_hardware(device.url, driver)):
                raise UserError(f"the station at {url} is using {other} as {driver}; detach it, or stop the station")


def _running(state: Path | None) -> Iterator[Remote]:
    if os.environ.get("BLOCKPOST_URL"):
        yield Remote.find(None)
    for folder in (*([StateFolder(state)] if state else ()), *default_folders()):
        if folder.is_running():
            yield Remote.find(folder.path)


def _shares_hardware(first: str, second: str) -> bool:
    """One coupler or board, whose watchdog all its outputs share; or one pin, or one topic."""
    with suppress(DeviceError):
        ours, theirs = split(first), split(second)
        if (ours.scheme, ours.host, ours.port, ours.path) == (theirs.scheme, theirs.host, theirs.port, theirs.path):
            by_wire = ours.scheme in ("gpio", "mqtt")
            return not by_wire or bool(_addresses(ours.query) & _addresses(theirs.query))
    return False


def _addresses(query: Mapping[str, str]) -> set[str]:
    """A flag that is set is no pin 1, and a time is no pin at all."""
    return {value for key, value in query.items() if not _SETTING.fullmatch(key)}
