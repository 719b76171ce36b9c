"""Compares the routes that a source gives with those derived from its track."""

from collections import deque
from collections.abc import Iterator, Sequence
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
    differing: dict[str, str] = field(default_factory=dict)
    """For a route that is found, how its sections or flank protection differ from the source's."""

    def notes(self) -> list[str]:
        if not self.found and not self.missing:
            return []
        chains = [f"{name} ({' + '.join(chain)})" for name, chain in self.found.items() if len(chain) > 1]
        total = len(self.found) + len(self.missing)
        notes = [f"Found {len(self.found)} of the source's {total} routes, with the same point positions."]
        notes += [f"Source route {name} is not found: {reason}." for name, reason in self.missing.items()]
        notes += [f"Source route {name} differs: {how}." for name, how in self.differing.items()]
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
        if not (route.entry and route.exit):
            comparison.missing[route.id] = f"it names no {'exit' if route.entry else 'entry'}"
            continue
        try:
            chain = _chain(station, route, _path(station.plan, route))
            _check_points(station.plan, route, chain)
            comparison.found[route.id] = [link.id for link in chain]
            if differences := "; ".join(_differences(route, chain)):
                comparison.differing[route.id] = differences
        except _NoMatchError as reason:
            comparison.missing[route.id] = f"from {route.entry} to {route.exit}, {reason}"
    used = {name for chain in comparison.found.values() for name in chain}
    comparison.extra = [name for name in station.routes if name not in used] if given else []
    return comparison


def _path(plan: Plan, route: SourceRoute) -> tuple[Run, ...]:
    if route.entry not in plan.signals:
        raise _NoMatchError("it starts at no signal")
    if route.exit not in plan.signals and route.exit not in plan.graph.leaving:
        raise _NoMatchError("it ends at no signal, buffer stop or line")
    if runs := _search(plan, route, "normal") or (route.partial and _search(plan, route, None)):
        return runs
    raise _NoMatchError("its own point positions do not lead to its exit")


def _search(plan: Plan, route: SourceRoute, unnamed: Position | None) -> tuple[Run, ...]:
    """The path of fewest tracks, with the facing points that the route does not name lying so, or either way."""
    first, goal = plan.signals[route.entry].beyond, plan.signals.get(route.exit)
    before: dict[Run, Run | None] = {first: None}
    ahead = deque([first])
    while ahead:
        run = ahead.popleft()
        if run == goal.rear if goal else run.end.node == route.exit:
            runs = [run]
            while earlier := before[runs[-1]]:
                runs.append(earlier)
            return tuple(reversed(runs))
        lie = route.points.get(run.end.node, unnamed) if run.end.leg == "toe" else None
        for way in plan.graph.ways_on(run):
            if way.run not in before and lie in (None, way.lie):
                before[way.run] = run
                ahead.append(way.run)
    return ()


def _chain(station: Station, route: SourceRoute, runs: tuple[Run, ...]) -> list[Route]:
    chain: list[Route] = []
    entry = route.entry
    while runs:
        links = (link for link in station.routes_from.get(entry, ()) if link.runs == runs[: len(link.runs)])
        link = min(links, key=lambda link: link.kind != route.kind, default=None)
        if link is None:
            raise _NoMatchError(f"no derived route takes its path from {entry}")
        chain.append(link)
        entry, runs = link.exit, runs[len(link.runs) :]
    return chain


def _differences(route: SourceRoute, chain: list[Route]) -> Iterator[str]:
    sections = dict.fromkeys(name for link in chain for name in link.sections)
    if route.sections and set(route.sections) != set(sections):
        yield f"it lists sections {', '.join(route.sections)}, and here it runs over {', '.join(sections)}"
    lies = _lies(chain)
    for name, lie in route.flank.items():
        if lies.get(name) != lie:
            yield f"it has flank points {name} {lie}, and here they are {lies.get(name, 'not set')}"


def _lies(chain: list[Route]) -> dict[str, Position]:
    lies: dict[str, Position] = {}
    for link in chain:
        lies = {**link.lies, **lies, **link.points}
    return lies


def _check_points(plan: Plan, route: SourceRoute, chain: list[Route]) -> None:
    lies = _lies(chain)
    for name, lie in route.points.items():
        if name not in plan.points:
            raise _NoMatchError(f"it names points {name}, which do not exist")
        if lies.get(name) != lie:
            raise _NoMatchError(f"it has points {name} {lie}, and here they are {lies.get(name, 'not set')}")
