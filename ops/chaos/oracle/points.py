"""Property 2: points never start to move under a train, or ahead of one that has been given a signal over them."""

from collections.abc import Iterator
from dataclasses import dataclass

from blockpost.ops.chaos.oracle.blame import Blame
from blockpost.ops.chaos.oracle.roads import Passing, signalled_road
from blockpost.protocol.link import NEVER
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World
from blockpost.topology.settings import metres_a_second


@dataclass
class _Given:
    """A signal that a train has come too near to ignore."""

    points: list[str]
    """Those that it has yet to reach."""
    timeout_s: float
    timed_out_at: float = NEVER
    shown: bool = True


class Points:
    def __init__(self, world: World, blame: Blame) -> None:
        self._blame = blame
        self._world = world
        self._plan = world.plan
        self._headings: dict[str, float] = {}
        self._given: dict[tuple[str, str], _Given] = {}
        """By train and signal."""
        self._ahead: dict[str, tuple[float, list[Passing]]] = {}
        """By train: its proceed aspects, and where on its run its head was when they were measured."""

    def moving_wrongly(self, now: float) -> Iterator[Violation]:
        blades = self._world.trackside.blades.values()
        before, self._headings = self._headings, {b.id: b.heading for b in blades if b.heading != b.stroke}
        for name in (name for name, heading in self._headings.items() if before.get(name) != heading):
            for train in self._world.trains.values():
                if any(run.start.node == name for run in train.runs[1:]) and not train.wrecked:
                    train.wreck()
                    if not self._blame.is_astray(train):
                        yield Violation(2, f"points {name} moved under train {train.id}", (name,))
            for (number, signal), given in self._given.items():
                if name in given.points and now < given.timed_out_at:
                    text = f"points {name} moved ahead of train {number}, which had been given signal {signal}"
                    yield Violation(2, text, (name, signal))

    def follow_trains(self, now: float, *, changed: bool) -> None:
        world = self._world
        if changed:
            roads = ((train, signalled_road(world.trackside, train)[1]) for train in world.trains.values())
            self._ahead = {train.id: (train.head_m, list(passings)) for train, passings in roads}
            self._withdraw(now)
        for number, (head_m, passings) in self._ahead.items():
            train = world.trains[number]
            for passing in passings:
                if self._is_committed(train, passing, passing.distance_m - train.head_m + head_m):
                    self._give(train, passing)
        for key, given in list(self._given.items()):
            if key[0] not in world.trains or not (given.shown or world.trains[key[0]].speed_ms):
                del self._given[key]

    def _is_committed(self, train: Train, passing: Passing, distance_m: float) -> bool:
        """It is within braking distance of the signal, or on the section next to it."""
        figures, signal = self._plan.trains, self._plan.signals.get(passing.post.lights.id)
        ceiling_ms = metres_a_second(figures.shunt_speed_kmh) if passing.mode == "shunt" else NEVER
        braking_m = figures.braking_distance_m(min(train.speed_ms, ceiling_ms))
        return signal is not None and (distance_m <= braking_m or train.runs[-1].id == signal.rear.id)

    def _give(self, train: Train, passing: Passing) -> None:
        key, timing = (train.id, passing.post.lights.id), self._plan.timing
        if key not in self._given or not self._given[key].shown:
            delay_s = timing.cancel_shunt_s if passing.mode == "shunt" else timing.cancel_train_s
            # The time runs from the operator's command, and the lamps may have been L6's bound behind that.
            behind_s = 2 * (self._plan.stop_bound_s - self._plan.options.hold_s)
            timeout_s = min(delay_s, timing.emergency_release_s) - behind_s
            points = [run.end.node for run in passing.runs if run.end.node in self._plan.points]
            self._given[key] = _Given(points, timeout_s)

    def _withdraw(self, now: float) -> None:
        """A train that is past its signal is never timed out."""
        entered = [(train.id, run) for train, run in self._world.entered]
        for (number, signal), given in self._given.items():
            passings = self._ahead.get(number, (0.0, []))[1]
            if given.shown and all(passing.post.lights.id != signal for passing in passings):
                given.shown, given.timed_out_at = False, now + given.timeout_s
            if (number, self._plan.signals[signal].beyond) in entered:
                given.timed_out_at = NEVER
            reached = [run.start.node for other, run in entered if other == number]
            given.points = [name for name in given.points if name not in reached]
