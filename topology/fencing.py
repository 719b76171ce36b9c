"""S4: the points that can turn every movement away from a track."""

from blockpost.topology.graph import OTHER_WAY, Position, Run
from blockpost.topology.plan import Plan


def points_away_from(plan: Plan, section: str) -> dict[str, Position]:
    """The nearest on each way in, with their paired ends. Points that are wanted both ways guard nothing."""
    wanted: dict[str, set[Position]] = {}
    ahead = [run for run in plan.graph.runs if run.section == section]
    seen: set[Run] = set(ahead)
    while ahead:
        run = ahead.pop()
        for onward, lie in plan.graph.ways_on(run):
            if lie and run.end.leg == lie:
                for end in plan.points[run.end.node].ends:
                    wanted.setdefault(end, set()).add(OTHER_WAY[lie])
            elif onward not in seen:
                seen.add(onward)
                ahead.append(onward)
    return {name: lies.pop() for name, lies in sorted(wanted.items()) if len(lies) == 1}
