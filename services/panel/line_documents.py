"""What the documents say of a line: all of it on the dispatcher's panel, and a station's share on its own."""

from collections.abc import Mapping
from typing import Any

from blockpost.services.observer import Observer
from blockpost.services.panel.viewpoint import Viewpoint

_UNHEARD = {"link": "down", "control": None, "ready": False, "round_trip_ms": None, "lease_ms": None}


def stations(viewpoint: Viewpoint) -> dict[str, dict[str, Any]]:
    """Who controls a station that cannot be heard is unknown: its operator may have seized it."""
    client, station = viewpoint.observer.interlocking, viewpoint.observer.station
    told = client.topic("stations")
    if own := station.plan.part:
        told = {own.name: {**viewpoint.services[client.server], **client.topic("station").get("summary", {})}}
    rows = {}
    for part in filter(None, (one.plan.part for one in station.centres.values())):
        seen = {"pid": None, "control": None, **told.get(part.name, {}), "label": part.label}
        rows[part.name] = seen if client.up and seen.get("link") == "up" else seen | _UNHEARD
    return rows


def as_unknown(line: Mapping[str, Any]) -> dict[str, Any]:
    """A key staff stays as last heard, as locks do."""
    unknown = {"direction": None, "state": "unknown", "sealed": None, "next_station": "down"}
    return {key: unknown.get(key, value) for key, value in line.items()}


def passings(observer: Observer) -> list[dict[str, Any]]:
    return sorted(observer.interlocking.topic("passings").values(), key=lambda row: row["time"])


def world_summary(observer: Observer) -> dict[str, Any]:
    summary, prefix = observer.world.topic("world"), observer.station.plan.prefix
    return {**summary, "waiting": [train for train in summary.get("waiting", ()) if train["line"].startswith(prefix)]}
