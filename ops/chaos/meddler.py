"""An operator who does the worst that the panel allows, at the worst time, but never lies in a sealed action."""

import random
from collections.abc import Iterator

from blockpost.ops.chaos.backend import Sight
from blockpost.ops.chaos.faults import FaultPlanner, Planned, between
from blockpost.ops.chaos.moments import objects_of, route_moments
from blockpost.topology.graph import OTHER_WAY
from blockpost.topology.route import Route
from blockpost.topology.station import Station

_SEALED = {"reason": "meddling", "if_safe": True}


class Meddler:
    def __init__(self, station: Station, chance: random.Random, faults: FaultPlanner) -> None:
        self._station = station
        self._chance = chance
        self._faults = faults
        self._routes = list(station.routes.values())
        self._mean_gap_s = between(chance, 5.0, 60.0)
        habits = {
            self._set_any_route: 3.0,
            self._set_against: 2.0,
            self._throw_any_points: 2.0,
            self._throw_locked_points: 2.0,
            self._throw_then_set: 1.0,
            self._cancel: 1.0,
            self._use_a_seal: 1.0,
        }
        self._habits = {habit: weight * chance.choice((0.1, 1.0, 2.0)) for habit, weight in habits.items()}
        self._due_at = chance.expovariate(1 / self._mean_gap_s)

    def plan(self, sight: Sight) -> Iterator[Planned]:
        if sight.at_s >= self._due_at and self._routes:
            self._due_at = sight.at_s + self._chance.expovariate(1 / self._mean_gap_s)
            (habit,) = self._chance.choices(list(self._habits), list(self._habits.values()))
            yield from habit(sight)

    def _set_any_route(self, sight: Sight) -> Iterator[Planned]:
        route = self._chance.choice(self._routes)
        yield from self._with_a_fault(sight, objects_of(route), (0.0, _setting(route)))

    def _set_against(self, sight: Sight) -> Iterator[Planned]:
        if route := self._route_in_use(sight):
            yield from self._try_to_undo(route, 0.0)

    def _throw_any_points(self, sight: Sight) -> Iterator[Planned]:
        if points := list(self._station.plan.points.values()):
            chosen = self._chance.choice(points)
            throw = {"do": "throw_points", "points": chosen.id, "to": self._chance.choice(list(OTHER_WAY))}
            yield from self._with_a_fault(sight, (chosen.id, chosen.section), (0.0, throw))

    def _throw_locked_points(self, sight: Sight) -> Iterator[Planned]:
        """Again and again, to catch the moment when they are freed."""
        route = self._route_in_use(sight)
        if route and route.lies:
            name, lie = self._chance.choice(list(route.lies.items()))
            gap_s = between(self._chance, 0.3, 5.0)
            yield from ((n * gap_s, {"do": "throw_points", "points": name, "to": OTHER_WAY[lie]}) for n in range(6))

    def _throw_then_set(self, sight: Sight) -> Iterator[Planned]:
        """The route finds its points detected its way, with a throw the other way just sent (L8)."""
        route = self._chance.choice(self._routes)
        if route.points:
            name, lie = self._chance.choice(list(route.points.items()))
            throw = {"do": "throw_points", "points": name, "to": OTHER_WAY[lie]}
            yield from self._with_a_fault(sight, (name,), (0.0, throw), (self._chance.uniform(0, 0.5), _setting(route)))

    def _cancel(self, sight: Sight) -> Iterator[Planned]:
        """And then tries to use its track, from just when the short delay is up (R9)."""
        if route := self._route_in_use(sight):
            cancel = {"do": "cancel_route", "route": route.id}
            yield from self._with_a_fault(sight, (route.entry, *route.approach, *route.sections), (0.0, cancel))
            for more_s in (0.6, 2.0, 6.0):
                yield from self._try_to_undo(route, self._station.plan.timing.cancel_s + more_s)

    def _use_a_seal(self, sight: Sight) -> Iterator[Planned]:
        chance, plan = self._chance, self._station.plan
        actions: list[dict[str, object]] = [{"do": "authorise", "route": chance.choice(self._routes).id}]
        if route := self._route_in_use(sight):
            actions.append({"do": "emergency_release", "route": route.id})
        if plan.points:
            points, lie = chance.choice(list(plan.points)), chance.choice(list(OTHER_WAY))
            actions.append({"do": "auxiliary_throw", "points": points, "to": lie})
        yield 0.0, {**chance.choice(actions), **_SEALED}

    def _route_in_use(self, sight: Sight) -> Route | None:
        found = list(route_moments(self._station, sight))
        weights = [4 if moment.kind in ("approaching", "releasing") else 1 for moment in found]
        return self._chance.choices(found, weights)[0].route if found else None

    def _try_to_undo(self, route: Route, after_s: float) -> Iterator[Planned]:
        if route.points and self._chance.random() < 0.5:
            name, lie = self._chance.choice(list(route.points.items()))
            yield after_s, {"do": "throw_points", "points": name, "to": OTHER_WAY[lie]}
        elif others := [other for other in self._routes if not set(route.sections).isdisjoint(other.sections)]:
            yield after_s, _setting(self._chance.choice(others))

    def _with_a_fault(self, sight: Sight, objects: tuple[str, ...], *commands: Planned) -> Iterator[Planned]:
        """Now and then a fault comes just before the command, while its link still seems to be up."""
        lead_s = 0.0
        if self._chance.random() < 0.4:
            lead_s = self._chance.uniform(0.0, 0.5)
            yield from self._faults.strike(sight, objects, 0.0)
        yield from ((lead_s + after_s, command) for after_s, command in commands)


def _setting(route: Route) -> dict[str, object]:
    return {"do": "set_route", "route": route.id, "if_safe": True}
