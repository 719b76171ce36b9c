"""Property 1: no two trains meet or foul each other. A shunt that draws up to vehicles stops short of them."""

from collections.abc import Iterator
from itertools import combinations

from blockpost.ops.chaos.oracle.blame import Blame
from blockpost.ops.chaos.oracle.clearance import foul_of, fouling_zones
from blockpost.services.world.train import Span, Train
from blockpost.services.world.world import Violation, World


class Meetings:
    def __init__(self, world: World, blame: Blame) -> None:
        self._blame = blame
        self._world = world
        self._zones = fouling_zones(world.plan)

    def accidents(self) -> Iterator[Violation]:
        yield from self._off_the_end()
        if len(self._world.trains) > 1:
            yield from self._collisions()
            yield from self._foulings()

    def _off_the_end(self) -> Iterator[Violation]:
        for train, node in self._world.derailed:
            if node in self._world.plan.ends and not self._blame.is_unfit(train):
                yield Violation(1, f"train {train.id} hit buffer stop {node}", (node,))
            elif node in self._world.plan.points and not self._blame.is_astray(train):
                yield Violation(2, f"train {train.id} ran onto points {node}, which were not set for it", (node,))

    def _collisions(self) -> Iterator[Violation]:
        for occupants in self._world.occupants.values():
            for (one, span), (other, other_span) in combinations(occupants, 2):
                if one is not other and _overlap(span, other_span):
                    yield from self._wreck(one, other, f"collided in {span.run.section}", span.run.section)

    def _foulings(self) -> Iterator[Violation]:
        for (zone, one), (other_zone, other) in combinations(foul_of(self._world, self._zones), 2):
            if one is not other and zone.junction == other_zone.junction and zone.road != other_zone.road:
                yield from self._wreck(one, other, f"fouled each other at {zone.junction}", zone.junction)

    def _wreck(self, one: Train, other: Train, how: str, where: str) -> Iterator[Violation]:
        if not (one.wrecked and other.wrecked):
            one.wreck()
            other.wreck()
            if not (self._blame.is_astray(one) or self._blame.is_astray(other)):
                yield Violation(1, f"trains {one.id} and {other.id} {how}", (where,))


def _overlap(one: Span, other: Span) -> bool:
    length_m = one.run.length_m
    from_m, to_m = other[1:] if one.run == other.run else (length_m - other.to_m, length_m - other.from_m)
    return one.from_m < to_m and from_m < one.to_m
