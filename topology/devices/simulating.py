"""A station with its real devices taken out, for runs that inject faults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from blockpost.topology.devices.url import SIMULATED, is_simulated
from blockpost.topology.plan import OBJECT_TABLES, FieldObject, Plan
from blockpost.topology.station import Station

ItemT = TypeVar("ItemT", bound=FieldObject)


def real_objects(station: Station) -> list[str]:
    return [name for name, item in station.plan.objects.items() if not is_simulated(item.driver)]


def all_simulated(station: Station) -> Station:
    """An unsupervised device is simulated as one, so that the run shows what that costs (L11)."""
    return station.with_plan(_simulated_plan) if real_objects(station) else station


def _simulated_plan(plan: Plan) -> Plan:
    tables = {name: _simulated(getattr(plan, name)) for name in OBJECT_TABLES if name != "blocks"}
    return replace(plan, **tables)  # type: ignore[arg-type]


def _simulated(items: Mapping[str, ItemT]) -> dict[str, ItemT]:
    unsupervised = f"{SIMULATED}?unsupervised=1"
    return {name: replace(item, driver=SIMULATED if item.supervised else unsupervised) for name, item in items.items()}
