"""Cancelling a route, with approach locking (R9, R10)."""

from blockpost.protocol.commands import RefusedError
from blockpost.protocol.link import NEVER
from blockpost.services.interlocking import authorities, conditions, signalling
from blockpost.services.interlocking.conditions import Obstacle
from blockpost.services.interlocking.release import long_delay_s
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard


def cancel(yard: Yard, working: Working, who: str) -> str:
    """Returns what happens next, for the operator."""
    route = working.route
    if working.stage == "setting":
        yard.free(working, working.held, overlap=True)
        yard.ledger.note(route.id, "route cancelled before it locked", "R9", who=who)
        return "released"
    was_open = working.clear or working.asked_until is not None or working.at_sight
    signalling.put_to_stop(yard, working, [Obstacle("R9", f"route {route.id} is cancelled")])
    authorities.withdraw_for(yard, working)
    if not working.whole or _train_is_in(yard, working):
        text = f"route {route.id} has been entered, and only the train or an emergency release frees it"
        if was_open:
            return f"the signal is at stop; {text}"
        raise RefusedError(text, "R10", tuple(working.held))
    if working.cancelled_at is None:
        working.cancelled_at = yard.clock.now
        yard.save(working)
        yard.ledger.note(route.id, f"route cancelled, {_release_in(yard, working)}", "R9", who=who)
        for rule in yard.rules["cancelled"]:
            rule.cancelled(working)
    return f"the signal is at stop; {_release_in(yard, working)}"


def _release_in(yard: Yard, working: Working) -> str:
    left_s = max(0.0, (working.cancelled_at or 0.0) + delay_s(yard, working) - yard.clock.now)
    return f"release in {left_s:.0f} s" if left_s < NEVER else "only the train or an emergency release frees it (M6)"


def delay_s(yard: Yard, working: Working) -> float:
    if not working.approach_used:
        return yard.timing.cancel_s
    return long_delay_s(yard, working.route) if yard.station.plan.options.timed_release else NEVER  # M6


def train_entered(yard: Yard, working: Working) -> None:
    """R10."""
    if working.cancelled_at is not None:
        working.cancelled_at = working.polls = None
        yard.save(working)
        yard.ledger.note(working.id, "cancellation ended: a train has entered the route", "R10", "warning")


def advance(yard: Yard, working: Working) -> None:
    _watch_approach(yard, working)
    if working.cancelled_at is None or not working.signal_off:
        return
    if not yard.clock.reached(working.cancelled_at + delay_s(yard, working)):
        return
    proved = working.approach_used or _approach_proved_clear(yard, working)
    # A silent section could be hiding a train that has entered.
    path = [section for section in working.route.path_to_prove if section in working.held]
    if proved and not any(conditions.sections_clear(yard, path, "R10")):
        yard.free(working, working.held, overlap=True)
        yard.ledger.note(working.id, "route released after cancellation", "R9")


def _train_is_in(yard: Yard, working: Working) -> bool:
    in_first = any(yard.tracks[name].reading == "occupied" for name in working.route.path_to_prove[:1])
    return in_first or working.has_left_first


def _watch_approach(yard: Yard, working: Working) -> None:
    if not working.ever_cleared or working.approach_used:
        return
    for holder in yard.locks.holders(working.route.rear, "path", "berth"):
        behind = yard.workings.get(holder)
        if behind and behind.route.exit == working.route.entry:  # A through run.
            working.approach.update(dict.fromkeys(behind.route.sections))
            yard.agenda.watch(working.id, behind.route.sections)
    if not all(yard.tracks[name].clear for name in working.approach):
        working.approach_used = True
        yard.ledger.touch(working.id)


def _approach_proved_clear(yard: Yard, working: Working) -> bool:
    """By statuses taken after L7 and the delay: an older one may have missed a train that saw the signal clear."""
    polls = working.polls = working.polls or {}
    for name in working.approach:
        if name not in polls:
            polls[name] = yard.tracks[name].poll()
    return all(yard.tracks[name].has_applied(number) for name, number in polls.items())
