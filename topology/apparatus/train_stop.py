"""M1: an arm beside a signal. It rises unless it is held down, and trips the brakes of a train that passes it."""

from blockpost.topology.apparatus.kind import Kind

KIND = Kind(
    "train_stop",
    states={"up": "arm_up", "down": "arm_down"},
    otherwise="moving",
    safe="up",
    output="lower",
    fed="down",
    stands_at="signals",
    travel_s=1.0,
    faults={"stuck_arm": None, "broken_arm": "moving"},
    failure="the arm does not follow its order (M1)",
)
