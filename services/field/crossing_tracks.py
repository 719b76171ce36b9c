"""Whether the trains on one track let a level crossing open (X1, X2)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from blockpost.protocol.messages import TrackReading, Way
from blockpost.services.actor import Clock
from blockpost.topology.crossings import CrossedTrack

UNKNOWN = TrackReading(track="unknown", occupations=0)


@dataclass(frozen=True)
class Surroundings:
    """What a crossing knows of trains. Without a lease, that is nothing."""

    tracks: Mapping[str, TrackReading] = field(default_factory=dict)
    directions: Mapping[str, Way | None] = field(default_factory=dict)
    buttons: frozenset[Way] = frozenset()


class Watch:
    blipped = False
    """A reading has just changed. Even an occupation between two orders (T3) starts X2's time again."""

    def demands_closure(self, clock: Clock, around: Surroundings) -> bool:
        raise NotImplementedError


class TrackWatch(Watch):
    """Any occupied section closes the road, except one that a train has entered from the road side.

    That exception holds only while the line's direction leads away from the road.
    """

    def __init__(self, track: CrossedTrack, reopen_s: float) -> None:
        self._track = track
        self._reopen_s = reopen_s
        self._before: Mapping[str, TrackReading] = {}
        self._direction: Way | None = None
        self._receding: dict[str, float | None] = {}
        """Sections with a departing train, and when each will have been clear long enough to forget it."""

    def demands_closure(self, clock: Clock, around: Surroundings) -> bool:
        now = {name: around.tracks.get(name, UNKNOWN) for name in self._track.sections}
        direction = around.directions.get(self._track.line or "")
        if direction != self._direction:
            self._direction, self._receding = direction, {}
        self._forget_departed(clock, now)
        self._follow_departures(now)
        before, self._before = self._before, now
        watched = {name: reading for name, reading in now.items() if name not in self._receding}
        self.blipped = any(reading != before.get(name, reading) for name, reading in watched.items())
        return any(reading.track != "clear" for reading in watched.values())

    def _forget_departed(self, clock: Clock, now: Mapping[str, TrackReading]) -> None:
        for name, gone_at in list(self._receding.items()):
            if now[name].track == "unknown" or (gone_at is not None and clock.now >= gone_at):
                del self._receding[name]
            elif now[name].track == "occupied":
                self._receding[name] = None
            elif gone_at is None:
                self._receding[name] = clock.now + self._reopen_s

    def _follow_departures(self, now: Mapping[str, TrackReading]) -> None:
        sides = {side.direction == self._direction: side.sections for side in self._track.approaches}
        if len(sides) < 2:
            return
        road = (self._track.island or sides[True])[0]
        for behind, name in pairwise((road, *sides[False])):
            entered = now[name].track == "occupied" and self._before.get(name, UNKNOWN).track == "clear"
            if entered and now[behind].track == "occupied" and (behind == road or behind in self._receding):
                self._receding[name] = None
