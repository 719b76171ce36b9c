"""The track beside points and diamonds on which a vehicle fouls the other road."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from blockpost.services.world.train import Span, Train
from blockpost.services.world.world import World
from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan


class Zone(NamedTuple):
    """The first `to_m` of a run that leads away from a junction."""

    junction: str
    road: str
    run: Run
    to_m: float

    def holds(self, span: Span) -> bool:
        nearest_m = span.from_m if span.run.id == self.run.id else span.run.length_m - span.to_m
        return nearest_m < self.to_m


def road_of(leg: str) -> str:
    """A diamond's legs a1 and a2 are one road. The toe of points belongs to both of theirs."""
    return leg[0] if leg[-1].isdigit() else leg


def fouling_zones(plan: Plan) -> Mapping[int, list[Zone]]:
    """By track."""
    zones: dict[int, list[Zone]] = {}
    for junction in (*plan.points, *plan.diamonds):
        for leg in plan.graph.leaving[junction]:
            for zone in _zones_along(plan, leg) if leg.start.leg != "toe" else ():
                zones.setdefault(zone.run.track, []).append(zone)
    return zones


def _zones_along(plan: Plan, leg: Run) -> Iterator[Zone]:
    """It ends at the next junction, beyond which a vehicle may be on a parallel road, as at a crossover."""
    junction, run, left_m = leg.start.node, leg, plan.clearance_m(leg.start.node)
    while left_m > 0:
        yield Zone(junction, road_of(leg.start.leg), run, left_m)
        ways = plan.graph.ways_on(run)
        if run.end.leg or not ways:
            return
        run, left_m = ways[0].run, left_m - run.length_m


def foul_of(world: World, zones: Mapping[int, list[Zone]]) -> Iterator[tuple[Zone, Train]]:
    for track, occupants in world.occupants.items():
        for zone in zones.get(track, ()):
            yield from ((zone, train) for train, span in occupants if zone.holds(span))
