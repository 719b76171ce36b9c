"""S6: the call-on. Its route is locked and proved as for an authority (R14), and it burns only while held."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from blockpost.protocol.commands import CallOn, Hold, RefusedError, Sealed
from blockpost.services.interlocking import commands, conditions
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route


@dataclass
class Armed:
    route: str
    who: str
    lapses_at: float | None = None
    """None until its route is proved. It lapses then, unless it has been lit."""
    automatic: bool = False
    """M12: it needs no button, and burns until its train has gone by."""


class CallingOn(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._armed: dict[str, Armed] = {}

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, CallOn):
            return None
        yard = self.yard
        route = known(yard.station.routes, command.route, "route")
        if not yard.station.plan.signals[route.entry].call_on:
            raise RefusedError(f"signal {route.entry} has no call-on lamp", "S6", (route.entry,))
        if route.id in yard.workings and not yard.workings[route.id].whole:
            raise RefusedError(f"route {route.id} is partly released", "S6", (route.id,))
        lock = commands.at_sight(yard, route, command.who)

        def arm() -> None:
            lock()
            self._armed[route.entry] = Armed(route.id, command.who)

        return SealedAction(route.entry, f"call-on at {route.entry} for route {route.id}", "S6", arm)

    def call_on_by_itself(self, route: Route, who: str) -> None:
        working = self.yard.workings.get(route.id)
        if route.entry not in self._armed and (working is None or working.whole):
            with suppress(RefusedError):
                commands.at_sight(self.yard, route, who)()
                self._armed[route.entry] = Armed(route.id, who, automatic=True)

    def against_holding(self, command: Hold) -> Obstacles:
        if command.button != "call_on":
            return
        armed = self._armed.get(command.object)
        if armed is None:
            yield Obstacle("S6", f"no call-on is sealed at {command.object[:80]!r}")
        elif armed.who != command.who:
            yield Obstacle("S6", f"only {armed.who} can hold this call-on")

    def takes_grant(self, working: Working) -> bool:
        armed = self._armed.get(working.route.entry)
        if armed is None or armed.route != working.id or armed.lapses_at is not None:
            return False
        armed.lapses_at = self.yard.clock.now + self.yard.timing.authority_s
        burns = "until its train has gone by" if armed.automatic else "while its button is held"
        self.yard.ledger.note(working.route.entry, f"call-on ready: it burns {burns}", "S6")
        return True

    def advance(self) -> None:
        yard = self.yard
        for name, armed in list(self._armed.items()):
            signal, held = yard.signals[name], armed.automatic or (name, "call_on") in yard.held_until
            if why := self._why_it_ends(name, armed, held):
                del self._armed[name]
                signal.call_on(False)
                yard.ledger.note(name, f"call-on over: {why}", "S6")
            elif held and armed.lapses_at is not None and not signal.order.call_on:
                yard.workings[armed.route].signal_off = False  # L7
                signal.call_on(True)
                yard.ledger.note(name, "call-on lit", "S6", "warning", armed.who)

    def _why_it_ends(self, name: str, armed: Armed, held: bool) -> str | None:
        yard = self.yard
        working, lit = yard.workings.get(armed.route), yard.signals[name].order.call_on
        if working is None or not working.at_sight or not working.whole:
            return "its route is no longer held for it"
        if armed.lapses_at is None:
            return None
        if obstacles := [*conditions.against_authority(yard, working), *conditions.linked(yard, (name,))]:
            return conditions.describe(obstacles)
        if armed.automatic and yard.tracks[working.route.rear].reading != "occupied":
            return "its train has gone"
        if lit:
            return None if held else "its button was let go"
        return "nobody held its button" if yard.clock.reached(armed.lapses_at) else None

    def view(self, name: str) -> Mapping[str, Any]:
        armed = self._armed.get(name)
        return {"call_on_for": armed.route, "call_on_by": armed.who} if armed else {}
