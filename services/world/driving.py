"""The driver: how fast a train may go, for the lamps that burn and the track that lies ahead."""

import math
from collections.abc import Iterator, Mapping, Sequence

from blockpost.services.world.cab import LIMITS_KMH, CabSignal
from blockpost.services.world.radio import Radio
from blockpost.services.world.trackside import Post, Trackside
from blockpost.services.world.train import Mode, Span, Train
from blockpost.topology.aspects import Aspect
from blockpost.topology.berths import STOP_SHORT_M
from blockpost.topology.graph import Run
from blockpost.topology.settings import metres_a_second

AT_SIGHT_MS = metres_a_second(20)
_IN_A_DEPOT_MS = metres_a_second(15)
AT_THE_SIGNAL_M = 2 * STOP_SHORT_M
_SERVICE_BRAKE = 0.85
"""A driver plans to use this much of the brake, and keeps the rest for a signal that drops."""
_CAB_LIMITS_MS = {signal: metres_a_second(limit_kmh - 0.5) for signal, limit_kmh in LIMITS_KMH.items()}
_SPEEDING = 1.25
"""A speeding driver stops for signals, but takes this much more than the line allows, and disregards the cab."""
_SIGHTING_M = 100.0
"""How far ahead a driver who is not running at sight notices vehicles."""

Occupants = Mapping[int, Sequence[tuple[Train, Span]]]
"""Who is on each track."""

_Target = tuple[float, float]
"""A distance ahead, and the speed to be down to there."""


def heeds(mode: Mode, post: Post) -> bool:
    return post.for_trains or mode != "train"


def mode_after(mode: Mode, post: Post, aspect: Aspect | None, *, engine: bool) -> Mode:
    if aspect:
        return "shunt" if aspect.means == "shunt" else "train"
    if mode == "starting":
        return "train" if post.for_trains and not engine else "shunt"
    return mode


