"""M5: the overlap beyond a platform."""

from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station


class PlatformOverlaps(Rule):
    """The train is wholly in the platform once it has released all the route before that."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._due_at: dict[str, float] = {}

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.platform_release_s is not None

    def times_overlap(self, working: Working) -> bool:
        return self.yard.station.plan.sections[working.route.sections[-1]].platform

    def advance(self) -> None:
        yard, timing = self.yard, self.yard.timing
        waiting = [w for w in yard.workings.values() if w.overlap_held and self.times_overlap(w) and self._is_in(w)]
        # The last section was vacated T2 before it was released.
        due_at = yard.clock.now + (yard.station.plan.options.platform_release_s or 0.0) - timing.clear_s
        self._due_at = {working.id: self._due_at.get(working.id, due_at) for working in waiting}
        for working in waiting:
            working.stand_due = self._due_at[working.id]
            if why := self._why_it_ends(working):
                yard.free(working, [], overlap=True)
                yard.ledger.note(working.id, f"overlap released: {why}", "M5", "debug")

    def _is_in(self, working: Working) -> bool:
        sections = self.yard.station.plan.sections
        in_platform = all(sections[name].platform for name in working.held) and not working.whole
        return working.signal_off and in_platform

    def _why_it_ends(self, working: Working) -> str | None:
        yard, overlap = self.yard, working.route.overlap
        if overlap is None or not all(yard.tracks[name].clear for name in overlap.sections):
            return None  # An overrun.
        for ahead in yard.workings_over(overlap.sections[0]):
            if ahead.route.entry == working.route.exit and ahead.clear:
                return f"its departure route {ahead.id} is set"
        return "the train is in the platform" if yard.clock.reached(self._due_at[working.id]) else None
