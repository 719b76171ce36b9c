"""The signaller's work beside the automatic modes, which set most of a metro's routes (M7 to M11)."""

from collections.abc import Iterator

from blockpost.services.links import SIGNALLER
from blockpost.services.traffic.recovery import CHAOS, Remedy
from blockpost.services.traffic.scene import Journey, Scene
from blockpost.topology.modes import Mode

_ENDED_S = 60.0
"""Whoever ended a mode by cancelling its route is left this long to do what they meant to."""
_HALTED_S = 10.0
_LEFT_ON_S = 150.0
_STABLED_S = 60.0
_CROWDED_OUT_S = 400.0
_GAP_S = 150.0
"""Longer than a headway, so that the platform comes free while the mode is off."""


def signals_worked(scene: Scene) -> set[str]:
    return {signal for mode in _on(scene) for signal in _signals(scene, mode)}


def has_a_standing_mode(scene: Scene) -> bool:
    return any(not mode.once for mode in _on(scene))


def is_left_alone(scene: Scene, journey: Journey) -> bool:
    """The train is stabled, or a mode that has not halted will give it its next route."""
    halted = {scene.station.routes[name].entry for seen in scene.modes.values() for name in seen["halted"]}
    return scene.is_stabled(journey) or journey.stand.signal in signals_worked(scene) - halted


def mode_working(scene: Scene) -> Iterator[Remedy]:
    stabled = filter(scene.is_stabled, scene.journeys)
    fetching = [need for journey in stabled for need in _fetch_if_chaos_stabled(scene, journey)]
    off_for_s = _GAP_S if fetching else _ENDED_S
    for name, seen in scene.modes.items():
        mode = scene.station.plan.modes[name]
        if seen["on"]:
            yield from _resume(scene, mode)
            if seen["by"] == CHAOS and not mode.usual:
                yield Remedy(_LEFT_ON_S, {"do": "set_mode", "mode": name, "on": False})
        elif mode.usual and seen["by"] in (None, SIGNALLER, CHAOS) and not _has_a_rival(scene, mode):
            yield Remedy(off_for_s if seen["by"] else 0.5, {"do": "set_mode", "mode": name})
    yield from fetching


def _resume(scene: Scene, mode: Mode) -> Iterator[Remedy]:
    """M7: a route that is still locked needs its signal asked for. Otherwise the mode is switched on again."""
    for name in scene.modes[mode.id]["halted"]:
        if name not in scene.workings:
            yield Remedy(_HALTED_S, {"do": "set_mode", "mode": mode.id})
        elif scene.workings[name]["state"] == "locked" and not scene.is_entered(scene.station.routes[name]):
            yield Remedy(_HALTED_S, {"do": "set_route", "route": name})


def _fetch_if_chaos_stabled(scene: Scene, journey: Journey) -> Iterator[Remedy]:
    if journey.routes or scene.objects[journey.train["sections"][0]].get("stabled_by") != CHAOS:
        return
    routes = scene.station.routes_from.get(journey.stand.signal or "", ())
    if route := next((route for route in routes if route.kind == journey.stand.kind), None):
        has_its_chance = not has_a_standing_mode(scene) and scene.is_free(route)
        yield Remedy(0 if has_its_chance else _STABLED_S, {"do": "set_route", "route": route.id})
        # A standing mode takes the platform the moment that it is free. `mode_working` switches it on again.
        for mode in _on(scene):
            if mode.usual and scene.modes[mode.id]["by"] in (SIGNALLER, CHAOS):
                yield Remedy(_CROWDED_OUT_S, {"do": "set_mode", "mode": mode.id, "on": False})


def _has_a_rival(scene: Scene, mode: Mode) -> bool:
    return any(other.once == mode.once and _signals(scene, mode) & _signals(scene, other) for other in _on(scene))


def _on(scene: Scene) -> Iterator[Mode]:
    return (scene.station.plan.modes[name] for name, seen in scene.modes.items() if seen["on"])


def _signals(scene: Scene, mode: Mode) -> set[str]:
    return {scene.station.routes[name].entry for name in mode.routes}