class Drivers:
    """Drivers see a signal from as far as they need to, as with cab signalling."""

    def __init__(self, trackside: Trackside, radio: Radio) -> None:
        self._trackside = trackside
        self._radio = radio
        self._plan = trackside.station.plan
        self._by_speed_codes = self._plan.options.speed_codes
        self._shunt_ms = metres_a_second(self._plan.trains.shunt_speed_kmh)
        self._brake_ms2 = self._plan.trains.braking_ms2 * _SERVICE_BRAKE

    def permitted_speed(self, train: Train, occupants: Occupants, step_s: float, cab: CabSignal = "white") -> float:
        if train.driver == "asleep":
            return train.speed_ms
        limit = min(run.speed_ms for run in train.runs)
        if train.driver == "heedless":
            return min([limit, *(self._braked_to(train, target, step_s) for target in self._track_limits(train))])
        limit = limit * _SPEEDING if train.driver == "speeding" else min(limit, _CAB_LIMITS_MS.get(cab, limit))
        if train.mode != "train":
            limit = min(limit, self._shunt_ms)
        if train.mode == "starting" and not self._may_start(train):
            return 0.0
        plain_only = False
        if train.past_stop:
            limit = min(limit, self._at_sight_on(train.runs[-1]))
        if train.past_stop and not train.called_on:
            authority = self._radio.authority(train, train.past_stop, to_pass=False)
            if authority is None:
                return 0.0  # R14
            plain_only = authority.scope == "plain"
        for target in self._targets(train, occupants, plain_only):
            limit = min(limit, self._braked_to(train, target, step_s))
        return limit if limit > 0.2 else 0.0

    def _braked_to(self, train: Train, target: _Target, step_s: float) -> float:
        distance_m, speed_ms = target
        return math.sqrt(speed_ms * speed_ms + 2 * self._brake_ms2 * max(0.0, distance_m - train.speed_ms * step_s))

    def _track_limits(self, train: Train) -> Iterator[_Target]:
        start_m = train.runs[-1].length_m - train.head_m
        for run in self._trackside.road_from(train.runs[-1]):
            yield start_m, run.speed_ms
            start_m += run.length_m

    def _at_sight_on(self, run: Run) -> float:
        return _IN_A_DEPOT_MS if self._plan.sections[run.section].depot else AT_SIGHT_MS

    def is_to_call_at(self, train: Train, run: Run) -> bool:
        return self._plan.sections[run.section].platform and train.called_at != run.section and train.mode == "train"

    def next_signal(self, train: Train, *, blocks: bool = True) -> tuple[Post | None, Run, float]:
        """The first signal that the train must obey, the last run before it, and the distance.

        With no such signal, they are those of the place where the road ends.
        """
        last = train.runs[-1]
        distance_m = last.length_m - train.head_m
        for run in self._trackside.road_from(last):
            for post in self._trackside.posts.get(run.id, ()):
                if heeds(train.mode, post) and (blocks or post.facing is None):
                    return post, last, distance_m
            last, distance_m = run, distance_m + run.length_m
        return None, last, distance_m

    def _may_start(self, train: Train) -> bool:
        """Nothing protects the way up to the first signal, so the train waits where it is for that to clear."""
        post = self.next_signal(train)[0]
        return post is None or bool(post.proceed) or self._authorised(train, post.lights.id, 0.0)

    def _targets(self, train: Train, occupants: Occupants, plain_only: bool) -> Iterator[_Target]:
        # Twice braking distance, since vehicles that are met at sight may be coming the other way.
        horizon_m = (train.speed_ms + 1) ** 2 / self._brake_ms2 + AT_THE_SIGNAL_M
        at_sight = train.mode != "train" or train.past_stop is not None
        mode, run, start_m = train.mode, train.runs[-1], -train.head_m
        while start_m < horizon_m:
            if run.track in occupants:
                seen_m = horizon_m if at_sight else _SIGHTING_M
                yield from _vehicles(train, run, start_m, occupants[run.track], seen_m)
            start_m += run.length_m
            onward = self._trackside.way_on(run)
            if onward is None or (plain_only and self._needs_a_route(run, onward)):
                yield from self._end_of_road(run, start_m, at_sight)
                return
            rear, run = run, onward
            if self._is_guarded(train, run, start_m) or (
                rear.section != run.section and self.is_to_call_at(train, rear)
            ):
                yield start_m - STOP_SHORT_M, 0.0
                return
            for post in self._trackside.posts.get(run.id, ()):
                if not heeds(mode, post) or self._trackside.lets_by_in_the_dark(post, rear):
                    continue
                aspect = post.proceed
                if aspect is None and not self._authorised(train, post.lights.id, start_m):
                    yield start_m - STOP_SHORT_M, 0.0
                    return
                mode = mode_after(mode, post, aspect, engine=train.engine)
                at_sight, plain_only = at_sight or mode != "train" or aspect is None, False
                if aspect is None:
                    yield start_m, self._at_sight_on(run)
            if train.past_stop and self._plan.sections[run.section].depot:
                yield start_m, _IN_A_DEPOT_MS
            yield start_m, self._speed_onto(train, run) if mode == "train" else min(run.speed_ms, self._shunt_ms)

    def _speed_onto(self, train: Train, run: Run) -> float:
        """A driver who knows the road is down to C4's limit before the cab asks for it."""
        if train.driver == "speeding":
            return run.speed_ms * _SPEEDING
        before_a_red = self._trackside.codes.in_section(run.section) == "red-yellow" and not self._by_speed_codes
        return min(run.speed_ms, _CAB_LIMITS_MS["red-yellow"]) if before_a_red else run.speed_ms

    def _is_guarded(self, train: Train, run: Run, distance_m: float) -> bool:
        """X7: by the train signal of a crossing, unless that shows white."""
        if (guard := self._trackside.guards.get(run.id)) is None:
            return False
        road, way = guard
        return road.train_signal(way) != "white" and not self._authorised(train, road.id, distance_m)

    def _authorised(self, train: Train, signal: str, distance_m: float) -> bool:
        if distance_m > 3 * AT_THE_SIGNAL_M and train.mode != "starting":
            return False
        lights = self._trackside.signals.get(signal)
        return bool(lights and lights.calls_on) or self._radio.authority(train, signal, to_pass=True) is not None

    def _needs_a_route(self, run: Run, onward: Run) -> bool:
        """Points, a crossing and the direction of a line (R13) are held by nothing else."""
        line_of = self._trackside.station.line_of
        onto_a_line = onward.section in line_of and run.section not in line_of
        return bool(onward.start.leg) or onward.start.node in self._plan.crossing_at or onto_a_line

    def _end_of_road(self, run: Run, distance_m: float, at_sight: bool) -> Iterator[_Target]:
        """Under a signal's authority a driver trusts the points, and does not look at them."""
        end = self._plan.ends.get(run.end.node)
        if end.kind == "buffer" if end else at_sight:
            yield distance_m - STOP_SHORT_M, 0.0


def _vehicles(
    train: Train, run: Run, start_m: float, others: Sequence[tuple[Train, Span]], seen_m: float
) -> Iterator[_Target]:
    for other, span in others:
        same_way = span.run == run
        gap_m = start_m + (span.from_m if same_way else run.length_m - span.to_m)
        if other is not train and 0 <= gap_m <= seen_m:
            closing = other.speed_ms > 0 and not same_way
            yield (gap_m - STOP_SHORT_M) / (2 if closing else 1), 0.0
