"""Which legs of points, slips and diamonds are drawn sloping. The others lie level."""

from collections.abc import Sequence

from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan
from blockpost.topology.schematic.stretches import Stretch


def sloping_legs(plan: Plan, stretches: Sequence[Stretch]) -> set[int]:
    """The ids of the runs that leave their junction on a slope."""
    return _Turnouts(plan, stretches).choose()


class _Turnouts:
    def __init__(self, plan: Plan, stretches: Sequence[Stretch]) -> None:
        self._plan, self._leg = plan, plan.graph.leg
        self._stretch = {leg.id: stretch for stretch in stretches for leg in stretch.legs}
        self._far = {one.id: other for s in stretches for one, other in (s.legs, s.legs[::-1])}
        self._nodes = list(dict.fromkeys(leg.start.node for s in stretches for leg in s.legs))
        self._sloping: set[int] = set()

    def choose(self) -> set[int]:
        points = [self._plan.points[node] for node in self._nodes if node in self._plan.points]
        single = [item.id for item in points if not item.slip]
        self._sloping.update(self._leg(name, "reverse").id for name in single)
        for name in single:
            self._follow_ladder(self._heels(name)[1])
        for name in (item.id for item in points if item.slip):
            normal, reverse = self._heels(name)
            self._sloping.add((normal if self._levelness(reverse) > self._levelness(normal) else reverse).id)
        for name in (node for node in self._nodes if node in self._plan.diamonds):
            self._sloping.update([leg.id for leg in self._across_diamond(name)])
        return self._sloping

    def _heels(self, points: str) -> tuple[Run, Run]:
        return self._leg(points, "normal"), self._leg(points, "reverse")

    def _toe_after(self, leg: Run) -> str | None:
        far = self._far[leg.id].start
        return far.node if far.leg == "toe" and self._stretch[leg.id].is_connection else None

    def _follow_ladder(self, leg: Run) -> None:
        """A ladder is one slope that runs on through the normal legs, with a level track off each."""
        climbed = False
        while leg.id in self._sloping and (name := self._toe_after(leg)):
            leg, reverse = self._heels(name)
            goes_on = self._toe_after(leg) or (climbed and not self._stretch[leg.id].is_connection)
            if leg.id in self._sloping or self._stretch[reverse.id].is_connection or not goes_on:
                return
            self._sloping ^= {leg.id, reverse.id}
            climbed = True

    def _levelness(self, leg: Run) -> int:
        """A short way to another junction's sloping leg wants to slope too."""
        if not self._stretch[leg.id].is_connection:
            return 1
        return 0 if self._far[leg.id].id in self._sloping else 1

    def _across_diamond(self, name: str) -> list[Run]:
        """Both roads of a scissors crossover; otherwise the one that is less like a running line."""
        roads = [[self._leg(name, f"{road}{end}") for end in (1, 2)] for road in "ba"]
        legs = [*roads[0], *roads[1]]
        if all(not self._levelness(leg) and self._far[leg.id].start.node in self._plan.points for leg in legs):
            return legs
        return min(
            roads,
            key=lambda road: (
                sum(map(self._levelness, road)),
                sum(self._stretch[leg.id].length_m for leg in road),
            ),
        )
