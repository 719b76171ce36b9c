"""What a signaller does after a failure. Sealed actions are used only when the world shows them to be safe."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from blockpost.services.links import SIGNALLER
from blockpost.services.traffic.reach import is_held
from blockpost.services.traffic.scene import Journey, Scene
from blockpost.topology.route import Route, RouteKind

CHAOS = "chaos"
"""Who a test gives its commands as. Unlike a person's, its idle routes are cleared away."""
_SECTIONS_AT_ONCE = 50
_FAILED_FOR_S = 120.0
"""How long a train waits at a signal that a failed device holds at stop, before it is talked past."""


class Remedy(NamedTuple):
    after_s: float
    """How long the need must have lasted. Most troubles clear by themselves."""
    command: Mapping[str, Any]


def remedies(scene: Scene) -> Iterator[Remedy]:
    yield from _lift_quarantine(scene)
    yield from _reset_trailed_points(scene)
    yield from _reopen_signals(scene)
    yield from _free_routes_left_behind(scene)
    yield from _free_routes_cancelled_for_good(scene)
    yield from _move_trains_that_overran(scene)
    yield from _pass_failed_signals(scene)


def _lift_quarantine(scene: Scene) -> Iterator[Remedy]:
    """L10: with the journal lost, nobody knows what a moving train was given. So they must all have stopped."""
    for part in scene.station.centres.values():
        tracks = ((name, scene.objects[name]) for name in part.plan.sections)
        locked = [name for name, seen in tracks if "journal" in seen["locked_by"] and not seen["releasing"]]
        moving = (train for train in scene.trains if train["speed_kmh"])
        if locked and scene.is_out_of_reach(locked, moving):
            reason = "the journal was lost, and every train is at a stand"
            yield Remedy(5, {"do": "emergency_release", "sections": locked[:_SECTIONS_AT_ONCE], "reason": reason})


def _reset_trailed_points(scene: Scene) -> Iterator[Remedy]:
    for name in scene.station.plan.points:
        if scene.objects[name]["trailed"] and not scene.devices[name]["faults"]:
            yield Remedy(10, {"do": "reset_points", "points": name, "reason": "the points have been examined"})


def _reopen_signals(scene: Scene) -> Iterator[Remedy]:
    for journey, route in ((each, ahead) for each in scene.journeys for ahead in each.routes):
        working = scene.workings[route.id]
        if working["state"] != "locked" or working["signal"] != "stop" or scene.objects[route.entry]["authority"]:
            continue
        if working["by"] in (SIGNALLER, CHAOS) and scene.is_a_trap(journey, route):
            yield Remedy(3, {"do": "cancel_route", "route": route.id})
            continue
        if not scene.objects[route.entry].get("call_on_for"):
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
            if _is_nobodys(scene, name) and working["state"] == "locked":
                yield Remedy(15, {"do": "cancel_route", "route": name})
        elif working["signal"] == "stop" and not any(_needs(scene, train, route) for train in scene.trains):
            reason = "the train has passed and the route did not release"
            yield Remedy(15, {"do": "emergency_release", "route": name, "reason": reason})


def _is_nobodys(scene: Scene, route: str) -> bool:
    """A person's route is left alone, and so is one that a mode keeps set with no train in sight."""
    by, modes = scene.workings[route]["by"], scene.station.plan.modes
    strands = (strand for name, seen in scene.modes.items() if seen["on"] for strand in modes[name].strands)
    kept = any(step.route == route and step.when == "always" for strand in strands for step in strand.steps)
    return not kept and (by in (SIGNALLER, CHAOS) or by.startswith("mode "))


def _free_routes_cancelled_for_good(scene: Scene) -> Iterator[Remedy]:
    """M6: no timer frees a route that was cancelled with its approach occupied."""
    for name, working in scene.workings.items():
        route = scene.station.routes[name]
        if scene.station.part_of(name).plan.options.timed_release or working["state"] != "cancelling":
            continue
        moving = (train for train in scene.trains if train["speed_kmh"])
        at_stop = not scene.devices[route.entry]["proceed"] and not scene.is_entered(route)
        if at_stop and scene.is_out_of_reach(route.sections, moving):
            reason = "it was cancelled, and no train is running towards it"
            yield Remedy(10, {"do": "emergency_release", "route": name, "reason": reason})


