"""What a signaller does after a failure. Sealed actions are used only when the world shows them to be safe."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from blockpost.services.links import SIGNALLER
from blockpost.services.traffic.scene import Scene
from blockpost.topology.route import Route

CHAOS = "chaos"
"""Who a test gives its commands as. Unlike a person's, its idle routes are cleared away."""


class Remedy(NamedTuple):
    after_s: float
    """How long the need must have lasted. Most troubles clear by themselves."""
    command: Mapping[str, Any]


def remedies(scene: Scene) -> Iterator[Remedy]:
    yield from _reset_trailed_points(scene)
    yield from _reopen_signals(scene)
    yield from _free_routes_left_behind(scene)
    yield from _move_trains_that_overran(scene)


def _reset_trailed_points(scene: Scene) -> Iterator[Remedy]:
    for name in scene.station.plan.points:
        if scene.objects[name]["trailed"] and not scene.devices[name]["faults"]:
            yield Remedy(10, {"do": "reset_points", "points": name, "reason": "the points have been examined"})


def _reopen_signals(scene: Scene) -> Iterator[Remedy]:
    for route in (route for journey in scene.journeys for route in journey.routes):
        working = scene.workings[route.id]
        if working["state"] != "locked" or working["signal"] != "stop" or scene.objects[route.entry]["authority"]:
            continue
        yield Remedy(3, {"do": "set_route", "route": route.id})
        if _needs_a_throw(scene, route):
            yield Remedy(20, {"do": "cancel_route", "route": route.id})


def _needs_a_throw(scene: Scene, route: Route) -> bool:
    """Locked points cannot be thrown back, so their route has to go first."""
    points = ((scene.objects[name], lie) for name, lie in route.lies.items())
    return any(seen["link"] == "up" and not seen["trailed"] and seen["position"] != lie for seen, lie in points)


def _free_routes_left_behind(scene: Scene) -> Iterator[Remedy]:
    ahead_of_trains = {route.id for journey in scene.journeys for route in journey.routes}
    for name, working in scene.workings.items():
        route = scene.station.routes[name]
        idle = working["state"] in ("locked", "cancelling") and not working["release_in_s"]
        if not idle or name in ahead_of_trains:
            continue
        if not scene.is_entered(route):
            if working["by"] in (SIGNALLER, CHAOS) and working["state"] == "locked":
                yield Remedy(15, {"do": "cancel_route", "route": name})
        elif working["signal"] == "stop" and not any(_needs(scene, train, route) for train in scene.trains):
            reason = "the train has passed and the route did not release"
            yield Remedy(15, {"do": "emergency_release", "route": name, "reason": reason})


def _needs(scene: Scene, train: Mapping[str, Any], route: Route) -> bool:
    """Whether the train may yet move over what the route still holds."""
    if train["past_stop"] == route.entry:
        return bool(train["speed_kmh"]) or not _needs_a_throw(scene, route)
    on = set(train["sections"]) & set(route.sections[:-1] or route.sections)
    return bool(on) and (bool(train["speed_kmh"]) or train["sections"][0] in route.sections[:-1])


def _move_trains_that_overran(scene: Scene) -> Iterator[Remedy]:
    for train in scene.trains:
        signal = train["past_stop"]
        if signal and not train["speed_kmh"] and not train["wrecked"] and not scene.objects[signal]["authority"]:
            route = _route_under(scene, train)
            where = {"route": route.id} if route else {"signal": signal}
            yield Remedy(5, {"do": "authorise", **where, "reason": f"train {train['id']} has overrun {signal}"})


def _route_under(scene: Scene, train: Mapping[str, Any]) -> Route | None:
    """The route that an overrun train needs, or None if only plain track is left before the next signal."""
    plan = scene.station.plan
    head = plan.graph.runs[train["spans"][0][0]]
    routes = [route for route in scene.station.routes_from.get(train["past_stop"], ()) if head in route.runs]
    routes.sort(key=lambda route: (route.id not in scene.workings, (route.kind == "shunt") != train["engine"]))
    if not routes:
        return None
    left = routes[0].runs[routes[0].runs.index(head) : -1]
    plain = not any(run.end.leg or run.end.node in plan.crossing_at for run in left)
    return None if plain and routes[0].id not in scene.workings else routes[0]
