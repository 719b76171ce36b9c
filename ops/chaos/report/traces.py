"""The data from which the page draws timelines. Each is packed by itself, and unpacked only when it is looked at."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any

from blockpost.ops.chaos.report.case import Case
from blockpost.ops.chaos.report.figures import Timed, family_of
from blockpost.topology.schematic.svg import draw_svg
from blockpost.topology.station import Station

MOST_RUNS = 1000


def chosen(cases: Sequence[Case], stops: Sequence[Timed], linked: set[int]) -> list[int]:
    """Those that get a row and a timeline: the failed first, then any that the page links to or that stopped late."""
    notable = linked | {timed.run for timed in stops if timed.is_late}
    return sorted(range(len(cases)), key=lambda index: (cases[index].run.passed, index not in notable))[:MOST_RUNS]


def traces_json(cases: Sequence[Case], shown: Sequence[int]) -> str:
    """All text is inside base64, so nothing can end the script element that holds it.

    The page opens at the first run that failed, or else at the one that put most signals to stop.
    """
    stations = {id(cases[index].station): cases[index].station for index in shown}
    places = {key: place for place, key in enumerate(stations)}
    runs = {n: {"station": places[id(cases[n].station)], "trace": _packed(_trace(cases[n]))} for n in shown}
    layouts = [_packed(_layout(station)) for station in stations.values()]
    first = min(shown, key=lambda n: (cases[n].run.passed, -len(cases[n].run.stops) * cases[n].run.passed))
    return json.dumps({"stations": layouts, "runs": runs, "first": first})


def _packed(document: object) -> str:
    return base64.b64encode(zlib.compress(json.dumps(document, separators=(",", ":")).encode())).decode()


def _trace(case: Case) -> dict[str, Any]:
    run = case.run
    faults = {entry.what for entry in run.timeline if entry.kind == "fault"}
    return {
        "name": run.name,
        "seconds": run.seconds,
        "families": {name: family_of(name) for name in sorted(faults)},
        "entries": [(e.at_s, e.kind, e.subject, e.what, e.detail, e.for_s) for e in run.timeline],
        "stops": [vars(stop) for stop in run.stops],
        "findings": [vars(finding) for finding in run.findings],
    }


def _layout(station: Station) -> dict[str, Any]:
    plan = station.plan
    heads = [item.head for table in (plan.signals, plan.blocks) for item in table.values()]
    return {
        "kinds": [(name, item.object_kind) for name, item in plan.objects.items()],
        "aspects": list({name: vars(aspect) for head in heads for name, aspect in head.aspects.items()}.items()),
        "diagram": draw_svg(station),
    }
