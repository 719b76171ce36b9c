"""The signaller's work between stations: consent, arrivals, key staffs and sealed changes of direction (D1 to D3)."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import LOST_JOURNAL
from blockpost.services.traffic.recovery import CHAOS, Remedy
from blockpost.services.traffic.scene import Scene
from blockpost.topology.lines import Line
from blockpost.topology.route import Route

_UNUSED_S = 20.0
_STAFF_OUT_S = 40.0
_STAFF_FOUND_S = 2.0
_UNKNOWN_S = 10.0
_FALSELY_OCCUPIED_S = 60.0
_OURS = ("ours", "consent received")


def lacks_consent(scene: Scene, route: Route) -> bool:
    line = scene.station.lines.get(route.line or "")
    return bool(line and line.beyond and not line.has_blocks) and _state(scene, route.line) != "consent received"


def line_working(scene: Scene, wanted: list[Route]) -> Iterator[Remedy]:
    """`wanted` are the routes that trains wait for, the most pressing first."""
    yield from _replace_staffs(scene)
    asked = list(dict.fromkeys(route.line for route in wanted))
    for line in scene.station.lines.values():
        if not line.beyond or not _state(scene, line.id) or scene.lines[line.id].get("next_station") != "up":
            continue
        is_first = next((name for name in asked if name in (line.id, line.beyond)), None) == line.id
        yield from _work_without_block(scene, line, is_wanted=is_first)
        yield from _withdraw_a_departure(scene, line)
        yield from _seal_a_change(scene, line, is_wanted=is_first)


def _replace_staffs(scene: Scene) -> Iterator[Remedy]:
    """One that a lost journal left out goes back once the station has been released (L10)."""
    for name, seen in scene.lines.items():
        replace = {"do": "key_staff", "line": name, "out": False}
        if seen.get("staff_out") == CHAOS:
            yield Remedy(_STAFF_OUT_S, replace)
        elif seen.get("staff_out") == LOST_JOURNAL and not _is_quarantined(scene, name):
            yield Remedy(_STAFF_FOUND_S, replace)


def _is_quarantined(scene: Scene, line: str) -> bool:
    return any("journal" in scene.objects[name]["locked_by"] for name in scene.station.part_of(line).plan.sections)


def _state(scene: Scene, line: str | None) -> str | None:
    state: str | None = scene.lines.get(line or "", {}).get("state")
    return state


def _work_without_block(scene: Scene, line: Line, *, is_wanted: bool) -> Iterator[Remedy]:
    state = _state(scene, line.id)
    if state == "free" and is_wanted:
        yield Remedy(0.5, {"do": "work_line", "line": line.beyond, "action": "consent"})
    elif state == "train coming" and not _trains_on(scene, line):
        yield Remedy(3, {"do": "work_line", "line": line.id, "action": "confirm_arrival"})
    elif state == "consent received" and not is_wanted and not _has_a_departure(scene, line.id):
        yield Remedy(_UNUSED_S, {"do": "work_line", "line": line.id, "action": "return_consent"})


def _withdraw_a_departure(scene: Scene, line: Line) -> Iterator[Remedy]:
    """A track fault has used its consent, and no other can be given while the route stands."""
    if line.has_blocks or _state(scene, line.id) in ("consent received", "unknown"):
        return
    for name, working in scene.workings.items():
        route = scene.station.routes[name]
        if route.line == line.id and working["state"] == "locked" and not scene.is_entered(route):
            yield Remedy(_UNUSED_S, {"do": "cancel_route", "route": name})


def _seal_a_change(scene: Scene, line: Line, *, is_wanted: bool) -> Iterator[Remedy]:
    """To out from this end. It takes both ends, so neither is sealed unless both are the dispatcher's."""
    beyond = line.beyond or ""
    if not (scene.is_ours(line.id) and scene.is_ours(beyond)):
        return
    if any(scene.lines.get(end, {}).get("staff_out") for end in (line.id, beyond)):
        return
    if "unknown" in (_state(scene, line.id), _state(scene, beyond)):
        other = scene.station.lines[beyond]
        if not may_turn_out(scene, line) or (may_turn_out(scene, other) and beyond < line.id):
            return
        after_s, reason = _UNKNOWN_S, "the direction is unknown, and no train can come the other way"
    elif is_wanted and _state(scene, line.id) not in _OURS and _is_falsely_occupied(scene, line):
        if not may_turn_out(scene, line):
            return
        after_s, reason = _FALSELY_OCCUPIED_S, "the line reads occupied, and has been seen to be empty"
    else:
        return
    yield Remedy(after_s, {"do": "change_direction", "line": line.id, "to": "out", "reason": reason})
    yield Remedy(after_s, {"do": "change_direction", "line": beyond, "to": "in", "reason": reason})


def may_turn_out(scene: Scene, line: Line) -> bool:
    """Nothing is on its way in, and nothing has been let go to come. Without block, nothing is on the line at all."""
    outward = {run.id for run in line.outward}
    for train in _trains_on(scene, line):
        if not line.has_blocks or not any(run in outward for run, _, _ in train["spans"]):
            return False
    far = (route for route in scene.station.routes.values() if route.line == line.beyond)
    inward = {run.id for route in far for run in route.runs}
    leaving = any(train["spans"][0][0] in inward for train in scene.trains)
    return not leaving and not _has_a_departure(scene, line.beyond)


def _is_falsely_occupied(scene: Scene, line: Line) -> bool:
    failed = any(scene.devices[name]["faults"] and scene.objects[name]["occupied"] for name in line.sections)
    return failed and not _trains_on(scene, line)


def _trains_on(scene: Scene, line: Line) -> list[Mapping[str, Any]]:
    return [train for train in scene.trains if not set(train["sections"]).isdisjoint(line.sections)]


def _has_a_departure(scene: Scene, line: str | None) -> bool:
    return any(scene.station.routes[name].line == line for name in scene.workings)
