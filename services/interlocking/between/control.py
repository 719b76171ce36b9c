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
    def restore(self, records: Mapping[str, Any]) -> None:
        if self.yard.station.plan.part:
            self.yard.control = records.get("control", self.yard.control)

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, HandOver):
            return None
        self._check(command.station)
        self._give("dispatcher" if self.yard.control == "local" else "local", command.who)
        return Reply(True, f"the station is under the control of {_WHO[self.yard.control]}")

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, SeizeControl):
            return None
        self._check(command.station)
        if self.yard.control == "local":
            raise RefusedError("the station is under local control already", "D4")
        return SealedAction("interlocking", "seizure of control", "D4", lambda: self._give("local", command.who))

    def _check(self, station: str | None) -> None:
        if (part := self.yard.station.plan.part) is None:
            raise RefusedError("this station is part of no line, and has no dispatcher", "D4")
        if station not in (None, part.name):
            raise RefusedError(f"this is station {part.name}", "D4")

    def _give(self, control: Control, who: str) -> None:
        """No lock and no signal changes, but a button that was held is no longer anybody's."""
        yard = self.yard
        yard.control = control
        yard.held_until = dict.fromkeys(yard.held_until, yard.clock.now)
        yard.ledger.save("control", control)
        yard.ledger.note("interlocking", f"control passes to {_WHO[control]}", "D4", who=who)
