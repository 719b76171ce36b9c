"""S10: a signal that is clear stays so while the tracks drop for a feeder changeover."""

from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station


class FeederHold(Rule):
    """A section has one hold until it is clear again by T2, so a train with a poor shunt cannot chain them."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._hold_s = yard.station.plan.options.hold_s
        self._came_back: dict[str, bool] = {}
        """Sections that are being held, and whether each read clear again in time."""

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.hold_s > 0

    def track_changed(self, track: Track, change: Change) -> None:
        now = self.yard.clock.now
        if change == "entered" or (change == "lost" and track.dropped_at == now):
            self._came_back[track.id] = False
        elif change == "vacated" and track.id in self._came_back and now < track.dropped_at + self._hold_s:
            self._came_back[track.id] = True
        elif change == "cleared" or self._came_back.get(track.id):
            self._came_back.pop(track.id, None)

    def bridges(self, section: str) -> bool:
        if section not in self._came_back:
            return False
        return self._came_back[section] or not self.yard.clock.reached(
            self.yard.tracks[section].dropped_at + self._hold_s
        )
