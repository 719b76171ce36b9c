"""S11: the station's supply, and track circuits that all drop together."""

from blockpost.protocol.link import NEVER
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station

_FEEDERS = ("main", "standby")


class Power(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._supply = yard.apparatus[yard.station.plan.apparatus_of("supply")[0].id]
        self._unfed_since = yard.clock.now

    @staticmethod
    def applies(station: Station) -> bool:
        return bool(station.plan.apparatus_of("supply"))

    def heard(self, name: str) -> None:
        if name == self._supply.id:
            self._unfed_since = NEVER if self._supply.state in _FEEDERS else min(self._unfed_since, self.yard.clock.now)

    def against_throw(self, points: str) -> Obstacles:
        if self._unfed_since < NEVER:
            yield self._no_feeder()

    def against_signal(self, working: Working) -> Obstacles:
        hold_s = self.yard.station.plan.options.hold_s if working.clear else 0.0
        if self.yard.clock.reached(self._unfed_since + hold_s):
            yield self._no_feeder()

    def _no_feeder(self) -> Obstacle:
        state = {"battery": "on battery", "lost": "lost"}.get(self._supply.state or "", "unknown")
        return Obstacle("S11", f"power is {state}", (self._supply.id,))


class Outage(Rule):
    """Tracks that drop and pick up in a lucky order would pass for a train, so they are no evidence of one."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._tracks = [track for name, track in yard.tracks.items() if name not in yard.station.line_of]

    def track_changed(self, track: Track, change: Change) -> None:
        yard = self.yard
        if change != "entered" or any(other.clear for other in self._tracks):
            return
        together_since = yard.clock.now - yard.skew_s
        if sum(other.dropped_at >= together_since for other in self._tracks) < 2:
            return
        for working in yard.workings.values():
            working.passage.forget()
        yard.agenda.look_at_everything()
        for rule in yard.rules["tracks_dropped_together"]:
            rule.tracks_dropped_together()
        yard.ledger.note("interlocking", "all tracks have dropped together, which is no passage", "S11", "warning")
