"""Property 7 with braking overlaps: no train is signalled towards a red that would not trip it (M2)."""

from collections.abc import Iterator

from blockpost.ops.chaos.oracle.roads import road_to_next_signal
from blockpost.protocol.link import NEVER
from blockpost.services.world.trackside import Post
from blockpost.services.world.world import Violation, World
from blockpost.topology.graph import Run

_SURE_S = 10.0
"""Time for an arm to be found stuck or a lamp to be found out, and then for the signal in rear to drop."""


class NextSignals:
    def __init__(self, world: World) -> None:
        trackside, runs = world.trackside, world.plan.graph.runs
        self._trackside = trackside
        posts = ((post, runs[run]) for run, posts in trackside.posts.items() for post in posts if trackside.arms)
        part_of = trackside.station.part_of
        self._posts = [(post, run) for post, run in posts if part_of(post.lights.id).plan.options.braking_overlaps]
        self._since: dict[tuple[str, str], float] = {}
        """By a signal that shows proceed, and the next."""
        self.due_at = NEVER

    def notice(self, now: float) -> None:
        pairs = ((post.lights.id, ahead) for post, run in self._posts if (ahead := self._unarmed_red(post, run)))
        self._since = {pair: self._since.get(pair, now) for pair in pairs}
        self.due_at = min(self._since.values(), default=NEVER) + _SURE_S

    def unprotected(self, now: float) -> Iterator[Violation]:
        for (name, ahead), since in self._since.items():
            if now >= since + _SURE_S:
                text = f"signal {name} showed proceed for {now - since:.1f} s towards {ahead} at stop with no arm up"
                yield Violation(7, text, (name, ahead))
                self._since[name, ahead] = now
        self.due_at = min(self._since.values(), default=NEVER) + _SURE_S

    def _unarmed_red(self, post: Post, first: Run) -> str | None:
        """A darkened block is excused, and so is a signal of the next station, which this one cannot see."""
        if post.proceed is None or post.proceed.means == "shunt":
            return None
        trackside, part_of = self._trackside, self._trackside.station.part_of
        runs, ahead = road_to_next_signal(trackside, first, "train")
        arms = trackside.arms.get(runs[-1].end.node)
        if ahead is None or ahead.proceed or not arms or any(arm.state == "up" for arm in arms):
            return None
        excused = "darken" in ahead.lights.fed or part_of(ahead.lights.id) is not part_of(post.lights.id)
        return None if excused else ahead.lights.id
