"""Clearing a locked route's signal, choosing its aspect, and putting it back to stop (R3, R7, G1, G2)."""

from blockpost.services.interlocking import authorities, conditions, setting
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.passage import Seen
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.aspects import Ahead
from blockpost.topology.route import Route


def advance(yard: Yard, working: Working) -> None:
    if working.clear:
        _supervise(yard, working)
    elif working.asked_until is not None:
        _answer_request(yard, working, working.asked_until)
    if not working.signal_off:
        working.signal_off = not yard.signals[working.route.entry].possibly_clear()


def put_to_stop(yard: Yard, working: Working, obstacles: list[Obstacle]) -> None:
    """R7: the request is spent, so the signal stays at stop until the operator asks again."""
    _explain(yard, working, obstacles)
    if working.clear:
        yard.signals[working.route.entry].show(None)
        yard.ledger.note(working.route.entry, f"signal to stop: {conditions.describe(obstacles)}", "R7")
    working.clear = working.lit = working.at_sight = False
    working.asked_until = None
    yard.ledger.touch(working.id)


def _answer_request(yard: Yard, working: Working, asked_until: float) -> None:
    if working.at_sight:
        obstacles = list(conditions.against_authority(yard, working))
    else:
        obstacles = [item for rule in yard.rules["before_signal"] for item in rule.before_signal(working)]
        obstacles = obstacles or list(conditions.against_signal(yard, working))
    _explain(yard, working, obstacles)
    if not obstacles:
        _grant(yard, working)
    elif not all(item.passing for item in obstacles):
        put_to_stop(yard, working, obstacles)
        yard.ledger.note(working.id, f"signal not cleared: {conditions.describe(obstacles)}", "R3", "warning")
    elif yard.clock.reached(asked_until):
        put_to_stop(yard, working, obstacles)
        if not working.ever_cleared:
            setting.give_up(yard, working, obstacles)


def _grant(yard: Yard, working: Working) -> None:
    working.asked_until, working.ever_cleared = None, True
    if not working.at_sight or (working.whole and working.passage.seen[0] == Seen.PASSED):
        # The last train's passage must not free the route in front of the next.
        working.passage, working.first_due, working.stand_due = yard.new_passage(working.route), None, None
    if working.at_sight:
        working.approach_used = True
        if not any(rule.takes_grant(working) for rule in yard.rules["takes_grant"]):
            authorities.grant(yard, working.route.entry, "pass" if working.whole else "inside", working.id)
        return
    # R9 looks at the approach from this moment. A train that saw an earlier clearing is still in it.
    working.clear, working.signal_off = True, False
    working.approach = dict.fromkeys(working.route.approach)
    working.approach_used = bool(working.route.approach_cut_at)  # Unknown is occupied.
    working.rear_was_occupied = False
    aspect = _aspect(yard, working.route)
    yard.signals[working.route.entry].show(aspect)
    yard.ledger.note(working.route.entry, f"signal cleared to {aspect} for {working.id}")


def _supervise(yard: Yard, working: Working) -> None:
    obstacles = [*conditions.against_signal(yard, working), *_shunt_has_gone(yard, working)]
    if obstacles := obstacles or list(_lamps_burning(yard, working)):
        put_to_stop(yard, working, obstacles)
    else:
        yard.signals[working.route.entry].show(_aspect(yard, working.route))


def _shunt_has_gone(yard: Yard, working: Working) -> Obstacles:
    route = working.route
    if route.kind != "shunt":
        return
    rear, first = yard.tracks[route.rear], yard.tracks[route.sections[0]]
    left_rear = rear.reading != "occupied"
    working.rear_was_occupied |= not left_rear
    if working.passage.seen[0] > Seen.NOTHING:
        gone = left_rear or first.reading != "occupied"
    else:
        # On a first section that was occupied all along, the entry itself cannot be seen.
        gone = not first.clear and working.rear_was_occupied and left_rear
    if gone:
        yield Obstacle("R7", "the shunt has passed")


def _lamps_burning(yard: Yard, working: Working) -> Obstacles:
    """A signal that has fallen to stop by itself (G3) must not come back by itself."""
    signal = yard.signals[working.route.entry]
    status = signal.status
    if signal.shows_proceed:
        working.lit |= signal.confirmed
    elif working.lit or (status and signal.confirmed and status.at_stop and status.failed):
        yield Obstacle("G3", f"signal {signal.id} cannot show a proceed aspect", (signal.id,))


def _aspect(yard: Yard, route: Route) -> str | None:
    head = yard.signals[route.entry].head
    if route.kind == "shunt":
        return head.kind.shunt
    return head.for_train(ahead_of(yard, route), side=route.diverges)


def ahead_of(yard: Yard, route: Route) -> Ahead:
    if route.next_signal in yard.blocks:
        return yard.blocks[route.next_signal].seen_from_rear()
    if route.next_signal in yard.signals:
        return yard.signals[route.next_signal].seen_from_rear()
    return "clear" if route.line else "stop"  # The whole of a line without blocks is in the route.


def _explain(yard: Yard, working: Working, obstacles: list[Obstacle]) -> None:
    held_by = f"{obstacles[0].rule}: {conditions.describe(obstacles)}" if obstacles else None
    if held_by != working.held_by:
        working.held_by, working.held_by_objects = held_by, conditions.objects_of(obstacles)
        yard.ledger.touch(working.id)
