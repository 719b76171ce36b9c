"""D1, D3: the lines that this station shares with the next ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from blockpost.protocol.codec import as_data, read
from blockpost.protocol.commands import ChangeDirection, Command, RefusedError, Reply, Sealed, WorkLine
from blockpost.protocol.messages import LineReport, Token, Way
from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.between.key_staff import next_station_heard, staff_in
from blockpost.services.interlocking.between.token import End, Facts, Wish
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, refuse_if_any
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route
from blockpost.topology.station import Station

SEAL_STANDS_S = 120.0
"""For the other end to give its own."""
_NEEDS: Mapping[Wish, tuple[str, bool | None, str]] = {
    "consent": ("free", None, "is not free"),
    "confirm_arrival": ("occupied", True, "has no train on its way here"),
    "return_consent": ("consent", True, "has no unused consent for this station"),
}
"""For each command: the phase, whether this end must hold the turn, and the refusal otherwise."""


@dataclass
class Shared:
    end: End
    entered: bool = False
    """D3: this half has been seen occupied under the consent that stands."""
    sealed: Way | None = None
    sealed_until: float = 0.0
    wish: Wish | None = None
    wished_until: float = 0.0


class SharedLines(Rule):
    """A one-way line with blocks needs none of this: its codes do all the work."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        lines = ((yard.station.lines[name], join) for name, join in yard.station.plan.joins.items())
        self._lines = {
            line.id: Shared(End(join.first, line.has_blocks, None))
            for line, join in lines
            if line.way == "both" or not line.has_blocks
        }
        for name in self._lines:
            self._save(name)  # If the journal was lost, the next start must not take it for a new one.

    @staticmethod
    def applies(station: Station) -> bool:
        return bool(station.plan.joins)

    def restore(self, records: Mapping[str, Any]) -> None:
        for name, shared in self._lines.items():
            record = records.get(f"token:{name}", {"token": None, "fresh": True})
            same_line = record.get("shape", self._shape(name)) == self._shape(name)
            token = read(Token, record["token"]) if record["token"] and same_line else None
            shared.end = shared.end._replace(token=token, fresh=record["fresh"])
            shared.entered = bool(token and record.get("entered"))
            self._save(name)

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, WorkLine):
            return None
        name = command.line
        shared = known(self._lines, name, "shared line")
        refuse_if_any(self._against_wish(name, command.action))
        shared.wish, shared.wished_until = command.action, self.yard.clock.now + self.yard.timing.setting_s
        self.yard.ledger.note(name, command.action.replace("_", " "), "D3", who=command.who)
        return Reply(True)

    def _against_wish(self, name: str, wish: Wish) -> Obstacles:
        end, (phase, holding, lack) = self._lines[name].end, _NEEDS[wish]
        if end.blocks:
            yield Obstacle("D3", f"line {name} has automatic block, and needs no consent", (name,))
        elif unknown := list(self._unknown(name)):
            yield from unknown
        elif end.token is None or end.token.phase != phase or holding not in (None, end.holds):
            yield Obstacle("D3", f"line {name} {lack}", (name,))
        elif wish == "consent" and "in" not in self.yard.station.lines[name].directions:
            yield Obstacle("D3", f"no train comes in on line {name}", (name,))
        else:
            yield from self._departures(name) if wish == "return_consent" else self._not_clear(name, "D3")

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, ChangeDirection):
            return None
        name, way = command.line, command.to
        shared = known(self._lines, name, "shared line")
        if way not in self.yard.station.lines[name].directions:
            raise RefusedError(f"no train runs {way} on line {name}", "D1", (name,))
        refuse_if_any(self._against_seal(name, way))

        def seal() -> None:
            shared.sealed, shared.sealed_until = way, self.yard.clock.now + SEAL_STANDS_S
            self.yard.ledger.touch(name)

        text = f"change of line {name} to {way}, if the next station agrees within {SEAL_STANDS_S:g} s"
        return SealedAction(name, text, "D1", seal)

    def _against_seal(self, name: str, way: Way) -> Obstacles:
        """A seal overrides what the track circuits read, and nothing else."""
        yield from self._quarantined(name)
        yield from staff_in(self.yard, name)
        if way == "in":
            yield from self._departures(name)

    def _quarantined(self, name: str) -> Obstacles:
        """L10: a departure that the journal has lost may be anywhere on the line, or on a route onto it."""
        station = self.yard.station
        leading = (section for route in station.routes.values() if route.line == name for section in route.sections)
        sections = dict.fromkeys((*station.lines[name].sections, *leading))
        if held := tuple(section for section in sections if section in self.yard.quarantined):
            yield Obstacle("L10", f"{', '.join(held[:8])} must be freed by emergency release", held)

    def against_setting(self, route: Route) -> Obstacles:
        if (shared := self._lines.get(route.line or "")) is None or route.line is None:
            return
        name, far = route.line, self._far(route.line)
        if unknown := list(self._unknown(name)):
            yield from unknown
        elif not shared.end.blocks:
            yield from self._no_consent(name, ("consent",))
        elif not shared.end.holds:
            yield from self._not_clear(name, "D1")
            if far and far.departure:
                yield Obstacle("D1", f"the next station has a departure locked onto line {name}", (name,))

    def against_signal(self, working: Working) -> Obstacles:
        name = working.route.line or ""
        if (shared := self._lines.get(name)) is None:
            return
        far = self._far(name)
        if not shared.end.may_send(far):
            coming = far is not None and shared.end.blocks
            yield Obstacle("D1" if shared.end.blocks else "D3", f"line {name} is not ours to send on", (name,), coming)
        elif far and not far.clear and not shared.end.blocks:
            yield Obstacle("D3", f"the far half of line {name} is not clear", (name,))

    def against_authority(self, working: Working) -> Obstacles:
        """Only the train that has used a consent is still in its route."""
        name = working.route.line or ""
        if name in self._lines and not self._lines[name].end.blocks:
            yield from self._no_consent(name, ("consent", "used"))

    def _unknown(self, name: str) -> Obstacles:
        if (far := self._far(name)) is None:
            yield from next_station_heard(self.yard, name)
        elif self._lines[name].end.token is None or far.token is None:
            yield Obstacle("D1", f"the direction of line {name} is unknown, until both ends seal a change", (name,))

    def _no_consent(self, name: str, phases: tuple[str, ...]) -> Obstacles:
        end = self._lines[name].end
        if not (end.holds and end.token and end.token.phase in phases):
            yield Obstacle("D3", f"the next station has not consented to a train on line {name}", (name,))

    def _not_clear(self, name: str, rule: str) -> Obstacles:
        yard, far = self.yard, self._far(name)
        yield from conditions.sections_clear(yard, yard.station.lines[name].sections, rule)
        if self._is_locked(name):
            yield Obstacle(rule, f"line {name} is locked", (name,))
        if far and not far.clear:
            yield Obstacle(rule, f"the far half of line {name} is not clear", (name,))

    def _is_locked(self, name: str) -> bool:
        yard, sections = self.yard, self.yard.station.lines[name].sections
        used = any(section in yard.authorities or section in yard.quarantined for section in sections)
        return used or name in yard.barred or name in yard.staffs_out

    def _departures(self, name: str) -> Obstacles:
        for working in self.yard.departures_onto(name):
            yield Obstacle("D1", f"route {working.id} is locked onto line {name}", (working.id,))

    def track_changed(self, track: Track, change: Change) -> None:
        line = self.yard.station.line_of.get(track.id)
        if line is None or line.id not in self._lines or change not in ("entered", "shunted"):
            return
        shared = self._lines[line.id]
        if shared.end.token and shared.end.token.phase == "consent" and not shared.entered:
            shared.entered = True
            if not shared.end.holds:  # The holder journals it as a used consent, and that step must not wait.
                self._save(line.id)

    def _may_be_entered(self, name: str) -> bool:
        """D3: a train that was let go could cross a silent half unseen. After a restart every half is silent."""
        yard, shared, far = self.yard, self._lines[name], self._far(name)
        if shared.entered or (far and far.entered and shared.end.agrees(far)):
            return True
        let_go = any(working.ever_cleared for working in yard.departures_onto(name))
        return let_go and any(yard.tracks[one].reading == "unknown" for one in yard.station.lines[name].sections)

    def advance(self) -> None:
        for name, shared in self._lines.items():
            if self.yard.ledger.on_disk(f"token:{name}"):
                self._lapse(name, shared)
                self._step(name, shared)

    def _lapse(self, name: str, shared: Shared) -> None:
        yard = self.yard
        if shared.sealed and any(staff_in(yard, name)):
            shared.sealed = None
            yard.ledger.note(name, "the sealed change is void, since the key staff is out", "D2", "warning")
        if shared.sealed and (
            shared.end.is_as_sealed(self._facts(name), self._far(name)) or yard.clock.reached(shared.sealed_until)
        ):
            shared.sealed = None
            yard.ledger.touch(name)
        if shared.wish and yard.clock.reached(shared.wished_until):
            yard.ledger.note(name, f"{shared.wish.replace('_', ' ')} did not go through", "D3", "warning")
            shared.wish = None

    def _step(self, name: str, shared: Shared) -> None:
        yard, before = self.yard, shared.end
        shared.end = end = before.step(self._facts(name), self._far(name))
        if end.token != before.token:
            shared.entered = False
            if shared.wish and end.token and end.token.phase != _NEEDS[shared.wish][0]:
                shared.wish = None
            self._save(name)
            yard.ledger.note(name, f"line is {self._in_words(end)}", "D1" if end.blocks else "D3")
        if end.facing != before.facing:
            yard.ledger.changes += 1
            yard.ledger.touch(name)
            if yard.station.lines[name].way == "both":
                yard.directions[name] = end.facing

    def give_orders(self) -> None:
        yard = self.yard
        for centre, neighbour in yard.next_stations.items():
            own = (name for name, join in yard.station.plan.joins.items() if join.centre == centre)
            neighbour.tell({name: self._report(name) for name in own if yard.ledger.on_disk(f"token:{name}")})

    def _report(self, name: str) -> LineReport:
        shared = self._lines.get(name)
        report = shared.end.report(self._facts(name), self._far(name)) if shared else LineReport()
        return replace(report, staff_out=name in self.yard.staffs_out, entered=bool(shared and shared.entered))

    def heard(self, name: str) -> None:
        for line, join in self.yard.station.plan.joins.items() if name in self.yard.next_stations else ():
            if join.centre == name:
                self.yard.ledger.touch(line)

    def _far(self, name: str) -> LineReport | None:
        return self.yard.far_end(name)

    def _facts(self, name: str) -> Facts:
        yard, shared, line = self.yard, self._lines[name], self.yard.station.lines[name]
        blocks = (yard.blocks[section] for section in line.sections if line.has_blocks)
        return Facts(
            clear=all(yard.tracks[section].clear for section in line.sections) and not self._is_locked(name),
            departure=bool(yard.departures_onto(name)),
            entered=not line.has_blocks and self._may_be_entered(name),
            dark=shared.end.facing is None and all(block.proved_without_direction for block in blocks),
            sealed=shared.sealed,
            wish=shared.wish,
        )

    def _shape(self, name: str) -> list[object]:
        """A record means nothing once the line file joins this end otherwise."""
        end = self._lines[name].end
        return [self.yard.station.plan.joins[name].line, end.first, end.blocks]

    def _save(self, name: str) -> None:
        shared = self._lines[name]
        record = {"token": as_data(shared.end.token), "fresh": shared.end.fresh, "entered": shared.entered}
        self.yard.ledger.save(f"token:{name}", {**record, "shape": self._shape(name)})

    @staticmethod
    def _in_words(end: End) -> str:
        ours, theirs = _WORDS[end.token.phase] if end.token else ("unknown", "unknown")
        return ours if end.holds else theirs

    def view(self, name: str) -> Mapping[str, Any]:
        if name not in self.yard.station.plan.joins:
            return {}
        view: dict[str, Any] = {"next_station": "up" if self._far(name) else "down"}
        if shared := self._lines.get(name):
            view |= {"state": self._in_words(shared.end), "sealed": shared.sealed}
        return view

    def alarms(self, name: str) -> Iterator[str]:
        if name not in self._lines or (far := self._far(name)) is None:
            return
        ends = self._lines[name].end, far
        starting = all(end.fresh or (end.token and end.token.turn == 0) for end in ends)
        if not starting and not all(end.token for end in ends):
            yield "its direction is unknown, until both ends seal a change (D1)"


_WORDS = {
    "open": ("ours", "theirs"),
    "free": ("free", "free"),
    "consent": ("consent received", "consent given"),
    "used": ("train sent", "train coming"),
    "occupied": ("train coming", "train sent"),
}
"""For each phase: at the end that holds the turn, and at the other."""
