"""The JSON documents of the HTTP API, made from what the panel's actor has been told."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.desk import Client
from blockpost.services.links import INTERLOCKING, PANEL, SIGNALLER, WORLD
from blockpost.services.observer import Observer
from blockpost.services.panel.viewpoint import Viewpoint

_SILENT_TRACK = {"occupied": True, "reading": "unknown", "locked": True, "code": None}
_SILENT_SIGNAL = {"aspect": "dark", "proceed": False, "call_on": False}
_SILENT: Mapping[str, Mapping[str, Any]] = {
    "track": _SILENT_TRACK,
    "block": {**_SILENT_TRACK, **_SILENT_SIGNAL},
    "signal": _SILENT_SIGNAL,
    "points": {"position": "undetected", "moving": None, "waiting": False, "locked": True},
    "crossing": {
        "closed": False,
        "warning": False,
        "barrier": None,
        "health": "emergency",
        "white": False,
        "train_signal": None,
    },
}
"""How each kind is shown when the interlocking itself is gone (L5)."""
_SILENT_APPARATUS = {"state": "unknown"}
_UNMEASURED = {"round_trip_ms": None, "lease_ms": None}


def state(viewpoint: Viewpoint) -> dict[str, Any]:
    """With the interlocking gone, locks and routes are as last heard, and everything else is unknown."""
    observer = viewpoint.observer
    client = observer.interlocking
    believed, links = client.topic("objects"), client.topic("links")
    objects = {}
    for name, item in observer.station.plan.objects.items():
        seen = believed.get(name, {})
        if not client.up:
            locked = {"locked": seen["locked"]} if "locked" in seen else {}
            seen = {
                **seen,
                "kind": item.object_kind,
                "link": "down",
                **_SILENT.get(item.object_kind, _SILENT_APPARATUS),
                **locked,
            }
        objects[name] = {"pid": None, **seen, **links.get(name, {}), **({} if client.up else _UNMEASURED)}
    alarms = client.topic("alarms") if client.up else {INTERLOCKING: {"link lost": False}}
    summary = client.topic("station")
    return {
        "station": observer.station.plan.name,
        "interlocking": {
            **_link(observer, client),
            **summary.get("summary", {}),
            "rejected": summary.get("rejected", {}),
        },
        "services": _services(viewpoint, links if client.up else {}),
        "objects": objects,
        "routes": client.topic("routes"),
        "lines": client.topic("lines"),
        "alarms": [
            {"object": name, "text": text, "acknowledged": seen}
            for name, texts in alarms.items()
            for text, seen in texts.items()
        ],
    }


def _services(viewpoint: Viewpoint, links: Mapping[str, Any]) -> dict[str, Any]:
    """The listening end of a link is the one that times it, so the interlocking's figures fill in the panel's."""
    services = {name: dict(seen) for name, seen in viewpoint.services.items()}
    for name, link in ((INTERLOCKING, PANEL), (WORLD, WORLD), (PANEL, PANEL)):
        services[name] |= {key: links[link][key] for key in ("round_trip_ms", "transport") if link in links}
    return services | {name: links[name] for name in (SIGNALLER,) if name in links}


def world(observer: Observer) -> dict[str, Any]:
    client, plan = observer.world, observer.station.plan
    devices, summary = client.topic("devices"), client.topic("world")

    def of(*tables: Mapping[str, object]) -> dict[str, Any]:
        return {name: devices[name] for table in tables for name in table if name in devices}

    return {
        WORLD: {**_link(observer, client), "rejected": summary.get("rejected", {})},
        "signals": of(plan.signals, plan.blocks),
        "points": of(plan.points),
        "crossings": of(plan.crossings),
        "sections": of(plan.sections),
        "apparatus": of(plan.apparatus),
        "trains": sorted(client.topic("trains").values(), key=lambda train: train["id"]),
        "waiting": summary.get("waiting", []),
        "trains_completed": summary.get("trains_completed", 0),
        "violations": summary.get("violations", []),
    }


def events(observer: Observer, after: int, limit: int) -> list[dict[str, Any]]:
    recent = (event for event in observer.interlocking.topic("events").values() if event["number"] > after)
    return sorted(recent, key=lambda event: event["number"])[-limit:]


def tables(viewpoint: Viewpoint) -> dict[str, dict[str, Any]]:
    """All that a panel shows, as keyed rows, so that the feed can send just those that change."""
    observer = viewpoint.observer
    believed, physical = state(viewpoint), observer.world
    return {
        **{name: dict(believed[name]) for name in ("objects", "routes", "lines", "services")},
        "alarms": {f"{alarm['object']}\n{alarm['text']}": alarm for alarm in believed["alarms"]},
        "events": {str(event["number"]): event for event in observer.interlocking.topic("events").values()},
        "devices": dict(physical.topic("devices")) if physical.up else {},
        "trains": {train["id"]: train for train in physical.topic("trains").values()} if physical.up else {},
        "summary": {INTERLOCKING: believed["interlocking"], WORLD: dict(physical.topic("world"))},
    }


def _link(observer: Observer, client: Client) -> dict[str, Any]:
    return {"link": "up" if client.up else "down", "pid": observer.exchange.links[client.server].peer_about.get("pid")}
