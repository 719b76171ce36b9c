"""Property 7, first half: a cab never shows more than the track allows."""

from collections.abc import Iterator

from blockpost.ops.chaos.oracle.hidden import Hidden
from blockpost.ops.chaos.oracle.roads import road_to_next_signal
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World

_CYCLE_S = 1.6


class Cabs:
    def __init__(self, world: World, hidden: Hidden) -> None:
        plan = world.plan
        self._world = world
        self._hidden = hidden
        # C1 keeps a lost code for a cycle, and B5 takes two more to decode one.
        self._bound_s = 2 * plan.stop_bound_s - plan.options.hold_s + _CYCLE_S * (3 if plan.options.pulse_codes else 1)
        self._wrong_since: dict[str, float] = {}

    def false_proceeds(self, now: float) -> Iterator[Violation]:
        world, before, self._wrong_since = self._world, self._wrong_since, {}
        for train in world.trains.values():
            shown = world.cabs[train.id].signal
            if shown in ("green", "yellow") and (flaw := self._flaw(train, shown)):
                since = self._wrong_since[train.id] = before.get(train.id, now)
                if now > since + self._bound_s + self._hidden.allowance_s(world.plan.sections, since):
                    text = f"the cab of train {train.id} showed {shown} for {now - since:.1f} s with {flaw}"
                    yield Violation(7, text, (train.id,))

    def _flaw(self, train: Train, shown: str) -> str | None:
        world = self._world
        runs, post = road_to_next_signal(world.trackside, train.runs[-1], "train")
        for run in runs[1:]:
            if any(other is not train for other, _ in world.occupants.get(run.track, ())):
                return f"a train ahead of it in {run.section}"
        if post is None:
            end = world.plan.ends.get(runs[-1].end.node)
            return None if end and end.kind != "buffer" else f"its road ending at {runs[-1].end.node}"
        if post.proceed is None or post.proceed.means not in ("clear", "caution")[: 1 if shown == "green" else 2]:
            return f"signal {post.lights.id} at {post.lights.aspect_name or 'dark'}"
        return None
