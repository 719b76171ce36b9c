"""Property 3: a proceed aspect burns only over a path that is set and clear, or was so within L6's bound.

A call-on and a shunt aspect need only that it is set. A train aspect also needs its train stop down (M1).
"""

from collections.abc import Iterator
from typing import NamedTuple

from blockpost.ops.chaos.oracle.clearance import Zone, foul_of, fouling_zones, road_of
from blockpost.ops.chaos.oracle.hidden import Hidden
from blockpost.ops.chaos.oracle.roads import road_to_next_signal
from blockpost.protocol.link import NEVER
from blockpost.services.world.trackside import Post
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World
from blockpost.topology.graph import Run


class _Flaw(NamedTuple):
    since: float
    culprit: str
    text: str


class Signals:
    def __init__(self, world: World, hidden: Hidden) -> None:
        self.due_at = NEVER
        """When a proceed aspect will have outlasted its path."""
        self._world = world
        self._hidden = hidden
        self._zones = fouling_zones(world.plan)
        # The world cannot tell how many links have failed, so it allows what L6 does for any combination.
        self._bound_s = 2 * (world.plan.stop_bound_s - world.plan.options.hold_s)
        runs = world.plan.graph.runs
        self._posts = [(post, runs[run]) for run, posts in world.trackside.posts.items() for post in posts]
        self._amiss_since: dict[str, float] = {}
        """Sections that are not clear, and points that lie neither way."""
        self._fouled: list[tuple[Zone, Train]] = []
        self._flawed_since: dict[Post, float] = {}

    def false_proceeds(self, now: float) -> Iterator[Violation]:
        self._notice(now)
        before, self._flawed_since, self.due_at = self._flawed_since, {}, NEVER
        for post, first in self._posts:
            if not post.lights.fed or not (flaws := list(self._flaws(now, post, first))):
                continue
            since = self._flawed_since[post] = min(before.get(post, now), min(flaws).since)
            due_at = since + self._bound_s + self._allowance_s([flaw.culprit for flaw in flaws], since)
            if now < due_at:
                self.due_at = min(self.due_at, due_at)
            else:
                name, flaw = post.lights.id, min(flaws)
                shown = "its call-on" if post.lights.calls_on else post.lights.aspect_name
                text = f"signal {name} showed {shown} {now - since:.1f} s after {flaw.text}"
                yield Violation(3, text, (name, flaw.culprit))

    def _allowance_s(self, culprits: list[str], since: float) -> float:
        """S10 holds a signal over a section that drops, and never over points."""
        plan = self._world.plan
        held = all(name in plan.sections for name in culprits)
        return self._hidden.allowance_s(culprits, since) + (plan.options.hold_s if held else 0.0)

    def _notice(self, now: float) -> None:
        trackside = self._world.trackside
        amiss = [name for name, rails in trackside.rails.items() if rails.has_train or rails.is_broken]
        amiss += [name for name, blades in trackside.blades.items() if blades.lie is None]
        self._amiss_since = {name: self._amiss_since.get(name, now) for name in amiss}
        self._fouled = list(foul_of(self._world, self._zones))

    def _flaws(self, now: float, post: Post, first: Run) -> Iterator[_Flaw]:
        if (aspect := post.proceed) is None and not post.lights.calls_on:
            return
        shunts = aspect is not None and aspect.means == "shunt"
        runs, following = road_to_next_signal(self._world.trackside, first, "shunt" if shunts else "train")
        if following is None and (node := runs[-1].end.node) in self._world.plan.points:
            yield _Flaw(self._amiss_since.get(node, now), node, f"points {node} ceased to be set for it")
        if shunts or aspect is None:
            return
        for arm in self._world.trackside.arms.get(first.start.node, ()):
            if arm.state != "down":
                yield _Flaw(now, arm.id, f"its train stop {arm.id} ceased to be down")
        for section in dict.fromkeys(run.section for run in runs):
            if section in self._amiss_since:
                yield _Flaw(self._amiss_since[section], section, f"section {section} ceased to be clear")
        yield from self._foulings(now, runs)

    def _foulings(self, now: float, runs: list[Run]) -> Iterator[_Flaw]:
        used = {(port.node, road_of(port.leg)) for run in runs for port in (run.start, run.end) if port.leg}
        junctions = {node for node, _ in used}
        for zone, train in self._fouled:
            if zone.junction in junctions and (zone.junction, zone.road) not in used:
                yield _Flaw(now, zone.run.section, f"train {train.id} came to foul its path at {zone.junction}")
