"""The whole line as one railway, for the world, the dispatcher and the diagram.

Each interlocking works only its own part. Routes are the parts' own, so nothing is derived again here.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields, is_dataclass, replace
from itertools import accumulate
from typing import Any

from blockpost.topology.graph import Graph, Port, Run
from blockpost.topology.lines import Line
from blockpost.topology.placement import Placement
from blockpost.topology.plan import Plan
from blockpost.topology.settings import Options, Timing
from blockpost.topology.station import Station

_TABLES = ("sections", "points", "signals", "crossings", "apparatus", "throats", "diamonds", "ends")


def merge(name: str, parts: Mapping[str, Station], placement: Placement, text: str) -> Station:
    joins = {line: join for part in parts.values() for line, join in part.plan.joins.items()}
    graph = _graph(parts.values(), {line: join.line for line, join in joins.items() if not join.first})
    firsts = accumulate((len(part.plan.graph.runs) for part in parts.values()), initial=0)
    runs = [graph.runs[first:] for first, _ in zip(firsts, parts, strict=False)]

    def union(tables: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        return {key: _moved(item, own) for table, own in zip(tables, runs, strict=True) for key, item in table.items()}

    plans = [part.plan for part in parts.values()]
    tables: dict[str, Any] = {table: union(getattr(plan, table) for plan in plans) for table in _TABLES}
    tables["ends"] = {end: item for end, item in tables["ends"].items() if end not in joins}
    plan = Plan(name=name, graph=graph, drawing={}, placement=placement, **_settings(plans), **tables)
    halves = union(part.lines for part in parts.values())
    lines = {key: _whole(half, halves[joins[key].line]) if key in joins else half for key, half in halves.items()}
    crossed, routes = union(part.crossed_tracks for part in parts.values()), union(p.routes for p in parts.values())
    return Station(plan, lines, crossed, routes, text, parts)


def _graph(parts: Iterable[Station], renamed: Mapping[str, str]) -> Graph:
    """Two line ends that meet become one joint, under the name of the first."""

    def port(end: Port) -> Port:
        return Port(renamed.get(end.node, end.node), end.leg)

    tracks = (track for part in parts for track in part.plan.graph.tracks)
    return Graph([replace(track, start=port(track.start), end=port(track.end), bends=()) for track in tracks])


def _moved(value: Any, runs: Sequence[Run]) -> Any:
    """With each run replaced by the same one of the whole graph."""
    if isinstance(value, Run):
        return runs[value.id]
    if type(value) is tuple:
        return tuple(_moved(item, runs) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{item.name: _moved(getattr(value, item.name), runs) for item in fields(value)})
    return value


def _whole(near: Line, far: Line) -> Line:
    outward, inward = (*near.outward, *far.inward), (*far.outward, *near.inward)
    return replace(near, outward=outward, inward=inward, at_edge=False, beyond=far.id, theirs=far.sections)


def _settings(plans: Sequence[Plan]) -> dict[str, Any]:
    """The longest times, and trains that every station is laid out for."""
    timing = Timing(*map(max, *(astuple(plan.timing) for plan in plans)))
    trains = replace(
        plans[0].trains,
        length_m=min(plan.trains.length_m for plan in plans),
        shunt_speed_kmh=min(plan.trains.shunt_speed_kmh for plan in plans),
        braking_ms2=max(plan.trains.braking_ms2 for plan in plans),
    )
    return {"timing": timing, "trains": trains, "options": Options(hold_s=max(plan.options.hold_s for plan in plans))}
