"""Where a train is, and where it may yet go whatever is done now. This is what makes a sealed action safe or not."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan
from blockpost.topology.settings import metres_a_second

_LOOK_IS_OLD_S = 0.5


def is_held(train: Mapping[str, Any], objects: Mapping[str, Any]) -> bool:
    """R14: it has overrun a signal and stopped, and may not move."""
    if not train["past_stop"] or train["speed_kmh"] or train["called_on"]:
        return False
    return not objects[train["past_stop"]]["authority"]


def reach(
    plan: Plan, train: Mapping[str, Any], objects: Mapping[str, Any], devices: Mapping[str, Any]
) -> Iterator[str]:
    """Its own sections, and those as far as the first signal at which it could surely be stopped."""
    yield from train["sections"]
    if is_held(train, objects):
        return
    speed_ms = metres_a_second(train["speed_kmh"])
    reaction_s = 2 * plan.stop_bound_s + _LOOK_IS_OLD_S
    top_ms = speed_ms + plan.trains.acceleration_ms2 * reaction_s
    stopping_m = (speed_ms + top_ms) / 2 * reaction_s + plan.trains.braking_distance_m(top_ms)
    head, _, head_m = train["spans"][0]
    ahead, seen = [(plan.graph.runs[head], -head_m)], set()
    while ahead:
        run, start_m = ahead.pop()
        if run.id in seen:
            continue
        seen.add(run.id)
        yield run.section
        end_m, signal = start_m + run.length_m, plan.signal_ahead.get(run.id)
        heeded = signal and train["driver"] != "asleep" and (signal.for_trains or train["mode"] != "train")
        if not (signal and heeded and end_m > stopping_m and not objects[signal.id]["authority"]):
            ahead += ((onward, end_m) for onward in _ways_on(plan, run, devices))


def _ways_on(plan: Plan, run: Run, devices: Mapping[str, Any]) -> Iterator[Run]:
    for way in plan.graph.ways_on(run):
        if run.end.leg != "toe" or devices[run.end.node]["position"] in (way.lie, "undetected"):
            yield way.run
