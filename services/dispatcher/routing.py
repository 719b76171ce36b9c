"""Which station a command is for."""

from collections.abc import Callable, Mapping
from typing import Any

from blockpost.protocol.commands import LINK_FAULTS, RefusedError, Reply
from blockpost.protocol.desk import Client

_NAMING_KEYS = (
    *("station", "route", "entry", "signal", "points", "throat", "track", "section", "sections"),
    *("zone", "crossing", "line", "mode", "object", "target"),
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
        known = ", ".join(list(self._stations)[:8])
        if station in self._stations and body.get("do") == "fault":
            self._send_fault(station, body, answer)
        elif station in self._stations:
            self._stations[station].ask(body, lambda reply: self._answered(station, reply, answer))
        elif body.get("do") in _FOR_ALL:
            self._send_to_all(body, answer)
        elif body.get("do") == "seize_control":
            raise RefusedError("only a station's own operator can seize control, at that station's panel", "D4")
        elif "seal" in body:
            raise RefusedError("that seal is unknown, used or too old; ask again", "R12")
        elif not named:
            raise RefusedError(f"the dispatcher must name a station, or something at one; the stations are: {known}")
        else:
            raise RefusedError(
                f"{named[:80]!r} is at no station. On a line, write STATION/ID; the stations are: {known}"
            )

    def _send_fault(self, station: str, body: Mapping[str, Any], answer: Answer) -> None:
        """A fault of all a station's links takes the answer with it, and then keeps out its own mending."""
        client, remedy = self._stations[station], "its links can be mended only at its own panel"
        if not client.up:
            raise RefusedError(f"station {station} is not heard, so {remedy}")
        cuts_us_off = body.get("target") in (station, client.server) and str(body.get("fault")) in LINK_FAULTS
        silence = Reply(True, f"station {station} has fallen silent; {remedy}")
        client.ask(body, lambda reply: answer(silence if cuts_us_off and not client.up else reply))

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
