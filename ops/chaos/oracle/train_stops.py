"""Property 7 with train stops: a driver who ignores a red is tripped, and stops within the overlap (M1, M2)."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from blockpost.ops.chaos.oracle.roads import road_to_next_signal
from blockpost.protocol.link import NEVER
from blockpost.services.world.trackside import Post
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World
from blockpost.topology.graph import Run

_ARM_IS_UP_S = 10.0
"""After its signal went to stop: time for a lease to run out, and for the arm to rise."""


class _Overrun(NamedTuple):
    signal: str
    overlap: Sequence[str]


class TrainStops:
    def __init__(self, world: World) -> None:
        trackside, runs = world.trackside, world.plan.graph.runs
        self._world = world
        posts = ((post, runs[run]) for run, posts in trackside.posts.items() for post in posts)
        self._posts = [(post, run) for post, run in posts if run.start.node in trackside.arms]
        self._red_since: dict[Post, float] = {}
        self._up: set[Post] = set()
        self._past: dict[str, str | None] = {}
        self._overruns: dict[str, _Overrun] = {}

    def notice(self, now: float) -> None:
        """An arm goes down just before its signal clears. If the way is clear, its time starts again then."""
        self._red_since = {
            post: now if self._is_just_lowered(post, run) else self._red_since.get(post, now)
            for post, run in self._posts
            if self._must_trip(post, run)
        }
        self._up = {post for post, run in self._posts if self._is_up(run)}

    def _is_up(self, first: Run) -> bool:
        return any(arm.state == "up" for arm in self._world.trackside.arms[first.start.node])

    def _is_just_lowered(self, post: Post, first: Run) -> bool:
        return post in self._up and not self._is_up(first) and self._is_clear(first)

    def _is_clear(self, first: Run) -> bool:
        """Arms move before trains in a step, so one that has passed in this very step was not there yet."""
        world = self._world
        road = {run.section for run in road_to_next_signal(world.trackside, first, "train")[0]}
        passing = {train.id for train, run in world.entered if run == first}
        return all(road.isdisjoint(train.sections) for train in world.trains.values() if train.id not in passing)

    def _must_trip(self, post: Post, run: Run) -> bool:
        """An arm is rightly down for a call-on, for an authority and in the dark, and a failed one can do nothing."""
        lights, arms = post.lights, self._world.trackside.arms[run.start.node]
        excused = lights.calls_on or "darken" in lights.fed or lights.faults or any(arm.faults for arm in arms)
        return not post.proceed and not excused and not self._world.radio.is_given_for(lights.id)

    def unstopped(self, now: float) -> Iterator[Violation]:
        world, before = self._world, self._past
        if not self._posts:
            return
        self._past = {train.id: train.past_stop for train in world.trains.values()}
        self._overruns = {number: one for number, one in self._overruns.items() if number in world.trains}
        for train in world.trains.values():
            if train.driver == "heedless" and train.past_stop and not before.get(train.id):
                self._begin(now, train)
            if (overrun := self._overruns.get(train.id)) and (flaw := self._flaw(train, overrun)):
                yield Violation(7, f"train {train.id} passed {overrun.signal} at stop, and {flaw}", (train.id,))
            if not train.speed_ms:
                self._overruns.pop(train.id, None)

    def _begin(self, now: float, train: Train) -> None:
        for post, run in self._posts:
            name = post.lights.id
            is_sure = now >= self._red_since.get(post, NEVER) + _ARM_IS_UP_S
            if is_sure and name == train.past_stop and run in train.runs[1:] and not self._is_just_lowered(post, run):
                self._overruns[train.id] = _Overrun(name, self._overlap(train.runs[train.runs.index(run) - 1], run))

    def _overlap(self, rear: Run, first: Run) -> Sequence[str]:
        """The sections within braking distance of the signal, at the speed of the track before it."""
        world, sections = self._world, []
        left_m = world.plan.trains.braking_distance_m(rear.speed_ms)
        for run in chain((first,), world.trackside.road_from(first)):
            sections.append(run.section)
            if (left_m := left_m - run.length_m) <= 0:
                break
        return sections

    def _flaw(self, train: Train, overrun: _Overrun) -> str | None:
        if not self._world.cabs[train.id].braking:
            return "was not tripped"
        if train.runs[-1].section not in overrun.overlap:
            return f"ran beyond the overlap, into {train.runs[-1].section}"
        return "was wrecked in the overlap" if train.wrecked else None
