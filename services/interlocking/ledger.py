"""Everything that a round of the interlocking's decisions produces, waiting to be collected."""

from typing import Any

from blockpost.protocol.messages import Order
from blockpost.services.actor import Clock, Level, Note


class Ledger:
    def __init__(self, now: float) -> None:
        self.clock = Clock(now)
        self.orders: dict[str, Order] = {}
        self.notes: list[Note] = []
        self.unsaved: dict[str, Any] = {}
        """Records that are not yet on disk, by key. None deletes one."""
        self.touched: dict[str, None] = {}
        """Objects and routes that may look different to an operator."""
        self.stirred: dict[str, None] = {}
        """Those that have changed since the agenda last looked."""
        self.changes = 0

    def touch(self, name: str) -> None:
        self.touched[name] = self.stirred[name] = None

    def redraw(self, name: str) -> None:
        """For a change on which no decision rests."""
        self.touched[name] = None

    def note(
        self, subject: str, text: str, rule: str | None = None, level: Level = "info", who: str | None = None
    ) -> None:
        self.notes.append(Note(subject, text, level, rule, who))
        self.touch(subject)
        self.changes += 1

    def save(self, key: str, record: Any) -> None:
        self.unsaved[key] = record

    def on_disk(self, key: str) -> bool:
        """L10: nothing permissive may rest on a record before this is true."""
        return key not in self.unsaved
