"""Distance along a line."""

from heapq import heappop, heappush

from blockpost.topology.plan import Plan


def chainage_m(plan: Plan) -> dict[str, float]:
    """For every node, from the first station's far end. On double track, both roads get nearly the same."""
    start = next(iter(plan.graph.leaving))
    for _ in range(
        2
    ):  # The node that is farthest from any other is at one end, and the farthest from that at the other.
        distances = _from(plan, start)
        start = max(distances, key=distances.__getitem__)
    return {**dict.fromkeys(plan.graph.leaving, 0.0), **_from(plan, start)}


def _from(plan: Plan, start: str) -> dict[str, float]:
    distances: dict[str, float] = {}
    ahead = [(0.0, start)]
    while ahead:
        distance_m, node = heappop(ahead)
        if node not in distances:
            distances[node] = distance_m
            for run in plan.graph.leaving[node]:
                heappush(ahead, (distance_m + run.length_m, run.end.node))
    return distances
