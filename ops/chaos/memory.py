"""The journal and the world's snapshot, kept in memory for a station that runs in virtual time."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from blockpost.services.interlocking.store import Event


class PowerCutError(Exception):
    """The process dies here, in the middle of whatever it was doing."""


class MemoryJournal:
    def __init__(self) -> None:
        self.readable = True
        self.writable = True
        self.log: list[Event] = []
        self._rows: dict[str, str] = {}
        self._cut: Literal["before", "after"] | None = None
        self._writes_left = 0

    def cut_power(self, when: Literal["before", "after"] | None, writes: int = 1) -> None:
        """At that many writes from now. Only those that change a lock or another record are counted."""
        self._cut, self._writes_left = when, writes

    def records(self) -> Mapping[str, Any] | None:
        if not self.readable:
            self.readable, self._rows = True, {}
            return None
        return {key: json.loads(value) for key, value in self._rows.items() if value != "null"}

    def events(self, limit: int) -> Sequence[Event]:
        return self.log[-limit:]

    def write(self, records: Mapping[str, Any], events: Sequence[Event]) -> bool:
        self._writes_left -= bool(records)
        cut = self._cut if self._writes_left <= 0 else None
        if self.writable and cut != "before":
            self._rows.update({key: json.dumps(value) for key, value in records.items()})
            self.log += events
        if cut:
            self._cut = None
            raise PowerCutError
        return self.writable


class MemoryKeeper:
    def __init__(self) -> None:
        self._state: Mapping[str, Any] | None = None

    def load(self) -> Mapping[str, Any] | None:
        return self._state

    def save(self, state: Mapping[str, Any]) -> None:
        self._state = state
