"""The [routes] table: routes that the file suppresses, and conditions that it adds (R1)."""

from collections.abc import Container, Iterable, Iterator, Mapping

from blockpost.topology.derive import Conditions
from blockpost.topology.file.schema import StationFile
from blockpost.topology.plan import Plan
from blockpost.topology.problems import KeyPath, Problem, suggest
from blockpost.topology.route import Route, compatible


def conditions_of(file: StationFile, plan: Plan) -> dict[str, Conditions]:
    """Names that refer to nothing are left out here, and reported by `check_route_changes`."""
    return {
        name: Conditions(
            {points: lie for points, lie in entry.points.items() if points in plan.points},
            _among(entry.clear, plan.sections),
            _among(entry.at_stop, plan.signals),
            tuple(entry.conflicts),
        )
        for name, entry in file.routes.items()
    }


def _among(names: Iterable[str], known: Container[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name in known)


def check_route_changes(file: StationFile, plan: Plan, routes: Mapping[str, Route]) -> Iterator[Problem]:
    for name, entry in file.routes.items():
        where = ("routes", name)
        yield from _unknown(where, [name, *entry.conflicts], routes, "route")
        yield from _unknown((*where, "points"), entry.points, plan.points, "points")
        yield from _unknown((*where, "clear"), entry.clear, plan.sections, "section")
        yield from _unknown((*where, "at_stop"), entry.at_stop, plan.signals, "signal")
        if name in routes and not entry.suppress:
            added = {*entry.points, *entry.at_stop}
            for torn in _contradictions(routes[name], added) + _among(entry.at_stop, {routes[name].entry}):
                cause = f"route {name!r} already needs {torn!r} the other way"
                yield Problem(where, cause, "Remove the condition, or suppress the route.")


def _unknown(where: KeyPath, names: Iterable[str], known: Mapping[str, object], what: str) -> Iterator[Problem]:
    for name in names:
        if name not in known:
            remedy = suggest(name, known, "`blockpost routes` lists the routes and their objects.")
            yield Problem(where, f"unknown {what} {name!r}", remedy)


def _contradictions(route: Route, objects: set[str]) -> tuple[str, ...]:
    claims = [claim for claim in route.claims() if claim.on in objects]
    return tuple(sorted({a.on for a in claims for b in claims if a.on == b.on and not compatible(a, b)}))
