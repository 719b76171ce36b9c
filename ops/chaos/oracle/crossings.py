"""Property 4: no train reaches a crossing with less than its warning time, or with the barriers not down."""

from collections.abc import Iterator, Mapping

from blockpost.ops.chaos.oracle.blame import Blame
from blockpost.ops.chaos.oracle.hidden import Hidden
from blockpost.protocol.link import NEVER
from blockpost.services.world.road import Road
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World

_PREVENTED_BY: Mapping[str, tuple[str, ...]] = {"lights": ("lights_out", "no_power"), "barriers": ("stuck_barrier",)}
"""Each part of the warning, and the only faults that make it impossible."""


class Crossings:
    def __init__(self, world: World, hidden: Hidden, blame: Blame) -> None:
        self._world = world
        self._hidden = hidden
        self._blame = blame
        # A world that has restarted cannot know for how long its roads have been closed.
        self._warning_since = dict.fromkeys(world.plan.crossings, -NEVER if world.trains else NEVER)
        self._faulty_until: dict[tuple[str, str], float] = {}

    def notice(self, now: float) -> None:
        for name, road in self._world.trackside.roads.items():
            self._warning_since[name] = min(now, self._warning_since[name]) if road.warning else NEVER
            for part, faults in _PREVENTED_BY.items():
                if not road.faults.keys().isdisjoint(faults):
                    self._faulty_until[name, part] = NEVER
                elif self._faulty_until.get((name, part)) == NEVER:
                    self._faulty_until[name, part] = now

    def unwarned(self, now: float) -> Iterator[Violation]:
        """One that a device fault accounts for is counted, and `reporting` sees that the fault was reported."""
        world = self._world
        for train, run in world.entered:
            crossing = world.plan.crossing_at.get(run.start.node)
            if crossing is None or self._blame.is_unfit(train) or self._blame.is_astray(train):
                continue
            lacks = dict(self._lacks(now, train, road := world.trackside.roads[crossing.id]))
            since = now - crossing.warning_s
            if unexplained := [part for part in lacks if self._faulty_until.get((road.id, part), -NEVER) < since]:
                yield Violation(4, f"train {train.id} reached crossing {road.id} {lacks[unexplained[0]]}", (road.id,))
            elif lacks:
                road.excused += 1
                world.trackside.changed[road.id] = None

    def _lacks(self, now: float, train: Train, road: Road) -> Iterator[tuple[str, str]]:
        plan = self._world.plan
        needed_s, warned_s = plan.crossings[road.id].warning_s, max(0.0, now - self._warning_since[road.id])
        line = self._world.line_of.get(train.runs[-1].section)
        if warned_s < needed_s - self._hidden.allowance_s(line.sections if line else (), now - needed_s):
            yield "lights", f"after {warned_s:.1f} s of its {needed_s:g} s warning"
        if road.barrier not in (None, "down"):
            yield "barriers", f"with the barriers {road.barrier}"
