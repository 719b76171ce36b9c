"""How a link is faring, for operators. No decision rests on it."""

from collections.abc import Iterator
from typing import Any

from blockpost.protocol.link import Link, Listener
from blockpost.topology.placement import MQTT_PATH, ZMQ_PATHS


def details(link: Link, now: float) -> dict[str, Any]:
    pid, host, paths = link.peer_about.get("pid"), link.peer_about.get("host"), _paths(link, now)
    return {
        "pid": pid if isinstance(pid, int) else None,
        "host": host[:255] if isinstance(host, str) else None,
        "transport": "+".join(paths) or None,
        "paths": {name: "up" if working else "down" for name, working in paths.items()},
        "round_trip_ms": link.round_trip_s and round(link.round_trip_s * 1000, 1),
        "lease_ms": round((link.lease_until - now) * 1000) if link.up else None,
        "rejected": dict(link.rejected),
    }


def alarms(link: Link, now: float) -> Iterator[str]:
    if not link.up:
        return
    yield from (f"degraded: path {name} is down" for name, working in _paths(link, now).items() if not working)
    if isinstance(link, Listener) and link.rivals.present(now):
        yield "claimed by two processes; only the first is believed"


def _paths(link: Link, now: float) -> dict[str, bool]:
    """The object says which paths it has, so that it can be moved with no change here."""
    claimed = link.peer_about.get("paths")
    names = [name for name in (*ZMQ_PATHS, MQTT_PATH) if isinstance(claimed, list) and name in claimed]
    if len(names) == 1 or not link.up:
        return dict.fromkeys(names, link.up)
    return {name: link.paths.working(name, now - 2 * link.spec.max_age_s) for name in names}
