"""X7: a crossing with no room for an approach. A red/white signal on each side holds trains until it is closed."""

from blockpost.protocol.messages import Occupancy, Way
from blockpost.services.actor import Clock
from blockpost.services.field.crossing_tracks import UNKNOWN, Surroundings, Watch
from blockpost.topology.crossings import CrossedTrack


class RequestWatch(Watch):
    """A request comes from the section before a signal, by itself or with the crew's button."""

    def __init__(self, track: CrossedTrack, ways: tuple[Way, ...], reopen_s: float, *, by_crew: bool) -> None:
        self.request: Way | None = None
        """Only while the far side is clear, so opposing requests exclude each other."""
        self._sides = {approach.direction: approach.sections[0] for approach in track.approaches}
        self._ways = ways
        self._reopen_s = reopen_s
        self._by_crew = by_crew
        self._coming: Way | None = None
        self._receding: Way | None = None
        """The side on which a train stands that has come over the road."""
        self._forget_at: float | None = None

    def demands_closure(self, clock: Clock, around: Surroundings) -> bool:
        reads = {way: around.tracks.get(name, UNKNOWN).track for way, name in self._sides.items()}
        occupied = [way for way, reading in reads.items() if reading == "occupied"]
        self._forget_departed(clock, reads.get(self._receding) if self._receding else None)
        if "unknown" in reads.values():
            self.request = self._coming = self._receding = None
            return True
        if len(occupied) == 2:
            self._receding = next((way for way in occupied if self._coming not in (None, way)), self._receding)
            self.request = None
            return True
        self._coming = next((way for way in occupied if way != self._receding), None)
        self.request = next((way for way in occupied if self._asks(way, around.buttons)), None)
        return self.request is not None

    def _asks(self, way: Way, buttons: frozenset[Way]) -> bool:
        if way not in self._ways:
            return False
        return way in buttons or way == self.request if self._by_crew else way != self._receding

    def _forget_departed(self, clock: Clock, reading: Occupancy | None) -> None:
        if reading != "clear":
            self._forget_at = None
        elif self._forget_at is None:
            self._forget_at = clock.now + self._reopen_s
        if self._forget_at is not None and clock.reached(self._forget_at):
            self._receding = self._forget_at = None
