"""D4: a station of a line is worked by its own operator or by the dispatcher, and never by both."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.commands import (
    ChangeDevice,
    ClearLatches,
    Command,
    HandOver,
    RefusedError,
    Reply,
    Sealed,
    SeizeControl,
)
from blockpost.services.interlocking.conditions import journal_writable, refuse_if_any
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.plan import Control

_WHO: Mapping[Control, str] = {"local": "its own operator", "dispatcher": "the dispatcher"}


def refuse_unless_in_control(yard: Yard, command: Command, source: Control) -> None:
    """Maintenance works no train, so it is open to either. A confirmation is judged as what it confirms."""
    if isinstance(command, SeizeControl):
        if source != "local":
            raise RefusedError("only the station's own operator can seize control", "D4")
    elif source != yard.control and not isinstance(command, ChangeDevice | ClearLatches):
        raise RefusedError(f"the station is under the control of {_WHO[yard.control]}", "D4")


class HandingOver(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._unwritten: tuple[Control, str] | None = None
        """To whom, and by whom. Control passes only once that is on disk (L10)."""

    def restore(self, records: Mapping[str, Any]) -> None:
        if self.yard.station.plan.part:
            self.yard.control = records.get("control", self.yard.control)

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, HandOver):
            return None
        self._check(command.station)
        refuse_if_any(journal_writable(self.yard))
        control: Control = "dispatcher" if self.yard.control == "local" else "local"
        self._write(control, command.who)
        return Reply(True, f"the station is under the control of {_WHO[control]}")

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, SeizeControl):
            return None
        self._check(command.station)
        if self.yard.control == "local":
            raise RefusedError("the station is under local control already", "D4")
        return SealedAction("interlocking", "seizure of control", "D4", lambda: self._write("local", command.who))

    def _check(self, station: str | None) -> None:
        if (part := self.yard.station.plan.part) is None:
            raise RefusedError("this station is part of no line, and has no dispatcher", "D4")
        if station not in (None, part.name):
            raise RefusedError(f"this is station {part.name}", "D4")

    def _write(self, control: Control, who: str) -> None:
        self._unwritten = control, who
        self.yard.ledger.save("control", control)

    def advance(self) -> None:
        yard = self.yard
        if self._unwritten and yard.ledger.on_disk("control"):
            self._give(*self._unwritten)
            self._unwritten = None
        elif self._unwritten and not yard.journal_writable:
            self._unwritten = None
            yard.ledger.save("control", yard.control)
            yard.ledger.note("interlocking", f"control stays with {_WHO[yard.control]}", "L10", "error")

    def _give(self, control: Control, who: str) -> None:
        """No lock and no signal changes, but a button that was held is no longer anybody's."""
        yard = self.yard
        yard.control = control
        yard.held_until = dict.fromkeys(yard.held_until, yard.clock.now)
        yard.ledger.note("interlocking", f"control passes to {_WHO[control]}", "D4", who=who)
