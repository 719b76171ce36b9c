"""Checks on train stops (M1) and speed codes (M3)."""

from collections.abc import Iterator, Mapping

from blockpost.topology.lines import Line
from blockpost.topology.plan import Plan
from blockpost.topology.problems import KeyPath, Problem
from blockpost.topology.speed_codes import SHUNT_CEILING_KMH


def check_train_stops(plan: Plan, lines: Mapping[str, Line]) -> Iterator[Problem]:
    """A block has a signal at each end if its line is worked both ways, and one arm cannot serve the two."""
    two_way = (line for line in lines.values() if line.has_blocks and line.way == "both")
    both_ways = {block: line.id for line in two_way for block in line.sections}
    for stop in plan.apparatus_of("train_stop"):
        where: KeyPath = ("apparatus", stop.id, "at")
        if len(stop.at) > 1:
            yield Problem(where, f"train stop {stop.id!r} is at more than one signal (M1)", "Give each its own.")
        for name in (name for name in stop.at if name in both_ways):
            cause = f"train stop {stop.id!r} would trip trains on line {both_ways[name]!r}, which is worked both ways"
            yield Problem(where, f"{cause} (M1)", 'Remove it, or give the line `way = "in"` or `"out"`.')


def check_speed_codes(plan: Plan) -> Iterator[Problem]:
    if plan.options.speed_codes and plan.trains.shunt_speed_kmh > SHUNT_CEILING_KMH:
        cause = f"with speed codes a shunt runs at no more than {SHUNT_CEILING_KMH} km/h (M3)"
        yield Problem(("trains", "shunt_speed_kmh"), cause, f"Give {SHUNT_CEILING_KMH} or less.")
