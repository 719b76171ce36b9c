"""D5: the stations' boards, copied onto one that has the same topics."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.desk import Board, Client
from blockpost.services.interlocking.store import RECENT_EVENTS
from blockpost.services.silence import as_silent, as_silent_route
from blockpost.topology.station import Station

_COPIED = ("objects", "routes", "lines", "modes", "alarms", "links")
_LINK_LOST = "link lost"


class Overview:
    def __init__(self, line: Station, board: Board) -> None:
        self._line = line
        self._board = board
        self._copied: dict[str, dict[tuple[str, str], None]] = {name: {} for name in line.parts}
        self._last_event = dict.fromkeys(line.parts, (0.0, 0))
        self._events = 0
        self._is_up: dict[str, bool] = {}
        self._summaries: dict[str, Mapping[str, Any]] = {}
        self._links: dict[str, Mapping[str, Any]] = {}
        self._losses = dict.fromkeys(line.parts, 0)
        for name in line.parts:
            self._go_silent(name, {})

    def take(self, client: Client) -> list[str]:
        """Returns the objects that may have changed."""
        station, changes = _station_of(client), client.take_changes()
        if not client.up:
            if not self._is_up.get(station):
                return []
            self._losses[station] += 1
            self._go_silent(station, client.topic("objects"))
            return list(self._line.parts[station].plan.objects)
        if not self._is_up.get(station):
            self._is_up[station] = True
            changes = {
                **self._copied[station],
                **{(topic, key): None for topic, own in client.topics.items() for key in own},
            }
        for topic, key in changes:
            if topic in _COPIED:
                self._copy(station, topic, key, client.topic(topic).get(key))
        self._copy_events(station, [client.topic("events").get(key) for topic, key in changes if topic == "events"])
        self._post_summary(station, client.topic("station").get("summary", {}))
        return [key for topic, key in changes if topic == "objects"]

    def post_station(self, client: Client, link: Mapping[str, Any]) -> None:
        station = _station_of(client)
        self._links[station] = link
        self._post_summary(station, self._summaries[station])

    def acknowledge(self, name: str | None) -> list[str]:
        """A lost link is the dispatcher's own alarm, which no station can take. Returns those that it applies to."""
        lost = (f"{station}/interlocking" for station, is_up in self._is_up.items() if not is_up)
        chosen = [one for one in lost if name in (None, one)]
        for one in chosen:
            self._board.post("alarms", one, {_LINK_LOST: True})
        return chosen

    def _go_silent(self, station: str, last_heard: Mapping[str, Any]) -> None:
        """Locks and routes stay as last heard, and everything else is unknown (L5)."""
        self._is_up[station] = False
        for name, item in self._line.parts[station].plan.objects.items():
            self._copy(station, "objects", name, as_silent(item.object_kind, last_heard.get(name, {})))
        for topic, key in list(self._copied[station]):
            if topic == "alarms":
                self._copy(station, topic, key, None)
            elif topic == "routes" and (route := self._board.topics.get(topic, {}).get(key)):
                self._copy(station, topic, key, as_silent_route(route))
        self._copy(station, "alarms", "interlocking", {_LINK_LOST: False})
        self._post_summary(station, {**self._summaries.get(station, {}), "ready": False})

    def _copy(self, station: str, topic: str, key: str, value: Any) -> None:
        self._copied[station][topic, key] = None
        self._board.post(topic, _on_the_line(station, key), value)

    def _copy_events(self, station: str, events: list[Any]) -> None:
        """A station that has lost its journal counts from 1 again, so an event is known by its time too."""
        for event in sorted(filter(None, events), key=lambda event: event["number"]):
            time, number = self._last_event[station]
            if event["number"] > number or event["time"] > time:
                self._last_event[station], self._events = (event["time"], event["number"]), self._events + 1
                ours = {**event, "number": self._events, "subject": _on_the_line(station, event["subject"])}
                self._board.post("events", str(self._events % RECENT_EVENTS), ours)

    def _post_summary(self, station: str, summary: Mapping[str, Any]) -> None:
        part = self._line.parts[station].plan.part
        link = {"link": "up" if self._is_up[station] else "down", "link_losses": self._losses[station]}
        row = {**self._links.get(station, {}), **summary, **link, "label": part and part.label}
        self._board.post("stations", station, row)
        if summary != self._summaries.get(station):
            self._summaries[station], all_of = summary, self._summaries.values()
            ready = self._board.topics.get("station", {}).get("summary", {}).get("ready")
            ready = ready or (len(all_of) == len(self._line.parts) and all(one.get("ready") for one in all_of))
            sealed = sum(one.get("sealed_actions", 0) for one in all_of)
            self._board.post("station", "summary", {"ready": ready, "sealed_actions": sealed})


def _station_of(client: Client) -> str:
    return client.server.partition("/")[0]


def _on_the_line(station: str, name: str) -> str:
    """What a station calls "interlocking" or "B/interlocking" is its own, or its own link to that."""
    return name if name.startswith(f"{station}/") else f"{station}/{name}"
