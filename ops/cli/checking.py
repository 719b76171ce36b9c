"""What `check` says of a sound station, beyond that it is sound."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from blockpost.protocol.pulses import CYCLE_S
from blockpost.topology.approaches import short_lines
from blockpost.topology.crossings import Approach, CrossedTrack
from blockpost.topology.station import Station

_PASSAGE = (
    "S2 at least {s2_earliest_s:g} s after S1; S3 {s3_earliest_s:g} to {s3_latest_s:g} s after S2; "
    "S4 within {s4_latest_s:g} s; each clears within {clearing_gap_s:g} s, and three within {clearing_s:g} s; "
    "S4 clears within {leaving_s:g} s"
)
_CLOSED_BY = {"short_track": "a short track circuit", "crew": "the crew's button"}


def cautions(station: Station) -> Iterator[str]:
    for name, part in station.parts.items():
        yield from (f"at station {name}, {caution}" for caution in _cautions(part))
    if not station.parts:
        yield from _cautions(station)


def _cautions(station: Station) -> Iterator[str]:
    yield from _unsupervised(station)
    plan = station.plan
    if hold_s := plan.options.hold_s:
        yield f"signals are held for {hold_s:g} s over a track that drops (S10). That is included in the bound above."
    if plan.options.pulse_codes:
        yield f"codes are pulses, so each hop through the rails adds {2 * CYCLE_S:g} s to L6's bound (B5)."
    for signal, routes in station.routes_from.items():
        if not routes:
            yield f"no route starts at signal {signal}, so it will never clear."
    yield from _short_approaches(station)
    yield from _cut_approaches(station)


def _unsupervised(station: Station) -> Iterator[str]:
    for item in station.plan.objects.values():
        if "feedback=none" in item.driver:
            yield f"{item.id} is unsupervised. Its device reports nothing, so it is taken to do as it is told (L11)."
        elif not item.supervised and item.object_kind == "track":
            yield f"{item.id} is unsupervised. If its device dies or its wire is cut, it may go on reading clear (L11)."
        elif not item.supervised:
            yield (
                f"{item.id} is unsupervised. Its device keeps no deadline, so L6 holds only while its actor runs "
                "and its own connection is prompt, and only a fresh read-back proves it at stop (L11)."
            )


def _short_approaches(station: Station) -> Iterator[str]:
    for line, length_m, needed_m in short_lines(station.plan, station.lines.values()):
        if line not in station.plan.joins:
            yield (
                f"line {line} is {length_m:.0f} m long, and approach locking needs {needed_m:.0f} m at its speed "
                "(R9). Trains must come onto it slowly enough to stop."
            )


def _cut_approaches(station: Station) -> Iterator[str]:
    outcome = "always takes the long delay (R9)"
    if not station.plan.options.timed_release:
        outcome = "leaves it to the train or an emergency release (M6)"
    for end in station.plan.joins:
        if signals := dict.fromkeys(route.entry for route in station.routes.values() if end in route.approach_cut_at):
            yield (
                f"the approach to {', '.join(signals)} reaches beyond {end}, onto the next station's track, "
                f"so cancelling a route from there {outcome}."
            )


def station_figures(line: Station) -> dict[str, Any]:
    return {
        name: {
            "label": plan.part.label,
            "host": plan.placement.seats[f"{name}/interlocking"].host,
            "control": plan.options.control,
            "stop_bound_s": plan.stop_bound_s,
            "joins": {end: join.line for end, join in plan.joins.items()},
        }
        for name, part in line.parts.items()
        if (plan := part.plan).part
    }


def describe_station(name: str, figures: dict[str, Any]) -> str:
    joins = ", ".join(f"{near} meets {far}" for near, far in figures["joins"].items())
    options = f"{figures['control']} control, stop within {figures['stop_bound_s']:g} s"
    return f"Station {name} ({figures['label']}) on host {figures['host']}: {options}; {joins}."


def crossing_figures(station: Station) -> dict[str, Any]:
    if station.parts:
        return {name: figures for part in station.parts.values() for name, figures in crossing_figures(part).items()}
    timing = station.plan.timing
    return {
        name: {
            "warning_s": crossing.warning_s,
            "barrier_delay_s": timing.barrier_delay_s if crossing.barriers else None,
            "reopen_s": timing.reopen_s,
            "closed_by": crossing.closed_by if any(track.line for track in station.crossed_tracks[name]) else "routes",
            "approaches": [
                {"joint": track.joint, **asdict(approach)}
                for track in station.crossed_tracks[name]
                for approach in _in_use(station, track)
            ],
        }
        for name, crossing in station.plan.crossings.items()
    }


def _in_use(station: Station, track: CrossedTrack) -> Iterator[Approach]:
    return (side for side in track.approaches if side.direction in station.lines[track.line or ""].directions)


def describe_crossing(name: str, figures: dict[str, Any]) -> Iterator[str]:
    barriers = f", barriers start after {figures['barrier_delay_s']:g} s" if figures["barrier_delay_s"] else ""
    yield f"Crossing {name}: warning {figures['warning_s']:g} s{barriers}, reopens after {figures['reopen_s']:g} s."
    if figures["closed_by"] == "routes":
        yield "  It needs no approach: the signal waits for it (X3)."
    elif figures["closed_by"] in _CLOSED_BY:
        yield f"  It needs no approach: {_CLOSED_BY[figures['closed_by']]} closes it, behind train signals (X7)."
    for side in figures["approaches"] if figures["closed_by"] == "approach" else ():
        sections = ", ".join(reversed(side["sections"]))
        lengths = f"needs {side['needed_m']:.0f} m and has {side['length_m']:.0f} m"
        yield f"  At {side['joint']}, going {side['direction']}: the approach {lengths}{sections and f' ({sections})'}."
        if side["passage"]:
            yield f"    {_PASSAGE.format(**side['passage'])} (X5)."
