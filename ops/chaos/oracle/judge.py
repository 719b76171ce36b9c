"""Properties 1 to 5, and 7, judged inside the world's own process after each thing that happens there."""

from collections.abc import Iterator

from blockpost.ops.chaos.oracle.blame import Blame
from blockpost.ops.chaos.oracle.cabs import Cabs
from blockpost.ops.chaos.oracle.crossings import Crossings
from blockpost.ops.chaos.oracle.hidden import Hidden
from blockpost.ops.chaos.oracle.meetings import Meetings
from blockpost.ops.chaos.oracle.next_signals import NextSignals
from blockpost.ops.chaos.oracle.opposing import opposing_trains
from blockpost.ops.chaos.oracle.points import Points
from blockpost.ops.chaos.oracle.signals import Signals
from blockpost.ops.chaos.oracle.speed_codes import SpeedCodes
from blockpost.ops.chaos.oracle.train_stops import TrainStops
from blockpost.ops.chaos.oracle.vigilance import Vigilance
from blockpost.services.world.world import Violation, World

_SAME_EVENT_S = 60.0


class Oracle:
    """It is shown the world at every step and frame, so most checks run only when something has changed."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._hidden = Hidden(world)
        self._blame = Blame(world)
        self._meetings = Meetings(world, self._blame)
        self._points = Points(world, self._blame)
        self._signals = Signals(world, self._hidden)
        self._crossings = Crossings(world, self._hidden, self._blame)
        self._cabs = Cabs(world, self._hidden)
        self._vigilance = Vigilance(world)
        self._speed_codes = SpeedCodes(world, self._hidden) if world.plan.options.speed_codes else None
        self._train_stops = TrainStops(world)
        self._next_signals = NextSignals(world)
        self._changes = -1
        self._reported: dict[tuple[int, tuple[str, ...]], float] = {}

    def look(self, now: float, *, stepped: bool) -> float:
        """Returns when to look again, even if nothing happens."""
        changed = self._changes != self._world.trackside.changes
        if stepped or changed or now >= self._due_at:
            self._changes = self._world.trackside.changes
            for violation in list(self._violations(now, stepped, changed)):
                self._report(now, violation)
        return self._due_at

    @property
    def _due_at(self) -> float:
        due_at = min(self._signals.due_at, self._next_signals.due_at)
        return min(due_at, self._speed_codes.due_at) if self._speed_codes else due_at

    def _violations(self, now: float, stepped: bool, changed: bool) -> Iterator[Violation]:
        self._blame.notice(now)
        if changed:
            self._hidden.notice(now)
            self._crossings.notice(now)
            self._next_signals.notice(now)
            yield from self._points.moving_wrongly(now)
            yield from opposing_trains(self._world)
        if changed or now >= self._signals.due_at:
            yield from self._signals.false_proceeds(now)
        if now >= self._next_signals.due_at:
            yield from self._next_signals.unprotected(now)
        if stepped or changed:
            self._points.follow_trains(now, changed=changed)
        if stepped:
            yield from self._meetings.accidents()
            yield from self._crossings.unwarned(now)
            yield from self._train_stops.unstopped(now)
            yield from (self._speed_codes or self._vigilance).unbraked(now)
        if self._speed_codes:
            yield from self._speed_codes.false_codes(now)
        elif stepped:
            yield from self._cabs.false_proceeds(now)
        if changed:
            self._train_stops.notice(now)

    def _report(self, now: float, violation: Violation) -> None:
        """One that goes on is reported once."""
        key = violation.property, violation.objects
        self._reported = {other: at for other, at in self._reported.items() if now < at + _SAME_EVENT_S}
        if key not in self._reported:
            self._world.report(violation)
        self._reported[key] = now
