"""M1, M2, M4: train stops, and what a signal needs of the next one."""

from collections.abc import Iterator

from blockpost.protocol.commands import DarkenBlocks, Precaution, RefusedError, Sealed
from blockpost.services.interlocking import conditions, precautions
from blockpost.services.interlocking.believed.apparatus import BelievedApparatus
from blockpost.services.interlocking.believed.tracks import BlockSection
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Lowered, Yard
from blockpost.topology.route import Route
from blockpost.topology.sequence import braking_overlap, signals_ahead
from blockpost.topology.station import Station

_RETRY_S = 30.0
"""A lamp is proved only by lighting it, so a block that failed lamps hold at stop lowers its arm now and then."""


def _arms(yard: Yard) -> dict[str, BelievedApparatus]:
    """By signal or block."""
    return {at: yard.apparatus[stop.id] for stop in yard.station.plan.apparatus_of("train_stop") for at in stop.at}


def _is_dark(yard: Yard, name: str) -> bool:
    """M4. A barred block lights again, so that its red and its arm stop a train that ignores its code."""
    return precautions.stands(yard, "dark", name) and not yard.blocks[name].is_barred


class TrainStops(Rule):
    """An arm is lowered last, when nothing else holds its signal, and the signal then waits for it."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._arms = _arms(yard)
        self._retry_at: dict[str, float] = {}

    @staticmethod
    def applies(station: Station) -> bool:
        return bool(station.plan.apparatus_of("train_stop"))

    def against_signal(self, working: Working) -> Obstacles:
        for name in (working.route.entry, *(name for name, _ in self._passed(working.route))):
            if (arm := self._arms.get(name)) and not _is_down(arm):
                coming = arm.status is not None and not arm.status.failed
                yield Obstacle("M1", f"the train stop of {name} is not proved down", (arm.id,), passing=coming)

    def advance(self) -> None:
        """M2 reads why an arm is down, so that is decided with the routes."""
        yard, before = self.yard, self.yard.arms_lowered
        yard.arms_lowered = lowered = self._lowered()
        if lowered != before:
            yard.ledger.changes += 1
            for name in (name for name in self._arms if lowered.get(name) != before.get(name)):
                yard.ledger.touch(self._arms[name].id)

    def give_orders(self) -> None:
        for name, arm in self._arms.items():
            why = self.yard.arms_lowered.get(name)
            arm.feed(why is not None)
            if block := self.yard.blocks.get(name):
                block.hold("M1", on=not (why == "to_clear" and _is_down(arm)))

    def _lowered(self) -> dict[str, Lowered]:
        yard = self.yard
        lowered: dict[str, Lowered] = {}
        for working in yard.workings.values():
            clears = working.clear or self._is_ready(working)
            for name in self._passed_at_stop(working, clears=clears):
                lowered.setdefault(name, "at_stop")
            if clears:
                lowered[working.route.entry] = "to_clear" if working.route.kind == "train" else "at_stop"
        for name in (name for name in self._arms if name in yard.blocks):
            if self._may_clear(yard.blocks[name]):
                lowered[name] = "to_clear"
            elif name in yard.authorities or _is_dark(yard, name):
                lowered[name] = "at_stop"
        return {name: why for name, why in lowered.items() if name in self._arms}

    def _is_ready(self, working: Working) -> bool:
        asked = working.stage == "locked" and working.asked_until is not None and not working.at_sight
        return asked and all(item.rule == "M1" for item in conditions.against_signal(self.yard, working))

    def _passed_at_stop(self, working: Working, *, clears: bool) -> Iterator[str]:
        """Those along the route stay down until the train has passed them. The entry's rises with red."""
        yard, route = self.yard, working.route
        at_sight = route.entry in yard.authorities or yard.signals[route.entry].order.call_on
        if at_sight and working.at_sight and working.whole:
            yield route.entry
        if clears or (working.ever_cleared and not any(conditions.nothing_being_released(working))):
            yield from (name for name, section in self._passed(route) if section in working.held)

    def _passed(self, route: Route) -> Iterator[tuple[str, str]]:
        """The other signals on its path, whichever way they face, each with the section that ends there."""
        plan = self.yard.station.plan
        for run, onward in zip(route.runs, route.runs[1:], strict=False):
            for signal in (plan.signal_ahead.get(run.id), plan.signal_ahead.get(plan.graph.back(onward).id)):
                if signal and signal.id in self._arms:
                    yield signal.id, run.section

    def _may_clear(self, block: BlockSection) -> bool:
        yard = self.yard
        if block.cannot_show_proceed and block.id not in self._retry_at:
            self._retry_at[block.id] = yard.clock.now + _RETRY_S
        if block.id in self._retry_at:
            if not yard.clock.reached(self._retry_at[block.id]):
                return False
            del self._retry_at[block.id]
        return block.would_clear(but_for="M1")


