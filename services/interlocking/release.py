"""Releasing a route behind its train (R8), and its overlap (R6)."""

from blockpost.services.interlocking.passage import Seen
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route


def long_delay_s(yard: Yard, route: Route) -> float:
    """R9."""
    return yard.timing.cancel_train_s if route.kind == "train" else yard.timing.cancel_shunt_s


def advance(yard: Yard, working: Working) -> None:
    _time_to_a_stand(yard, working)
    if not working.signal_off:
        return  # L7
    passed: list[str] = []
    for index, section in enumerate(working.route.sections):
        if section in working.held and _is_released_by_train(yard, working, index, passed):
            passed.append(section)
    if passed and not any(rule.defers_release(working, passed) for rule in yard.rules["defers_release"]):
        yard.free(working, passed)
        text = f"section {', '.join(passed)} released" if working.held else "route released by the train"
        yard.ledger.note(working.id, text, "R8", "debug" if working.held else "info")
    if working.overlap_held and (why := _overlap_ends(yard, working)):
        yard.free(working, [], overlap=True)
        yard.ledger.note(working.id, f"overlap released: {why}", "R6", "debug")


def _is_released_by_train(yard: Yard, working: Working, index: int, passed: list[str]) -> bool:
    sections, seen = working.route.sections, working.passage.seen
    if index == 0:
        return _first_is_released(yard, working)
    if sections[index - 1] in working.held and sections[index - 1] not in passed:
        return False
    is_destination = index == len(sections) - 1
    return seen[index - 1 if is_destination else index] == Seen.PASSED


def _first_is_released(yard: Yard, working: Working) -> bool:
    """A failing track circuit can mimic a passage, so the section in rear must tell the same story."""
    route, passage = working.route, working.passage
    if not _has_left_first(yard, working):
        working.first_due = None
        return False
    left_vehicles = route.kind == "shunt" and passage.second_entered
    if passage.came_from_rear and (passage.rear_cleared or left_vehicles):
        return True
    if _drew_up_to_vehicles(yard, working):
        return True
    if working.first_due is None:
        working.first_due = yard.clock.now + long_delay_s(yard, route)
    return yard.clock.reached(working.first_due)


def _has_left_first(yard: Yard, working: Working) -> bool:
    """Or, where the first section is the destination too, has come into it."""
    seen = working.passage.seen
    if len(seen) > 1:
        return seen[0] == Seen.PASSED
    return seen[0] == Seen.OCCUPIED or _drew_up_to_vehicles(yard, working)


def _drew_up_to_vehicles(yard: Yard, working: Working) -> bool:
    """A shunt route of one section, occupied all along: only the section in rear shows the movement."""
    route = working.route
    onto_vehicles = len(route.steps) == 1 and route.may_end_occupied and yard.tracks[route.sections[0]].holds_vehicle
    return onto_vehicles and working.passage.rear_emptied


def _time_to_a_stand(yard: Yard, working: Working) -> None:
    overlap, passage = working.route.overlap, working.passage
    arrived = passage.entered_in_order(len(passage.seen) - 1) or not working.held
    if overlap and arrived and working.stand_due is None:
        working.stand_due = yard.clock.now + overlap.release_s
    elif not arrived and working.held:
        working.stand_due = None


def _overlap_ends(yard: Yard, working: Working) -> str | None:
    """The route ahead never takes the overlap's locks away, so if it is released first they still hold."""
    if working.stand_due is None or working.route.overlap is None:
        return None
    for holder in yard.locks.holders(working.route.overlap.sections[0], "path", "berth"):
        ahead = yard.workings.get(holder)
        if ahead and ahead.route.entry == working.route.exit and _train_has_entered(yard, ahead):
            return f"taken over by {holder}"
    timed_elsewhere = any(rule.times_overlap(working) for rule in yard.rules["times_overlap"])
    if not timed_elsewhere and yard.clock.reached(working.stand_due):
        return "the train is timed to a stand"
    return None


def _train_has_entered(yard: Yard, working: Working) -> bool:
    """And long enough ago that it is not the start of all tracks dropping together (S11)."""
    entered = working.ever_cleared and working.passage.came_from_rear and working.passage.seen[0] > Seen.NOTHING
    return entered and yard.clock.reached(yard.tracks[working.route.sections[0]].dropped_at + yard.skew_s)
