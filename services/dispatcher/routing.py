"""Which station a command is for."""

from collections.abc import Callable, Mapping
from typing import Any

from blockpost.protocol.commands import RefusedError, Reply
from blockpost.protocol.desk import Client

_NAMING_KEYS = (
    *("station", "route", "entry", "signal", "points", "throat", "track", "section", "sections"),
    *("zone", "crossing", "line", "object", "target"),
)
_FOR_ALL = ("acknowledge", "clear_latches", "fault")
_MAX_SEALS = 256

Answer = Callable[[Reply], None]


class Router:
    def __init__(self, stations: Mapping[str, Client]) -> None:
        self._stations = stations
        self._sealed_at: dict[str, str] = {}

    def send(self, body: Mapping[str, Any], answer: Answer) -> None:
        named = next((body[key] for key in _NAMING_KEYS if body.get(key)), None)
        named = str(named[0] if isinstance(named, list | tuple) else named or "")
        station = self._sealed_at.get(str(body.get("seal")), named.partition("/")[0])
        if station in self._stations:
            self._stations[station].ask(body, lambda reply: self._answered(station, reply, answer))
        elif body.get("do") in _FOR_ALL:
            self._send_to_all(body, answer)
        elif "seal" in body:
            raise RefusedError("that seal is unknown, used or too old; ask again", "R12")
        else:
            known = ", ".join(list(self._stations)[:8])
            raise RefusedError(
                f"{named[:80]!r} is at no station. On a line, write STATION/ID; the stations are: {known}"
            )

    def _answered(self, station: str, reply: Reply, answer: Answer) -> None:
        if reply.seal:
            self._sealed_at[reply.seal] = station
            if len(self._sealed_at) > _MAX_SEALS:
                del self._sealed_at[next(iter(self._sealed_at))]
        answer(reply)

    def _send_to_all(self, body: Mapping[str, Any], answer: Answer) -> None:
        """It is enough that one of them takes it."""
        replies: list[Reply] = []

        def gather(reply: Reply) -> None:
            replies.append(reply)
            if len(replies) == len(self._stations):
                answer(max(replies, key=lambda one: one.accepted))

        for client in self._stations.values():
            client.ask(body, gather)