def _needs(scene: Scene, train: Mapping[str, Any], route: Route) -> bool:
    """Whether the train may yet move over what the route still holds."""
    if train["past_stop"] == route.entry:
        # A cancellation cannot finish under the train, and no authority is given while it runs.
        stuck = scene.workings[route.id]["state"] == "cancelling" or _needs_a_throw(scene, route)
        return bool(train["speed_kmh"]) or not stuck
    if train["past_stop"] and is_held(train, scene.objects):
        return False  # It has overrun another signal into this route, and waits for one of its own.
    on = set(train["sections"]) & set(route.sections[:-1] or route.sections)
    return bool(on) and (bool(train["speed_kmh"]) or train["sections"][0] in route.sections[:-1])


def _move_trains_that_overran(scene: Scene) -> Iterator[Remedy]:
    for journey in scene.journeys:
        train, signal = journey.train, journey.train.get("past_stop")
        if not signal or train["wrecked"] or not is_held(train, scene.objects):
            continue
        reason = f"train {train['id']} has overrun {signal}"
        route = _route_under(scene, journey)
        plain = route is not None and _only_plain_track_is_left(scene, train, route)
        # A train that is in its last section already keeps other movements out of it.
        arrived = route is None or (plain and train["sections"][0] == route.sections[-1])
        if route and not arrived:
            yield Remedy(5, {"do": "authorise", "route": route.id, "reason": reason})
            yield from _throw_points_ahead(scene, route, reason)
        if arrived or plain:
            yield Remedy(5 if arrived else 30, {"do": "authorise", "signal": signal, "reason": reason})


def _route_under(scene: Scene, journey: Journey) -> Route | None:
    """The route that an overrun train was given; or else one that leads it on, and blocks nobody."""
    train = journey.train
    head = scene.station.plan.graph.runs[train["spans"][0][0]]
    routes = [route for route in scene.station.routes_from.get(train["past_stop"], ()) if head in route.runs]
    kind: RouteKind = "train" if train["mode"] == "train" else "shunt"
    stand = journey.stand._replace(signal=train["past_stop"], kind=kind)

    def dislike(route: Route) -> tuple[bool, ...]:
        given = route.id in scene.workings and head.section in scene.workings[route.id]["sections"]
        return not given, route.kind != kind, not scene.may_take(journey, route, stand), _needs_a_throw(scene, route)

    return min(routes, key=dislike, default=None)


def _throw_points_ahead(scene: Scene, route: Route, reason: str) -> Iterator[Remedy]:
    """P6: the train stands in their section, so they cannot be thrown in the ordinary way."""
    for name, lie in route.lies.items():
        seen = scene.objects[name]
        if lie not in (seen["position"], seen["moving"]) and not seen["locked"] and scene.may_force(name):
            yield Remedy(10, {"do": "auxiliary_throw", "points": name, "to": lie, "reason": reason})


def _only_plain_track_is_left(scene: Scene, train: Mapping[str, Any], route: Route) -> bool:
    """And no other movement has it. Such an authority locks nothing, so it is the last resort."""
    plan = scene.station.plan
    left = route.runs[route.runs.index(plan.graph.runs[train["spans"][0][0]]) :]
    onto_a_line = route.line and left[0].section not in scene.station.line_of
    if onto_a_line or any(run.end.leg or run.end.node in plan.crossing_at for run in left[:-1]):
        return False
    sections = [run.section for run in left]
    others = (other for other in scene.trains if other is not train)
    return scene.is_out_of_reach(sections, others) and not any(scene.objects[name]["locked"] for name in sections)


def _pass_failed_signals(scene: Scene) -> Iterator[Remedy]:
    """R14: only for a failed lamp or track circuit, and with the way ahead physically clear."""
    for journey in scene.journeys:
        train = journey.train
        if train.get("speed_kmh", True) or train["past_stop"] or train["wrecked"]:
            continue
        reason = f"a failed device holds train {train['id']}"
        others = [other for other in scene.trains if other is not train]
        for where, signal, sections in _ways_past(scene, journey):
            failed = any(scene.devices[name]["faults"] for name in (signal, *sections))
            held = not scene.devices[signal]["proceed"] and not scene.objects[signal]["authority"]
            if failed and held and scene.is_out_of_reach(sections, others):
                yield Remedy(_FAILED_FOR_S, {"do": "authorise", **where, "reason": reason})
                break


def _ways_past(scene: Scene, journey: Journey) -> Iterator[tuple[Mapping[str, str], str, Sequence[str]]]:
    signal = journey.train["stands_at"]
    if signal in scene.station.plan.blocks:
        yield {"signal": signal}, signal, (signal,)
    elif signal and not journey.queued:
        new = (route for route in scene.station.routes_from[signal] if scene.may_take(journey, route))
        for route in journey.routes[:1] or (route for route in new if not scene.throws_before(route)):
            yield {"route": route.id}, signal, (*route.sections, *route.beside_path)
