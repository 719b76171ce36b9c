"""R11: emergency release of chosen sections."""

from collections.abc import Sequence

from blockpost.protocol.commands import RefusedError
from blockpost.services.interlocking import authorities, quarantine, setting, signalling
from blockpost.services.interlocking.conditions import Obstacle
from blockpost.services.interlocking.working import Countdown, Working
from blockpost.services.interlocking.yard import Yard


def check(yard: Yard, sections: Sequence[str]) -> None:
    free = tuple(name for name in sections if not yard.locks.holders(name, "path", "berth"))
    if free := tuple(name for name in free if name not in yard.authorities):
        raise RefusedError(f"no route runs over {', '.join(free[:8])}", "R11", free[:8])


def start(yard: Yard, sections: Sequence[str], only: Working | None = None) -> None:
    for working in [only] if only else list(yard.workings.values()):
        if chosen := [name for name in working.held if name in sections]:
            _start_for(yard, working, chosen)
    if only is None:
        for name in sections:
            authorities.withdraw(yard, name)
        if chosen := [name for name in sections if name in yard.quarantined]:
            yard.quarantine_release = _counting(yard, yard.quarantine_release, chosen)
            quarantine.save(yard)


def _start_for(yard: Yard, working: Working, sections: list[str]) -> None:
    obstacle = Obstacle("R11", f"route {working.id} is under emergency release")
    for rule in yard.rules["withdrawn"]:
        rule.withdrawn(working)
    if working.stage == "setting":
        setting.give_up(yard, working, [obstacle])
        return
    signalling.put_to_stop(yard, working, [obstacle])
    authorities.withdraw_for(yard, working)
    working.emergency = _counting(yard, working.emergency, sections)
    yard.save(working)


def _counting(yard: Yard, running: Countdown | None, sections: list[str]) -> Countdown:
    """Adding sections starts the time again for them all."""
    chosen = list(dict.fromkeys([*(running.sections if running else ()), *sections]))
    for name in chosen:
        yard.ledger.touch(name)
    return Countdown(chosen, yard.clock.now + yard.timing.emergency_release_s)


def newly_occupied(yard: Yard, section: str) -> None:
    for countdown in (yard.quarantine_release, *(working.emergency for working in yard.workings_near(section))):
        if countdown and section in countdown.sections:
            countdown.due = yard.clock.now + yard.timing.emergency_release_s
            yard.ledger.note(section, "occupied again: the emergency release starts over", "R11", "warning")


def advance(yard: Yard, working: Working) -> None:
    countdown = working.emergency
    if countdown is None:
        return
    chosen = [name for name in countdown.sections if name in working.held]
    if not chosen or (yard.clock.reached(countdown.due) and working.signal_off):
        working.emergency = None
        yard.free(working, chosen, overlap=working.route.sections[-1] in chosen)
        if chosen:
            yard.ledger.note(working.id, f"emergency release has freed {', '.join(chosen)}", "R11")


def advance_quarantine(yard: Yard) -> None:
    countdown = yard.quarantine_release
    if countdown is None or not yard.clock.reached(countdown.due):
        return
    # Which signals led over these sections is not known, so none may be clear unless we cleared it (L7).
    if not any(signal.order.aspect is None and signal.possibly_clear() for signal in yard.signals.values()):
        yard.quarantine_release = None
        quarantine.lift(yard, countdown.sections)
        yard.ledger.note("interlocking", f"emergency release has freed {len(countdown.sections)} sections", "R11")
