"""M7 to M11: automatic modes. They ask for routes as an operator would, and can do nothing that an operator cannot."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import Command, Reply, SetMode
from blockpost.services.actor import Level
from blockpost.services.interlocking import cancelling, conditions, setting
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, refuse_if_any
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.metro import giving_way, stabling
from blockpost.services.interlocking.metro.strands import Running
from blockpost.services.interlocking.restart import keyed
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.modes import Mode, ModeStep
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class Modes(Rule):
    """No mode outlasts a restart, since that is a fault too."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._modes = yard.station.plan.modes
        self._on: dict[str, list[Running]] = {}
        self._by: dict[str, str] = {}
        """Who last switched each mode."""
        self._stabled: dict[str, str] = {}
        """By section: who switched on the mode that left a train there."""
        self._cleared_at: dict[str, float] = {}
        """When each signal was last seen at proceed, or calling on."""
        for name in self._modes:
            yard.ledger.touch(name)

    @staticmethod
    def applies(station: Station) -> bool:
        return bool(station.plan.modes)

    def restore(self, records: Mapping[str, Any]) -> None:
        self._stabled = dict(keyed(records, "stabled:"))

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, SetMode):
            return None
        mode = known(self._modes, command.mode, "mode")
        if not command.on:
            self._by[mode.id] = command.who
            self._end(mode.id, "switched off", command.who)
            self.yard.ledger.touch(mode.id)
        elif mode.id in self._on:
            for running in self._on[mode.id]:
                running.halted = False
            self.yard.ledger.touch(mode.id)
        else:
            return self._switch_on(mode, command.who)
        return Reply(True)

    def _switch_on(self, mode: Mode, who: str) -> Reply:
        strands = [Running(mode.id, strand) for strand in mode.strands]
        refuse_if_any(self._in_conflict(mode))
        refuse_if_any(self._against_finishing(mode, strands))
        self._by[mode.id], self._on[mode.id] = who, strands
        self.yard.ledger.note(mode.id, "mode switched on", "M11", who=who)
        kept = self._take_signals(mode) if mode.once else []
        if kept:
            return Reply(True, f"{', '.join(kept)} stays set for the next train, so this applies to the train after")
        return Reply(True)

    def _take_signals(self, mode: Mode) -> list[str]:
        """Cancels the standing modes' routes that are in its way. Returns those that must stay."""
        standing = (one for name, strands in self._on.items() if not self._modes[name].once for one in strands)
        following = {running.step.route: running for running in standing if running.asked}
        kept = []
        for working in giving_way.routes_in_the_way(self.yard, mode):
            if working.id in following and giving_way.is_unapproached(self.yard, working):
                cancelling.cancel(self.yard, working, f"mode {mode.id}")
                following[working.id].gave_way = True
            else:
                kept.append(working.id)
        return kept

    def _against_finishing(self, mode: Mode, strands: list[Running]) -> Obstacles:
        if mode.once:
            yield from stabling.against_finishing(self.yard.station.routes, self._stabled, strands)

    def _in_conflict(self, mode: Mode) -> Obstacles:
        """Two of one sort may not work one signal. A one-shot move takes it from a standing mode."""
        for other in (self._modes[name] for name in self._on if self._modes[name].once == mode.once):
            if shared := sorted(self._signals(mode) & self._signals(other)):
                yield Obstacle("M11", f"mode {other.id} works {', '.join(shared)} already", (other.id, *shared))

    def _signals(self, mode: Mode) -> set[str]:
        return {self.yard.station.routes[name].entry for name in mode.routes}

    def withdrawn(self, working: Working) -> None:
        for name in [name for name in self._on if working.id in self._modes[name].routes]:
            self._end(name, f"ended: its route {working.id} was cancelled")

    def _end(self, name: str, text: str, who: str | None = None, level: Level = "info") -> None:
        if self._on.pop(name, None) is not None:
            self.yard.ledger.note(name, f"mode {text}", "M11", level, who)

    def track_changed(self, track: Track, change: Change) -> None:
        yard = self.yard
        if change == "cleared" and track.id in self._stabled:
            self._mark_stabled(track.id, None)
        for running in (one for strands in self._on.values() for one in strands if one.asked):
            if working := yard.workings.get(running.step.route):
                running.observe(yard, working, track, change)
                arrived = running.entered and change == "entered" and track.id == working.route.sections[-1]
                if arrived and running.step.stables:
                    self._mark_stabled(track.id, self._by[running.mode])

    def _mark_stabled(self, section: str, who: str | None) -> None:
        if who is None:
            del self._stabled[section]
        else:
            self._stabled[section] = who
        self.yard.ledger.save(f"stabled:{section}", who)
        self.yard.ledger.touch(section)

    def advance(self) -> None:
        """One-shot moves come first, and keep the standing modes off the signals that they have yet to use."""
        taken: set[str] = set()
        for mode in sorted((self._modes[name] for name in self._on), key=lambda mode: not mode.once):
            strands = [one for one in self._on[mode.id] if one.steps_left or not mode.once]
            if obstacles := list(self._against_finishing(mode, strands)):
                self._end(mode.id, f"ended: {conditions.describe(obstacles)}", level="warning")
                continue
            for running in strands:
                if running.asked:
                    self._follow(running)
                else:
                    self._ask(running, taken)
                self._call_on_if_held(mode, running, taken)
            if mode.once:
                steps = (step for one in strands for step in one.steps_left)
                taken |= {self.yard.station.routes[step.route].entry for step in steps}
            if not strands:
                self._end(mode.id, "done")

    def _ask(self, running: Running, taken: set[str]) -> None:
        yard, steps = self.yard, running.strand.steps
        for skipped in range(1 if running.strand.strict else len(steps)):
            step = steps[(running.done + skipped) % len(steps)]
            route = yard.station.routes[step.route]
            if not self._is_set(route):
                if running.halted or route.entry in taken or not self._is_due(step):
                    continue
                if not self._would_clear(route):
                    if self._is_worth_waiting_for(route):
                        return
                    continue
                setting.reserve(yard, route, f"mode {running.mode}")
            running.done, running.asked = running.done + skipped, True
            running.forget_passage()
            yard.ledger.note(running.mode, f"follows route {route.id}", "M11", "debug")
            return

    def _is_set(self, route: Route) -> bool:
        """By somebody else, for the train to come."""
        working = self.yard.workings.get(route.id)
        return bool(working and working.whole and (working.clear or working.asked_until or working.at_sight))

    def _would_clear(self, route: Route) -> bool:
        """A request is spent at the first refusal (R7), so it waits for the train ahead to be out of the way."""
        yard = self.yard
        if route.id in yard.workings or any(conditions.against_setting(yard, route, at_sight=False)):
            return False
        return not any(True for rule in yard.rules["against_clearing"] for _ in rule.against_clearing(route))

    def _is_worth_waiting_for(self, route: Route) -> bool:
        """Its destination is free, and another route is in the way for now."""
        crossed = any(item.rule == "R4" for item in conditions.no_conflicting_lock(self.yard, route.claims()))
        return crossed and self.yard.tracks[route.sections[-1]].reading == "clear"

    def _is_due(self, step: ModeStep) -> bool:
        yard = self.yard
        rear = yard.tracks[yard.station.routes[step.route].rear]
        if step.when == "always":
            return True
        right_train = rear.reading == "occupied" and (rear.id in self._stabled) == (step.when == "stabled")
        return right_train and yard.clock.reached(rear.dropped_at + step.after_s)

    def _follow(self, running: Running) -> None:
        yard, working = self.yard, self.yard.workings.get(running.step.route)
        if working is None or not working.held:
            running.asked, running.done = False, running.done + running.passed
            self._halt(running, running.halted or not (running.passed or running.gave_way))
            yard.ledger.changes += 1
            yard.ledger.touch(running.mode)
        elif working.clear:
            if yard.tracks[working.route.sections[0]].clear:
                running.forget_passage()
            self._halt(running, False)
        elif working.at_sight or running.has_failed(yard, working):
            self._halt(running, True)

    def _halt(self, running: Running, halted: bool) -> None:
        if halted != running.halted:
            running.halted = halted
            self.yard.ledger.touch(running.mode)

    def _call_on_if_held(self, mode: Mode, running: Running, taken: set[str]) -> None:
        """M12: only in through working, only once for each train, and never for one that a one-shot move awaits."""
        yard, route = self.yard, self.yard.station.routes[running.step.route]
        signal, rear = yard.signals[route.entry], yard.tracks[route.rear]
        if (
            not mode.call_on_after_s
            or running.step.when != "always"
            or not yard.station.plan.signals[signal.id].call_on
        ):
            return
        if signal.order.aspect or signal.order.call_on or signal.id in yard.authorities or signal.id in taken:
            self._cleared_at[signal.id] = yard.clock.now
            return
        held_since = max(rear.dropped_at, self._cleared_at.get(signal.id, 0.0))
        is_held = rear.reading == "occupied" and not (running.asked and running.entered)
        if is_held and yard.clock.reached(held_since + mode.call_on_after_s):
            self._cleared_at[signal.id] = yard.clock.now
            yard.ledger.changes += 1  # If it is refused, the next round books the next try.
            for rule in yard.rules["call_on_by_itself"]:
                rule.call_on_by_itself(route, f"mode {mode.id}")

    def view(self, name: str) -> Mapping[str, Any]:
        if name not in self._modes:
            return {"stabled": True, "stabled_by": self._stabled[name]} if name in self._stabled else {}
        strands = self._on.get(name, ())
        return {
            "on": name in self._on,
            "by": self._by.get(name),
            "next": [running.step.route for running in strands],
            "halted": [running.step.route for running in strands if running.halted],
        }

    def alarms(self, name: str) -> Iterator[str]:
        for running in self._on.get(name, ()):
            if running.halted:
                yield f"after a fault it does not set {running.step.route} again, until its signal is asked for (M7)"
