"""S9: troubles that are over too soon to be seen are kept for the maintainer, with object and time."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.commands import ClearLatches, Command, Reply
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.passage import Seen
from blockpost.services.interlocking.restart import keyed
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard

_BRIEF_S = 10.0


class Latches(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._latched: dict[str, dict[str, Any]] = {}
        """By object: the trouble, its route, its first and last time, and how often it has come."""
        self._detected: dict[str, None] = {}

    def restore(self, records: Mapping[str, Any]) -> None:
        self._latched = keyed(records, "latch:")

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, ClearLatches):
            return None
        names = [name for name in self._latched if command.object in (None, name)]
        if command.object is not None and not names:
            return Reply(False, f"nothing is latched at {command.object[:80]!r}")
        for name in names:
            del self._latched[name]
            self.yard.ledger.save(f"latch:{name}", None)
            self.yard.ledger.note(name, "latch cleared", "S9", who=command.who)
        return Reply(True)

    def track_changed(self, track: Track, change: Change) -> None:
        if change != "vacated" or not track.holds_vehicle or self.yard.clock.now > track.dropped_at + _BRIEF_S:
            return
        for working in self.yard.workings_over(track.id):
            if working.stage == "locked" and _was_no_train(working, track.id):
                self._latch(track.id, "brief track drop", working, track.dropped_at)

    def heard(self, name: str) -> None:
        yard = self.yard
        if (machine := yard.points.get(name)) is None or machine.status is None:
            return
        if machine.status.position != "undetected":
            self._detected[name] = None
        elif name in self._detected:
            del self._detected[name]
            held = (yard.workings.get(holder) for holder in yard.locks.holders(name, "lie"))
            if working := next((one for one in held if one and one.stage == "locked"), None):
                self._latch(name, "loss of detection", working, yard.clock.now)

    def cancelled(self, working: Working) -> None:
        yard = self.yard
        if working.ever_cleared and not all(yard.tracks[name].clear for name in working.route.approach):
            self._latch(working.route.entry, "cancellation with the approach occupied", working, yard.clock.now)

    def _latch(self, name: str, what: str, working: Working, moment: float) -> None:
        yard, at = self.yard, round(moment + self.yard.epoch_offset_s, 3)
        before = self._latched.get(name, {"first_at": at, "count": 0})
        self._latched[name] = {**before, "what": what, "route": working.id, "at": at, "count": before["count"] + 1}
        yard.ledger.save(f"latch:{name}", self._latched[name])
        yard.ledger.note(name, f"latched: {what} under route {working.id}", "S9", "warning")

    def view(self, name: str) -> Mapping[str, Any]:
        return {"latched": self._latched[name]} if name in self._latched else {}


def _was_no_train(working: Working, section: str) -> bool:
    route, passage = working.route, working.passage
    if section not in route.path_to_prove:
        return section in route.beside_path and working.whole and not any(passage.seen)
    index = route.sections.index(section)
    arrived = index == len(route.sections) - 1 and passage.entered_in_order(index)
    return passage.seen[index] < Seen.HANDED_ON and not arrived
