"""R2: reserve, throw points, prove, lock."""

from blockpost.protocol.commands import RefusedError
from blockpost.protocol.messages import Lie
from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.conditions import Obstacle, refuse_if_any
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route


def reserve(yard: Yard, route: Route, who: str, *, at_sight: bool = False) -> Working:
    refuse_if_any(conditions.against_setting(yard, route, at_sight=at_sight))
    working = yard.open_working(route, who, route.sections, overlap=True)
    working.asked_until, working.at_sight = yard.clock.now + yard.timing.setting_s, at_sight
    yard.given_up.pop(route.id, None)
    yard.ledger.note(route.id, "route setting", level="debug", who=who)
    return working


def check_asking_again(yard: Yard, working: Working) -> None:
    if not working.whole:
        left = ", ".join(working.held) or "its overlap"
        raise RefusedError(f"route {working.id} is partly released, and still holds {left}", "R8", (*working.held,))
    if working.stage == "locked":
        refuse_if_any(item for item in conditions.against_signal(yard, working) if not item.passing)


def ask(yard: Yard, working: Working, *, at_sight: bool = False) -> None:
    """The request waits as long as the route's crossings need, and no longer."""
    crossings = yard.station.plan.crossings
    warning_s = max((crossings[name].warning_s for name in working.route.crossings), default=0.0)
    working.asked_until = yard.clock.now + yard.timing.setting_s + warning_s
    working.at_sight = at_sight
    yard.ledger.touch(working.id)


def advance(yard: Yard, working: Working) -> None:
    route = working.route
    if not working.thrown and yard.ledger.on_disk(working.key):
        working.thrown = True
        for name, lie in route.lies.items():
            clear = not any(conditions.points_section_clear(yard, name))
            if clear and not conditions.lying_or_moving(yard, name, lie):
                throw(yard, name, lie, working.by)
    waiting = [*conditions.points_detected(yard, route.lies), *conditions.line_direction_out(yard, route)]
    if not working.at_sight:
        waiting += conditions.track_clear(yard, route)
    if working.thrown and not waiting:
        working.stage = "locked"
        ask(yard, working, at_sight=working.at_sight)
        yard.ledger.note(route.id, "route locked", who=working.by)
    elif yard.clock.reached(working.asked_until or 0.0):
        give_up(yard, working, waiting or list(conditions.journal_writable(yard)))


def give_up(yard: Yard, working: Working, obstacles: list[Obstacle]) -> None:
    """Only for a route whose signal has never cleared, so nothing can be running towards it."""
    why = conditions.describe(obstacles) if obstacles else "it took too long"
    yard.given_up[working.id] = f"setting given up (R2): {why}"
    yard.free(working, working.held, overlap=True)
    yard.ledger.note(working.id, "route released", "R2")


def throw(yard: Yard, name: str, lie: Lie, who: str) -> None:
    """P2: both ends of a crossover move together."""
    ends = yard.points[name].ends
    for end in ends:
        if not any(rule.takes_throw(end, lie) for rule in yard.rules["takes_throw"]):
            yard.points[end].throw(lie)
    yard.ledger.note(name, f"points {'/'.join(ends)} ordered {lie}", who=who)
