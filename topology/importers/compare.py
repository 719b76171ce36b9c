"""Compares the routes that a source gives with those derived from its track."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from blockpost.topology.graph import Position, Run
from blockpost.topology.importers.layout import SourceRoute
from blockpost.topology.plan import Plan
from blockpost.topology.route import Route
from blockpost.topology.station import Station


@dataclass
class Comparison:
    found: dict[str, list[str]] = field(default_factory=dict)
    """For each source route that has a match, the one derived route or the chain of them."""
    missing: dict[str, str] = field(default_factory=dict)
    """For each that has none, the reason."""
    extra: list[str] = field(default_factory=list)
    """Derived routes that are part of no source route."""

    def notes(self) -> list[str]:
        if not self.found and not self.missing:
            return []
        chains = [f"{name} ({' + '.join(chain)})" for name, chain in self.found.items() if len(chain) > 1]
        total = len(self.found) + len(self.missing)
        notes = [f"Found {len(self.found)} of the source's {total} routes, with the same point positions."]
        notes += [f"Source route {name} is not found: {reason}." for name, reason in self.missing.items()]
        if chains:
            notes.append(f"Source routes that pass a signal are chains here: {', '.join(chains)}.")
        if self.extra:
            notes.append(f"Derived routes that the source does not have: {', '.join(self.extra)}.")
        return notes


class _NoMatchError(Exception):
    pass


def compare_routes(station: Station, given: Sequence[SourceRoute]) -> Comparison:
    comparison = Comparison()
    for route in given:
        try:
            chain = _chain(station, route.entry, _path(station.plan, route))
            _check_points(station.plan, route, chain)
            comparison.found[route.id] = [link.id for link in chain]
        except _NoMatchError as reason:
            comparison.missing[route.id] = f"from {route.entry} to {route.exit}, {reason}"
    used = {name for chain in comparison.found.values() for name in chain}
    comparison.extra = [name for name in station.routes if name not in used] if given else []
    return comparison


def _path(plan: Plan, route: SourceRoute) -> tuple[Run, ...]:
    if route.entry not in plan.signals:
        raise _NoMatchError("it starts at no signal")
    runs = [plan.signals[route.entry].beyond]
    goal = plan.signals.get(route.exit)
    while not (runs[-1] == goal.rear if goal else runs[-1].end.node == route.exit):
        ways = plan.graph.ways_on(runs[-1])
        if not ways or len(runs) > len(plan.graph.runs):
            raise _NoMatchError("its own point positions do not lead to its exit")
        facing = len(ways) > 1
        runs.append(ways[facing and route.points.get(runs[-1].end.node) == "reverse"].run)
    return tuple(runs)


def _chain(station: Station, entry: str, runs: tuple[Run, ...]) -> list[Route]:
    chain: list[Route] = []
    while runs:
        link = next((r for r in station.routes_from.get(entry, ()) if r.runs == runs[: len(r.runs)]), None)
        if link is None:
            raise _NoMatchError(f"no derived route takes its path from {entry}")
        chain.append(link)
        entry, runs = link.exit, runs[len(link.runs) :]
    return chain


def _check_points(plan: Plan, route: SourceRoute, chain: list[Route]) -> None:
    lies: dict[str, Position] = {}
    for link in chain:
        lies = {**link.lies, **lies, **link.points}
    for name, lie in route.points.items():
        if name not in plan.points:
            raise _NoMatchError(f"it names points {name}, which do not exist")
        if lies.get(name) != lie:
            raise _NoMatchError(f"it has points {name} {lie}, and here they are {lies.get(name, 'not set')}")
