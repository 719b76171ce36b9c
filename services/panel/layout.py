"""The document of what does not change while a station runs."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import LINK_FAULTS, PROCESS_FAULTS
from blockpost.services.links import DISPATCHER
from blockpost.services.world.trackside import Trackside
from blockpost.topology.apparatus.kind import Kind
from blockpost.topology.graph import Graph
from blockpost.topology.joining.chainage import chainage_m
from blockpost.topology.lines import Line
from blockpost.topology.modes import Mode
from blockpost.topology.plan import Apparatus, Block, Crossing, FieldObject, Section, Signal
from blockpost.topology.route import Route
from blockpost.topology.station import Station


def layout(station: Station, panels: Mapping[str, str]) -> dict[str, Any]:
    plan, parts = station.plan, station.centres.values()
    ends = {name: end for part in parts for name, end in part.plan.ends.items()}
    routes = [
        {**row, "tracks": [run.track for run in route.runs], "overlap_tracks": list(_overlap_tracks(plan.graph, route))}
        for row, route in zip(station.table(), station.routes.values(), strict=True)
    ]
    entries = [line.id for line in station.lines.values() if line.at_edge and "in" in line.directions]
    return {
        "name": plan.name,
        "objects": _objects(station),
        "ends": {name: {"kind": end.kind, "label": end.label} for name, end in ends.items()},
        "centre": DISPATCHER if station.parts else next(iter(station.centres)),
        "part": plan.part and plan.part.name,
        "stations": dict(_stations(station, panels)),
        "lines": {line.id: _line(part, line) for part in parts for line in part.lines.values()},
        "routes": routes,
        "modes": {mode.id: _mode(mode) for part in parts for mode in part.plan.modes.values()},
        "track_lengths_m": [track.length_m for track in plan.graph.tracks],
        "train_starts": [*(name for name in entries if name not in plan.joins), *station.berths],
        "control": plan.options.control,
        "throats": {name: list(points) for name, points in plan.throats.items()},
        "confirm_s": plan.timing.confirm_s,
        "length_km": max(chainage_m(plan).values()) / 1000 if station.parts else None,
        "link_faults": dict(LINK_FAULTS),
        "process_faults": list(PROCESS_FAULTS),
    }


def _stations(station: Station, panels: Mapping[str, str]) -> Iterator[tuple[str, dict[str, Any]]]:
    distances_m = chainage_m(station.plan) if station.parts else {}
    for plan in (part.plan for part in station.centres.values()):
        if plan.part:
            at_m = [distances_m[signal.joint] for signal in plan.signals.values() if signal.joint in distances_m]
            own = {"label": plan.part.label, "control": plan.options.control, "confirm_s": plan.timing.confirm_s}
            span_km = [min(at_m) / 1000, max(at_m) / 1000] if at_m else None
            yield plan.part.name, {**own, "span_km": span_km, "panel": panels.get(plan.part.name)}


def _line(station: Station, line: Line) -> dict[str, Any]:
    join = station.plan.joins.get(line.id)
    coded = line.sections if line.has_blocks and station.plan.options.speed_codes else ()
    meets = {"meets": join and join.line}
    return {"ways": list(line.directions), "blocks": line.has_blocks, "speed_coded_blocks": list(coded), **meets}


def _mode(mode: Mode) -> dict[str, Any]:
    return {"label": mode.label, "once": mode.once, "routes": list(mode.routes)}


def _objects(station: Station) -> dict[str, Any]:
    devices = Trackside(station).devices
    objects: dict[str, Any] = {}
    for name, item in station.plan.objects.items():
        faults = [*devices[name].fault_names, *LINK_FAULTS, *PROCESS_FAULTS]
        objects[name] = {"kind": item.object_kind, "label": item.label, "driver": item.driver, "faults": faults}
        if isinstance(item, Signal | Block):
            objects[name]["aspects"] = {key: vars(aspect) for key, aspect in item.head.aspects.items()}
        objects[name] |= _fittings(station, item)
    return objects


def _fittings(station: Station, item: FieldObject) -> dict[str, Any]:
    """What decides which controls it has, and how apparatus is shown."""
    match item:
        case Signal():
            return {"call_on": item.call_on}
        case Section():
            return {"fenceable": item.plain and item.id not in station.line_of}
        case Crossing():
            ways = list(station.signalled_at(item.id))
            buttons = ways if item.closed_by == "crew" else []
            return {"barriers": item.barriers, "train_signals": ways, "crew_buttons": buttons}
        case Apparatus():
            return {"at": list(item.at), "tones": _tones(item.kind)}
    return {}


def _tones(kind: Kind) -> dict[str, str]:
    """One that can be fed is acting when it is not, as a horn that sounds or a train stop that is up."""
    tones = dict.fromkeys((*kind.states, kind.otherwise, kind.passes_through or kind.otherwise), "between")
    return tones | {kind.safe: "acting"} | {kind.resting(fed=True): "quiet"} | dict.fromkeys(kind.alarms, "alarm")


def _overlap_tracks(graph: Graph, route: Route) -> Iterator[int]:
    """The roads through the overlap's sections that its locked points leave open."""
    if route.overlap is None:
        return
    ahead, passed = [route.runs[-1]], set()
    while ahead:
        last = ahead.pop()
        for run, lie in graph.ways_on(last):
            is_open = route.overlap.points.get(last.end.node, lie) == lie
            if is_open and run.section in route.overlap.sections and run not in passed:
                passed.add(run)
                ahead.append(run)
                yield run.track
