"""Property 5: no two trains are signalled towards each other on one line."""

from collections.abc import Iterator
from itertools import combinations

from blockpost.ops.chaos.oracle.roads import signalled_road
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World
from blockpost.topology.graph import Run


def opposing_trains(world: World) -> Iterator[Violation]:
    roads = [(train, _road(world, train)) for train in world.trains.values()] if len(world.trains) > 1 else []
    signalled = {run for _, road in roads for run in road}
    roads = [(train, road) for train, road in roads if any(run ^ 1 in signalled for run in road)]
    for (one, road), (other, other_road) in combinations(roads, 2):
        for run in road.values():
            if run.id ^ 1 in other_road:
                text = f"trains {one.id} and {other.id} were signalled towards each other over {run.section}"
                yield Violation(5, text, (run.section,))
                break


def _road(world: World, train: Train) -> dict[int, Run]:
    """Moves at sight are exempt. On an open line there is no turning aside, so the road runs to its far end."""
    if train.wrecked:
        return {}
    first, passings = signalled_road(world.trackside, train)
    runs = list(first) if train.mode == "train" and not train.past_stop else []
    for passing in passings:
        runs += passing.runs if passing.mode == "train" else ()
    if runs and (line := world.line_of.get(runs[-1].section)):
        onward = line.outward if runs[-1] in line.outward else line.inward
        runs += onward[onward.index(runs[-1]) :] if runs[-1] in onward else ()
    return {run.id: run for run in runs}
