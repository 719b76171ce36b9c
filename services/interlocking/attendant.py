"""X8: the attendant's panel of a level crossing."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from blockpost.protocol.commands import (
    CloseCrossing,
    Command,
    Hold,
    Precaution,
    ProtectCrossing,
    Reply,
    Sealed,
    SilenceBell,
)
from blockpost.services.interlocking import authorities, precautions
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.lines import Line
from blockpost.topology.route import Claim, Route

_HOLDER = "\0attendant"


class Attendant(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._protected_at: dict[str, float] = {}
        self._disturbed_at: dict[str, float] = {}
        """By protected crossing: the last new occupation that could be a train on its way to the road."""
        self._forced_open_at: dict[str, float] = {}
        self._attended: dict[str, None] = {}
        """Crossings whose order may hold something of the attendant's."""

    def restore(self, records: Mapping[str, Any]) -> None:
        """A protected crossing may have been held open until this moment."""
        self._forced_open_at = dict.fromkeys(self._protected_at, self.yard.clock.now)

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, CloseCrossing):
            return None
        return precautions.impose(self.yard, "closed", self._crossing(command.crossing), command.who)

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, SilenceBell | ProtectCrossing):
            return None
        name = self._crossing(command.crossing)
        precaution: Precaution = "bell_silenced" if isinstance(command, SilenceBell) else "protected"
        text = f"{precautions.WORDS[precaution][0]} at crossing {name}"
        return SealedAction(name, text, "X8", lambda: precautions.impose(self.yard, precaution, name, command.who))

    def _crossing(self, name: str) -> str:
        return known(self.yard.crossings, name, "crossing").id

    def against_holding(self, command: Hold) -> Obstacles:
        if command.button == "call_on":
            return
        name = self._crossing(command.object)
        self._attended[name] = None
        if command.button == "hold_barriers" and not self.yard.station.plan.crossings[name].barriers:
            yield Obstacle("X8", f"crossing {name} has no barriers", (name,))
        for route in self._routes_over(name) if command.button == "open" else ():
            yield Obstacle("X8", f"crossing {name} is held closed by route {route}", (name, route))

    def against_lifting(self, precaution: Precaution, name: str) -> Obstacles:
        yard = self.yard
        if precaution == "closed" and name in yard.authorities:
            yield Obstacle("R14", f"a train has authority to pass {name}", (name,))
        if precaution == "protected" and name in self._forced_open_at:
            warning_s = yard.station.plan.crossings[name].warning_s
            if self._opening(name) == "regardless" or yard.clock.now < self._forced_open_at[name] + warning_s:
                yield Obstacle("X3", f"crossing {name} was held open less than {warning_s:g} s ago", (name,))

    def against_signal(self, working: Working) -> Obstacles:
        for name in self._protected_at:
            if self._leads_to(working.route, name):
                yield Obstacle("X8", f"crossing {name} is protected", (name,))

    def against_authority(self, working: Working) -> Obstacles:
        """This ends a call-on too. A train that has left the road behind may go on."""
        for name in self._protected_at:
            if working.id in self._routes_over(name) or not working.held.keys().isdisjoint(
                self._line_sections_at(name)
            ):
                yield Obstacle("X8", f"crossing {name} is protected", (name,))

    def _leads_to(self, route: Route, name: str) -> bool:
        return name in route.crossings or not set(self._line_sections_at(name)).isdisjoint(route.sections)

    def _withdraw_authorities(self, name: str) -> None:
        """Those that no locked route stands behind, so that `against_authority` is never asked."""
        yard = self.yard
        for signal, granted in list(yard.authorities.items()):
            routes = [route for route in yard.station.routes_from.get(signal, ()) if granted.route in (None, route.id)]
            towards = signal in (name, *self._blocks_at(name)) or any(self._leads_to(route, name) for route in routes)
            if towards and granted.route not in yard.workings:
                authorities.withdraw(yard, signal, f"withdrawn: crossing {name} is protected")

    def precaution_changed(self, precaution: Precaution, name: str, *, on: bool) -> None:
        yard = self.yard
        if name in yard.crossings:
            self._attended[name] = None
        if precaution == "closed":
            (yard.locks.take if on else yard.locks.give_up)(_HOLDER, [Claim(name, "closed")])
        elif precaution == "protected":
            self._protected_at = {**self._protected_at, name: yard.clock.now}
            if on:
                self._withdraw_authorities(name)
            else:
                del self._protected_at[name]
            for block in self._blocks_at(name):
                yard.blocks[block].hold(name, on=on)

    def track_changed(self, track: Track, change: Change) -> None:
        for name in self._protected_at if change not in ("vacated", "cleared") else ():
            if track.id in (*self.yard.station.sections_at(name), *self._unguarded(name)):
                self._disturbed_at[name] = self.yard.clock.now

    def give_orders(self) -> None:
        yard = self.yard
        if not self._attended:
            return
        for name in self._attended:
            opening = self._opening(name)
            if "regardless" in (opening, yard.crossings[name].order.open):
                self._forced_open_at[name] = yard.clock.now
            yard.crossings[name].attend(
                opening=opening,
                hold_barriers=(name, "hold_barriers") in yard.held_until,
                silent=precautions.stands(yard, "bell_silenced", name),
                protect=name in self._protected_at,
            )
        self._cut_codes()
        held = {name for name, _ in yard.held_until}
        self._attended = {name: None for name in self._attended if name in held or yard.precautions.get(name)}

    def _opening(self, name: str) -> Literal["if_clear", "regardless"] | None:
        """Against its track circuits, only once trains have had R11's time to stop at its signals."""
        yard = self.yard
        if (name, "open") not in yard.held_until or self._routes_over(name) or name in yard.authorities:
            return None
        return "regardless" if self._trains_have_stopped(name) and not self._is_approached(name) else "if_clear"

    def _trains_have_stopped(self, name: str) -> bool:
        """As under R11, a new occupation starts the time again."""
        if (since := self._protected_at.get(name)) is None:
            return False
        since = max(since, self._disturbed_at.get(name, since))
        return self.yard.clock.reached(since + self.yard.timing.emergency_release_s)

    def _is_approached(self, name: str) -> bool:
        """By a train that its protection does not hold."""
        return (
            not all(self.yard.tracks[section].clear for section in self._unguarded(name))
            or self._is_approached_at_sight(name)
            or any(self._neighbour_may_send(line) for line in self._lines_at(name))
        )

    def _unguarded(self, name: str) -> list[str]:
        """The rest of each line that has no signal before the road. Its own sections are the attendant's to judge."""
        station = self.yard.station
        if station.signalled_at(name):
            return []
        sections = (section for line in self._lines_at(name) if not line.has_blocks for section in line.sections)
        return [section for section in sections if section not in station.sections_at(name)]

    def _neighbour_may_send(self, line: Line) -> bool:
        """The next station does not say whether its departure is signalled or at sight."""
        if line.id not in self.yard.station.plan.joins:
            return False
        far = self.yard.far_end(line.id)
        if far is None or far.departure:
            return True
        return not line.has_blocks and not (far.clear and far.token and far.token.phase == "free")

    def _is_approached_at_sight(self, name: str) -> bool:
        """R14: signals at stop do not hold a train that has been authorised onto the crossing's line."""
        yard, lines = self.yard, {track.line for track in self._on_lines(name)}
        blocks = (yard.station.line_of[signal].id for signal in yard.authorities if signal in yard.blocks)
        routes = (working.route.line for working in yard.workings.values() if working.at_sight)
        return not lines.isdisjoint((*blocks, *routes))

    def _cut_codes(self) -> None:
        """A block's code comes from the signal ahead of it, which may be the neighbour's."""
        yard, station = self.yard, self.yard.station
        sources = {self._source_of(block) for name in self._protected_at for block in self._blocks_at(name)}
        lines = {track.line for name in self._protected_at for track in self._on_lines(name)}
        yard.barred = tuple(
            name for name, line in station.lines.items() if name in sources or (name in lines and not line.has_blocks)
        )
        for name, block in yard.blocks.items():
            block.cut_code(name in sources)
        for name, signal in yard.signals.items():
            signal.cut_code(name in sources)

    def _source_of(self, block: str) -> str:
        station = self.yard.station
        line = station.line_of[block]
        runs = line.runs(self.yard.directions[line.id] or "in")
        beyond = runs[max(index for index, run in enumerate(runs) if run.section == block) + 1 :]
        signal = station.plan.signal_ahead.get(runs[-1].id)
        return beyond[0].section if beyond else signal.id if signal else line.id

    def _on_lines(self, name: str) -> Iterator[CrossedTrack]:
        return (track for track in self.yard.station.crossed_tracks[name] if track.line)

    def _lines_at(self, name: str) -> list[Line]:
        station = self.yard.station
        return [station.lines[track.line] for track in station.crossed_tracks[name] if track.line]

    def _line_sections_at(self, name: str) -> list[str]:
        graph = self.yard.station.plan.graph
        return list({run.section: None for track in self._on_lines(name) for run in graph.leaving[track.joint]})

    def _blocks_at(self, name: str) -> list[str]:
        return [section for section in self._line_sections_at(name) if section in self.yard.blocks]

    def _routes_over(self, name: str) -> list[str]:
        holders = self.yard.locks.holders(name, "closed")
        return [holder.lstrip("\0") for holder in holders if holder != _HOLDER]

    def alarms(self, name: str) -> Iterator[str]:
        if precautions.stands(self.yard, "bell_silenced", name):
            yield "degraded: the bell is silenced (X8)"
        if name in self._protected_at:
            yield "its signals are held at stop by the attendant (X8)"