class NextSignals(Rule):
    """A train that passes the next signal at red must be tripped, and have room to stop."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        plan, lines = yard.station.plan, yard.station.lines
        self._arms = _arms(yard)
        self._ahead = signals_ahead(plan, lines)
        self._beyond_first = {
            name: braking_overlap(plan, line.outward[0]) for name, line in lines.items() if line.has_blocks
        }

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.braking_overlaps

    def against_signal(self, working: Working) -> Obstacles:
        route = working.route
        if route.kind == "train" and route.next_signal:
            yield from self._protects(route.next_signal, was_clear=working.clear)
            yield from self._room_beyond_first_block(route)

    def against_clearing(self, route: Route) -> Obstacles:
        if route.kind == "train" and route.next_signal:
            yield from self._held_down(route.next_signal)
        yield from self._room_beyond_first_block(route)

    def _room_beyond_first_block(self, route: Route) -> Obstacles:
        """A route's own overlap is among its locks (R6). That beyond the first block's signal is not."""
        return conditions.sections_clear(self.yard, self._beyond_first.get(route.line or "", ()), "M2")

    def advance(self) -> None:
        yard = self.yard
        for name, block in yard.blocks.items():
            direction = yard.directions[yard.station.line_of[name].id]
            ahead = self._ahead.get((name, direction)) if direction else None
            room = ahead is None or all(yard.tracks[section].clear for section in ahead.overlap)
            unprotected = ahead is not None and any(self._protects(ahead.signal, was_clear=not block.is_held))
            block.hold("M2", on=not room or unprotected)

    def _protects(self, name: str, *, was_clear: bool) -> Obstacles:
        """A signal that is clear already allows the arm ahead its time to rise."""
        yard, arm = self.yard, self._arms.get(name)
        signal = yard.signals.get(name) or yard.blocks[name]
        if _is_dark(yard, name):
            return
        if not signal.is_lit:
            yield Obstacle("M2", f"the next signal, {name}, is not proved", (name,))
        elif (why := yard.arms_lowered.get(name)) == "at_stop":
            yield from self._held_down(name)
        elif arm and arm.state != "up":
            obeys = arm.status is not None and not arm.status.failed
            if not (obeys and (was_clear or why == "to_clear")):
                yield Obstacle("M2", f"the train stop of {name} is not proved up", (arm.id,), passing=obeys)

    def _held_down(self, name: str) -> Obstacles:
        if self.yard.arms_lowered.get(name) == "at_stop" and not _is_dark(self.yard, name):
            yield Obstacle("M2", f"the train stop of {name} is held down at red", (self._arms[name].id,))


class DarkBlocks(Rule):
    """M4: trains then run on speed codes alone."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._darkened: dict[str, None] = {}
        """Blocks that are, or have been."""

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, DarkenBlocks):
            return None
        yard = self.yard
        if not yard.station.plan.options.speed_codes:
            raise RefusedError("without speed codes, trains have nothing but the signals", "M4")
        line = known(yard.station.lines, command.line, "line")
        if not line.has_blocks:
            raise RefusedError(f"line {line.id} has no block signals", "M4", (line.id,))

        def darken() -> None:
            for block in line.sections:
                precautions.impose(yard, "dark", block, command.who)

        return SealedAction(line.id, f"darkening of the block signals of line {line.id}", "M4", darken)

    def precaution_changed(self, precaution: Precaution, name: str, *, on: bool) -> None:
        if precaution == "dark":
            self._darkened[name] = None

    def give_orders(self) -> None:
        for name in self._darkened:
            self.yard.blocks[name].darken(_is_dark(self.yard, name))


def _is_down(arm: BelievedApparatus) -> bool:
    return arm.order.fed and arm.state == "down"
