"""The panel's actor, with what only its own process can tell: who it is, and how its own links fare."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from blockpost.protocol.desk import Client
from blockpost.protocol.link import NEVER
from blockpost.services.observer import Observer

_SAMPLE_S = 1.0
"""A lease changes with every frame. Sampling it keeps a quiet station's feed quiet."""


class Viewpoint:
    def __init__(self, observer: Observer, now: Callable[[], float], about: Mapping[str, Any]) -> None:
        self.observer = observer
        self.services: dict[str, dict[str, Any]] = {}
        self._now = now
        self._about = about
        self._clients = (observer.interlocking, observer.world)
        self._up: set[str] = set()
        self._losses: Counter[str] = Counter()
        self._sample_at = -NEVER
        self.look()

    def look(self) -> None:
        """Call after each of the observer's steps."""
        now, up = self._now(), {client.server for client in self._clients if client.up}
        if up == self._up and now < self._sample_at:
            return
        self._losses.update(self._up - up)
        self._up, self._sample_at = up, now + _SAMPLE_S
        own = {"link": "up", **_process(self._about), "rejected": dict(self.observer.exchange.rejected)}
        self.services = {
            **{client.server: self._link(client, now) for client in self._clients},
            self.observer.name: own,
        }

    def _link(self, client: Client, now: float) -> dict[str, Any]:
        link = self.observer.exchange.links[client.server]
        return {
            "link": "up" if client.up else "down",
            **_process(link.peer_about),
            "round_trip_ms": link.round_trip_s and round(link.round_trip_s * 1000, 1),
            "lease_ms": round((link.lease_until - now) * 1000) if link.up else None,
            "rejected": dict(link.rejected),
            "link_losses": self._losses[client.server],
        }


def _process(about: Mapping[str, Any]) -> dict[str, Any]:
    return {"pid": about.get("pid"), "host": about.get("host")}
