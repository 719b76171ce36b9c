"""X5, X6: the proof that a train has passed a crossing, from four sections: S1 S2 | road | S3 S4."""

from collections.abc import Iterator

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Occupancy, TrackReading
from blockpost.services.actor import Clock
from blockpost.services.field.crossing_tracks import UNKNOWN, Surroundings, Watch
from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.passage_times import TOLERANCE_S, PassageTimes


class _Passage:
    """One train's steps so far."""

    def __init__(self, sections: tuple[str, ...], times: PassageTimes) -> None:
        self.sections = sections
        self._times = times
        self._entered: list[float] = []
        self._left: list[float] = []

    @property
    def is_over_the_road(self) -> bool:
        return len(self._left) >= 2

    def step(self, now: float, section: str, reading: Occupancy) -> bool:
        """Whether the step came in its turn, and not too early."""
        index, entered, left = self.sections.index(section), self._entered, self._left
        if reading == "clear":
            left.append(now)
            return index == len(left) - 1 and len(entered) >= min(index + 2, 4)
        entered.append(now)
        if reading != "occupied" or index != len(entered) - 1:
            return False
        earliest_s = {1: self._times.s2_earliest_s, 2: self._times.s3_earliest_s}.get(index)
        return earliest_s is None or now + TOLERANCE_S >= entered[index - 1] + earliest_s

    def deadlines(self) -> Iterator[float]:
        times, entered, left = self._times, self._entered, self._left
        if len(entered) in (2, 3):
            yield entered[-1] + (times.s3_latest_s if len(entered) == 2 else times.s4_latest_s) + TOLERANCE_S
        if len(left) in (1, 2):
            yield left[-1] + times.clearing_gap_s + TOLERANCE_S
        if len(entered) == 4 and len(left) < 3:
            yield entered[-1] + times.clearing_s + TOLERANCE_S
        if len(left) == 3:
            yield left[-1] + times.leaving_s


class PassageWatch(Watch):
    def __init__(self, track: CrossedTrack) -> None:
        one, other = track.approaches
        self._ways = {
            near.sections[-1]: ((*reversed(near.sections), *far.sections), near.passage)
            for near, far in ((one, other), (other, one))
        }
        self._before = dict.fromkeys(track.sections, UNKNOWN)
        self._passage: _Passage | None = None
        self._disordered = True

    def demands_closure(self, clock: Clock, around: Surroundings) -> bool:
        now = {name: around.tracks.get(name, UNKNOWN) for name in self._before}
        steps, self._before = list(self._steps(now)), now
        for section, reading in steps:
            self._take(clock.now, section, reading)
        if self._passage and clock.reached(min(self._passage.deadlines(), default=NEVER)):
            self._passage, self._disordered = None, True
        leaving = self._passage is not None and self._passage.is_over_the_road
        self.blipped = bool(steps) and not leaving
        if all(reading.track == "clear" for reading in now.values()):
            self._passage, self._disordered = None, False
            return False
        return not leaving

    def _steps(self, now: dict[str, TrackReading]) -> Iterator[tuple[str, Occupancy]]:
        """Of those that come in one order, a section is entered before the one behind it clears."""
        sections = self._passage.sections if self._passage else tuple(now)
        changed = [name for name in sections if now[name] != self._before[name]]
        for name in sorted(changed, key=lambda name: now[name].track == "clear"):
            if now[name].track == self._before[name].track:  # T3: it changed and changed back.
                yield name, "unknown"
            yield name, now[name].track

    def _take(self, now: float, section: str, reading: Occupancy) -> None:
        if self._passage is None and not self._disordered:
            sections, times = self._ways.get(section, ((), None))
            self._passage = _Passage(sections, times) if times else None
        if self._passage is None or not self._passage.step(now, section, reading):
            self._passage, self._disordered = None, True
