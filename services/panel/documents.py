"""The JSON documents of the HTTP API, made from what the panel's actor has been told."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.desk import Client
from blockpost.services.links import DISPATCHER, INTERLOCKING, SIGNALLER, WORLD
from blockpost.services.observer import Observer
from blockpost.services.panel import line_documents
from blockpost.services.panel.viewpoint import Viewpoint
from blockpost.services.silence import as_silent, as_silent_route

_UNMEASURED = {"round_trip_ms": None, "lease_ms": None}
_KEYED = ("objects", "routes", "lines", "modes", "services", "stations", "numbers")


def state(viewpoint: Viewpoint) -> dict[str, Any]:
    """With an interlocking gone, its locks and routes are as last heard, and everything else is unknown."""
    observer = viewpoint.observer
    client, stations = observer.interlocking, line_documents.stations(viewpoint)
    believed, links = client.topic("objects"), client.topic("links")
    silent = tuple(f"{name}/" for name, seen in stations.items() if seen["link"] != "up") if client.up else ("",)
    objects = {}
    for name, item in observer.station.plan.objects.items():
        seen = {"pid": None, **believed.get(name, {}), **links.get(name, {})}
        objects[name] = as_silent(item.object_kind, seen) | _UNMEASURED if name.startswith(silent) else seen
    alarms = client.topic("alarms") if client.up else {client.server: {"link lost": False}}
    summary, plan = client.topic("station"), observer.station.plan
    return {
        "station": plan.part.label if plan.part else plan.name,
        "interlocking": {
            **_link(observer, client),
            **summary.get("summary", {}),
            "rejected": summary.get("rejected", {}),
        },
        "stations": stations,
        "services": _services(viewpoint, links if client.up else {}, stations),
        "objects": objects,
        "routes": {
            name: as_silent_route(seen) if name.startswith(silent) else seen
            for name, seen in client.topic("routes").items()
        },
        "lines": {
            name: line_documents.as_unknown(seen) if name.startswith(silent) else seen
            for name, seen in client.topic("lines").items()
        },
        "modes": {name: seen for name, seen in client.topic("modes").items() if not name.startswith(silent)},
        "numbers": client.topic("numbers") if client.up else {},
        "alarms": [
            {"object": name, "text": text, "acknowledged": seen}
            for name, texts in alarms.items()
            for text, seen in texts.items()
        ],
    }


def _services(viewpoint: Viewpoint, links: Mapping[str, Any], stations: Mapping[str, Any]) -> dict[str, Any]:
    """The listening end of a link is the one that times it, so the interlocking's figures fill in the panel's."""
    observer, services = viewpoint.observer, {name: dict(seen) for name, seen in viewpoint.services.items()}
    for name, link in ((observer.interlocking.server, observer.name), (WORLD, WORLD), (observer.name, observer.name)):
        services[name] |= {key: links[link][key] for key in ("round_trip_ms", "transport") if link in links}
    services |= {f"{name}/{INTERLOCKING}": stations[name] for name in observer.station.parts}
    return services | {name: links[name] for name in (SIGNALLER, DISPATCHER) if name in links}


def world(observer: Observer) -> dict[str, Any]:
    client, plan = observer.world, observer.station.plan
    devices, summary = client.topic("devices"), line_documents.world_summary(observer)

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
        **{name: dict(believed[name]) for name in _KEYED},
        "passings": dict(observer.interlocking.topic("passings")),
        "alarms": {f"{alarm['object']}\n{alarm['text']}": alarm for alarm in believed["alarms"]},
        "events": {str(event["number"]): event for event in observer.interlocking.topic("events").values()},
        "devices": dict(physical.topic("devices")) if physical.up else {},
        "trains": {train["id"]: train for train in physical.topic("trains").values()} if physical.up else {},
        "summary": {INTERLOCKING: believed["interlocking"], WORLD: line_documents.world_summary(observer)},
    }


def _link(observer: Observer, client: Client) -> dict[str, Any]:
    return {"link": "up" if client.up else "down", "pid": observer.exchange.links[client.server].peer_about.get("pid")}
