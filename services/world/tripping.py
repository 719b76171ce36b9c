"""M1: what trips a train's brakes."""

from blockpost.services.world.trackside import Trackside
from blockpost.services.world.train import Train
from blockpost.topology.berths import STOP_SHORT_M
from blockpost.topology.graph import Run
from blockpost.topology.settings import metres_a_second

FIXED_STOP_MS = metres_a_second(15)


def arm_against(trackside: Trackside, run: Run) -> str | None:
    """A raised arm at the start of the run. It trips a train going either way."""
    return next((arm.id for arm in trackside.arms.get(run.start.node, ()) if arm.state == "up"), None)


def fixed_stop_against(trackside: Trackside, train: Train, moved_m: float) -> str | None:
    """It stands where a train at its speed can still stop short of the buffer stop."""
    head = train.runs[-1]
    plan = trackside.station.part_of(head.section).plan
    end = plan.ends.get(head.end.node)
    if end is None or end.kind != "buffer" or not plan.options.fixed_stops or train.speed_ms <= FIXED_STOP_MS:
        return None
    at_m = head.length_m - STOP_SHORT_M - plan.trains.braking_distance_m(FIXED_STOP_MS)
    return f"the fixed stop of {end.id}" if train.head_m - moved_m < at_m <= train.head_m else None
