"""Property 7 on a metro: no speed code exceeds what the clear track allows, and a train is held to its code (M3)."""

from collections.abc import Iterator

from blockpost.ops.chaos.oracle.hidden import Hidden
from blockpost.services.world.footplate import speed_under
from blockpost.services.world.world import Violation, World
from blockpost.topology.graph import Run
from blockpost.topology.settings import metres_a_second

_LOOK_S = 0.25
_SURE_S = 2.5
"""A cab has taken up a code, or the loss of one, that has lasted this long."""
_DRAWING_UP_KMH = 20


class SpeedCodes:
    def __init__(self, world: World, hidden: Hidden) -> None:
        plan = world.plan
        self._world = world
        self._hidden = hidden
        # A signal whose lamp has failed is at stop before anyone can know it.
        self._bound_s = 2 * plan.stop_bound_s - plan.options.hold_s + plan.timing.lamp_proving_s
        self._exits = [run for run in plan.graph.runs if run.end.node in plan.joints_of[run.section]]
        self.due_at = 0.0
        self._wrong_since: dict[int, float] = {}
        self._too_fast: dict[str, tuple[float, float]] = {}
        """Since when each train has been above its code, and its speed at the last step."""

    def false_codes(self, now: float) -> Iterator[Violation]:
        if now < self.due_at:
            return
        world, before, self._wrong_since, self.due_at = self._world, self._wrong_since, {}, now + _LOOK_S
        for run in self._exits:
            if (code_kmh := world.trackside.speed_towards(run)) and (flaw := self._flaw(run, code_kmh)):
                since = self._wrong_since[run.id] = before.get(run.id, now)
                if now > since + self._bound_s + self._hidden.allowance_s(world.plan.sections, since):
                    text = f"section {run.section} sent {code_kmh} km/h for {now - since:.1f} s with {flaw}"
                    yield Violation(7, text, (run.section,))

    def _flaw(self, last: Run, code_kmh: int) -> str | None:
        """What lies within braking distance beyond the section."""
        plan, trackside = self._world.plan, self._world.trackside
        if metres_a_second(code_kmh) > last.speed_ms + 1e-6:
            return "a lower limit on its track"
        left_m = plan.trains.braking_distance_m(metres_a_second(code_kmh))
        for run in trackside.road_from(last):
            for post in trackside.posts.get(run.id, ()):
                if post.for_trains and post.facing is None and not post.proceed:
                    return f"signal {post.lights.id} at stop"
            if trackside.rails[run.section].has_train or trackside.rails[run.section].is_broken:
                return f"section {run.section} not clear"
            last, left_m = run, left_m - run.length_m
            if left_m <= 0:
                return None
        end = plan.ends.get(last.end.node)
        return None if end and end.kind != "buffer" else f"its road ending at {last.end.node}"

    def unbraked(self, now: float) -> Iterator[Violation]:
        """A heedless driver has cut the codes out, and is left to the train stops."""
        world, before, self._too_fast = self._world, self._too_fast, {}
        for train in world.trains.values():
            if train.driver == "heedless" or round(train.speed_kmh, 6) <= _DRAWING_UP_KMH:
                continue
            limit_kmh = speed_under(train, world.trackside, world.occupants) or _DRAWING_UP_KMH
            if round(train.speed_kmh, 6) > limit_kmh:
                since, speed_ms = before.get(train.id, (now, train.speed_ms))
                self._too_fast[train.id] = since, train.speed_ms
                if now > since + _SURE_S and train.speed_ms >= speed_ms:
                    text = f"train {train.id} was not braked, though it stayed above {limit_kmh} km/h"
                    yield Violation(7, text, (train.id,))
