"""The world as plain data, so that its trains and blades are where they were after its process restarts."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from blockpost.protocol.keys import config_hash
from blockpost.services.world.arrivals import Arrivals, Waiting
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World

FORMAT = 1


def track_hash(world: World) -> str:
    """Trains are placed by run numbers, which mean nothing on other track."""
    return config_hash([FORMAT, [run[1:5] for run in world.station.plan.graph.runs]]).hex()


def take(world: World, arrivals: Arrivals, now: float) -> dict[str, Any]:
    trackside = world.trackside
    return {
        "trains": [
            {**vars(train), "runs": [run.id for run in train.runs], "driver_until": train.driver_until - now}
            for train in world.trains.values()
        ],
        "waiting": [asdict(waiting) for waiting in arrivals.waiting],
        "numbered": arrivals.numbered,
        "completed": world.trains_completed,
        "violations": [asdict(violation) for violation in world.violations],
        "blades": {name: blades.stroke for name, blades in trackside.blades.items() if blades.stroke},
        "faults": [
            [name, fault, until - now]
            for name, device in trackside.devices.items()
            for fault, until in device.faults.items()
        ],
    }


def restore(world: World, arrivals: Arrivals, now: float, saved: Mapping[str, Any]) -> None:
    """Every signal has gone to stop in the meantime, so the trains are put back at a stand."""
    runs = world.station.plan.graph.runs
    for train in saved["trains"]:
        place = {"runs": [runs[run] for run in train["runs"]], "speed_ms": 0.0}
        world.add(Train(**{**train, **place, "driver_until": now + train["driver_until"]}))
    arrivals.waiting = [Waiting(**waiting) for waiting in saved["waiting"] if waiting["line"] in world.station.lines]
    arrivals.numbered, world.trains_completed = saved["numbered"], saved["completed"]
    world.violations.extend(Violation(**violation) for violation in saved["violations"])
    for name, stroke in saved["blades"].items():
        world.trackside.blades[name].stroke = stroke
    for name, fault, left_s in saved["faults"]:
        if name in world.trackside.devices:
            world.trackside.inject(name, fault, now + left_s)
