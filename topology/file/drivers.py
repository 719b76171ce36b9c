"""Checks each object's `driver`."""

from collections.abc import Iterator

from blockpost.topology.devices.schemes import misfits
from blockpost.topology.devices.url import SIMULATED
from blockpost.topology.problems import Problem
from blockpost.topology.station import Station


def check_drivers(station: Station) -> Iterator[Problem]:
    sound: dict[str, str] = {}
    for name, item in station.plan.objects.items():
        if item.driver == SIMULATED:
            continue
        errors = list(misfits(station, name, item.driver, sound))
        for error in errors:
            where = (item.table, name, "driver")
            yield Problem(where, f"the driver of {name!r} cannot be used: {error.cause}", error.remedy)
        if not errors:
            sound[name] = item.driver
