"""One field object, between its link and its pins."""

import os
from time import ticks_add, ticks_diff, ticks_ms

from contacts import Contact
from guard import Guard
from lamps import Signal
from link import Link
from points import Points
from track import Track

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_KINDS: "dict[str, type[Signal | Points | Track]]" = {"signal": Signal, "points": Points, "track": Track}
_LACKS = {"cut_feed": "a feed test", "code": "pulse codes"}


class Node:
    def __init__(self, settings: "dict[str, Any]", outputs: dict[str, int], inputs: dict[str, int]) -> None:
        config, wires = settings["config"], settings["wires"]
        if config["kind"] not in _KINDS:
            raise ValueError("this node works points, a signal or a track circuit, and not a " + config["kind"])
        for wire in wires["outputs"]:
            feature = "reserve filaments" if wire.startswith("reserve_") else _LACKS.get(wire)
            if feature:
                raise ValueError("this object needs " + feature + ", which this node does not have")
        _check_pins(wires, outputs, inputs)
        self._max_age_ms: int = settings["max_age_ms"]
        room_ms = self._max_age_ms - 2 * settings["heartbeat_ms"]
        self.guard = Guard(outputs, wires["proceed_lamps"], wires["stop_lamps"], room_ms)
        lamps = wires["proceed_lamps"] + wires["stop_lamps"]
        self._contacts = {wire: Contact(number, wire in lamps) for wire, number in inputs.items()}
        self._object = _KINDS[config["kind"]](config)
        self.link = Link(settings, self._object.is_order, lambda: os.urandom(8))
        self._ticks, self._now = ticks_ms(), 0

    def now(self) -> int:
        """The board's ticks wrap every 12 days. This adds up their differences, and so never does."""
        ticks = ticks_ms()
        self._now += ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._now

    def work(self) -> None:
        """Read, decide and drive."""
        now, link, settled = self.now(), self.link, self.guard.settled()
        link.expire(now)
        order = link.order or {}
        inputs = {wire for wire, contact in self._contacts.items() if contact.energised(now)}
        status = self._object.decide(now, order, inputs, settled)
        status["order"] = order.get("order", 0)
        link.say(status)
        # With no lease only restrictive outputs remain, such as the red-yellow code.
        until = self._object.cut_at or (link.lease_until if order else now + self._max_age_ms)
        self.guard.drive(self._object.outputs, ticks_add(self._ticks, until - now))

    @property
    def busy(self) -> bool:
        """A throw is under way."""
        return self._object.cut_at is not None


def _check_pins(wires: dict[str, list[str]], outputs: dict[str, int], inputs: dict[str, int]) -> None:
    for side, pins, optional in (("outputs", outputs, wires["stop_lamps"]), ("inputs", inputs, [])):
        for wire in wires[side]:
            if wire not in pins and not wire.startswith("code_"):
                raise ValueError(f"board.json has no pin for {wire} in its {side}")
        for wire in pins:
            if wire not in wires[side] + optional:
                raise ValueError(f"board.json has {wire} in its {side}, and this object has no such wire")
    numbers = list(outputs.values()) + list(inputs.values())
    if len(set(numbers)) != len(numbers):
        raise ValueError("board.json gives one pin to two wires")
