"""Property 4: no train reaches a crossing with less than its warning time, or with the barriers not down."""

from collections.abc import Iterator

from blockpost.ops.chaos.oracle.hidden import Hidden
from blockpost.protocol.link import NEVER
from blockpost.services.world.road import Road
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World


class Crossings:
    def __init__(self, world: World, hidden: Hidden) -> None:
        self._world = world
        self._hidden = hidden
        # A world that has restarted cannot know for how long its roads have been closed.
        self._warning_since = dict.fromkeys(world.plan.crossings, -NEVER if world.trains else NEVER)
        self._faulty_until: dict[str, float] = {}

    def notice(self, now: float) -> None:
        for name, road in self._world.trackside.roads.items():
            self._warning_since[name] = min(now, self._warning_since[name]) if road.warning else NEVER
            if road.faults:
                self._faulty_until[name] = NEVER
            elif self._faulty_until.get(name) == NEVER:
                self._faulty_until[name] = now

    def unwarned(self, now: float) -> Iterator[Violation]:
        """One that a device fault accounts for is counted, and `reporting` sees that the fault was reported."""
        world = self._world
        for train, run in world.entered:
            crossing = world.plan.crossing_at.get(run.start.node)
            if crossing is None or not (lack := self._lack(now, train, road := world.trackside.roads[crossing.id])):
                continue
            if self._faulty_until.get(crossing.id, -NEVER) >= now - crossing.warning_s:
                road.excused += 1
                world.trackside.changed[crossing.id] = None
            else:
                yield Violation(4, f"train {train.id} reached crossing {crossing.id} {lack}", (crossing.id,))

    def _lack(self, now: float, train: Train, road: Road) -> str | None:
        plan = self._world.plan
        needed_s, warned_s = plan.crossings[road.id].warning_s, max(0.0, now - self._warning_since[road.id])
        line = self._world.line_of.get(train.runs[-1].section)
        if warned_s < needed_s - self._hidden.allowance_s(line.sections if line else (), now - needed_s):
            return f"after {warned_s:.1f} s of its {needed_s:g} s warning"
        return None if road.barrier in (None, "down") else f"with the barriers {road.barrier}"
