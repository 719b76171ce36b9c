"""The moments at which a fault is most likely to find something out, and the objects that matter at each."""

from collections.abc import Iterator
from typing import NamedTuple

from blockpost.ops.chaos.backend import Document, Sight
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class Moment(NamedTuple):
    kind: str
    objects: tuple[str, ...]
    route: Route | None = None


KINDS = ("setting", "mid-throw", "clear", "approaching", "cancelling", "releasing", "closing", "under a train")
TURNING = "turning"
"""Only a line of stations has this moment: a shared line is changing hands."""
_NEAR_S = 25.0


def moments(station: Station, sight: Sight) -> Iterator[Moment]:
    physical = sight.physical
    yield from route_moments(station, sight)
    for name, blades in physical["points"].items():
        if blades["moving"]:
            yield Moment("mid-throw", (name, station.plan.points[name].section))
    for name, road in physical["crossings"].items():
        if road["warning"]:
            yield Moment("closing", (name, *(s for track in station.crossed_tracks[name] for s in track.sections)))
    for name, seen in sight.believed["lines"].items():
        if (line := station.lines[name]).beyond and _is_turning(station, sight, name, seen):
            yield Moment(TURNING, line.sections)
    for train in physical["trains"]:
        yield Moment("under a train", tuple(train["sections"]))


def _is_turning(station: Station, sight: Sight, line: str, seen: Document) -> bool:
    asked = any(station.routes[name].line == line for name in sight.believed["routes"])
    if seen.get("state") in ("ours", "theirs"):
        return seen["direction"] is None or (asked and seen["direction"] != "out")
    return bool(seen.get("sealed")) or (seen.get("state") == "consent received" and not asked)


def route_moments(station: Station, sight: Sight) -> Iterator[Moment]:
    near = {train["next_signal"] for train in sight.physical["trains"] if _is_near(train)}
    for name, working in sight.believed["routes"].items():
        route = station.routes[name]
        if working["state"] == "setting" or working["signal"] == "asked":
            yield Moment("setting", objects_of(route), route)
        elif working["state"] in ("cancelling", "releasing"):
            yield Moment("cancelling", (*objects_of(route), *route.approach), route)
        elif working["signal"] == "clear":
            yield Moment("approaching" if route.entry in near else "clear", (*objects_of(route), route.rear), route)
        elif any(sight.device(section).get("occupied") for section in route.sections):
            yield Moment("releasing", (route.entry, route.rear, *route.sections, *route.points), route)


def objects_of(route: Route) -> tuple[str, ...]:
    """The signal twice, as it is the one that must go to stop."""
    beside = (*route.beside_path, *route.flank_signals, *route.crossings)
    return route.entry, route.entry, *route.lies, *route.sections, *beside


def _is_near(train: Document) -> bool:
    return bool(train["distance_m"] < _NEAR_S * train["speed_kmh"] / 3.6)
