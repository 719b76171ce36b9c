"""D2: while a line's key staff is out, as with a works train, neither end signals a departure onto it."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.commands import LOST_JOURNAL, Command, KeyStaff, RefusedError, Reply
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, journal_writable, refuse_if_any
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.restart import keyed
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route


def staff_in(yard: Yard, line: str) -> Obstacles:
    if line in yard.staffs_out or ((far := yard.far_end(line)) and far.staff_out):
        yield Obstacle("D2", f"the key staff of line {line} is out", (line,))


def next_station_heard(yard: Yard, line: str) -> Obstacles:
    if yard.far_end(line) is None:
        yield Obstacle("D1", f"the station beyond {line} is silent", (line,))


class KeyStaffs(Rule):
    """The train that carries the staff leaves under an authority (R14), so that is not held back."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._unwritten: dict[str, KeyStaff] = {}
        """By line. A staff moves only once that is on disk (L10)."""

    def restore(self, records: Mapping[str, Any]) -> None:
        self.yard.staffs_out = {
            line: who for line, who in keyed(records, "staff:").items() if line in self.yard.directions
        }

    def journal_lost(self) -> None:
        """The next station relies on this end's word that its staff is in."""
        for line in self.yard.station.plan.joins:
            self.yard.staffs_out[line] = LOST_JOURNAL
            self.yard.ledger.save(f"staff:{line}", LOST_JOURNAL)
            self.yard.ledger.note(line, "the key staff counts as out until it is replaced", "D2", "warning")

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, KeyStaff):
            return None
        yard, line = self.yard, known(self.yard.station.lines, command.line, "line")
        if command.out == (line.id in yard.staffs_out):
            raise RefusedError(f"the key staff of line {line.id} is {'out' if command.out else 'in'} already", "D2")
        refuse_if_any(journal_writable(yard))
        self._unwritten[line.id] = command
        yard.ledger.save(f"staff:{line.id}", command.who if command.out else None)
        return Reply(True)

    def advance(self) -> None:
        yard = self.yard
        for line in list(self._unwritten):
            if yard.ledger.on_disk(f"staff:{line}"):
                self._move(self._unwritten.pop(line))
            elif not yard.journal_writable:
                del self._unwritten[line]
                yard.ledger.save(f"staff:{line}", yard.staffs_out.get(line))

    def _move(self, command: KeyStaff) -> None:
        yard, line = self.yard, command.line
        if command.out:
            yard.staffs_out[line] = command.who
        else:
            del yard.staffs_out[line]
        yard.ledger.note(line, f"key staff {'withdrawn' if command.out else 'replaced'}", "D2", who=command.who)

    def against_signalled_setting(self, route: Route) -> Obstacles:
        if route.line:
            yield from staff_in(self.yard, route.line)
        if route.line and route.line in self.yard.station.plan.joins:
            yield from next_station_heard(self.yard, route.line)  # Its staff may be out.

    def against_signal(self, working: Working) -> Obstacles:
        return self.against_signalled_setting(working.route)

    def view(self, name: str) -> Mapping[str, Any]:
        return {"staff_out": self.yard.staffs_out[name]} if name in self.yard.staffs_out else {}
