"""M9: whether the stabled trains are where a one-shot move needs them."""

from collections.abc import Collection, Mapping, Sequence

from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.metro.strands import Running
from blockpost.topology.route import Route


def against_finishing(routes: Mapping[str, Route], stabled: Collection[str], strands: Sequence[Running]) -> Obstacles:
    """A strand that is not strict passes over such a step. What another strand will change is not judged."""
    for running in (one for one in strands if one.strand.strict):
        others = [step for one in strands if one is not running for step in one.steps_left]
        changing = {routes[step.route].rear for step in others if step.when == "stabled"}
        changing |= {routes[step.route].sections[-1] for step in others if step.stables}
        yield from (item for item in _in_the_way(routes, set(stabled), running) if changing.isdisjoint(item.objects))


def _in_the_way(routes: Mapping[str, Route], stabled: set[str], running: Running) -> Obstacles:
    """Plays the steps through. One that has its route already is under way."""
    for index, step in enumerate(running.steps_left):
        route = routes[step.route]
        rear, siding = route.rear, route.sections[-1]
        if index or not running.asked:
            if step.when == "stabled" and rear not in stabled:
                yield Obstacle("M9", f"no train is stabled on {rear}", (rear,))
            if step.when == "train" and rear in stabled:
                yield Obstacle("M9", f"the train on {rear} is stabled", (rear,))
            if siding in stabled and not route.may_end_occupied:
                yield Obstacle("M9", f"a train is stabled on {siding} already", (siding,))
        stabled.discard(rear)
        if step.stables:
            stabled.add(siding)
