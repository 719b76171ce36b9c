"""The operator's commands. Each is checked first, and yields the action that carries it out."""

from collections.abc import Callable

from blockpost.protocol.commands import (
    Authorise,
    AuxiliaryThrow,
    CancelRoute,
    EmergencyRelease,
    RefusedError,
    Reply,
    ResetPoints,
    Sealed,
    SetRoute,
    ThrowPoints,
)
from blockpost.services.interlocking import authorities, cancelling, conditions, emergency, precautions, setting
from blockpost.services.interlocking.conditions import refuse_if_any
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import SealedAction
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route


def set_route(yard: Yard, command: SetRoute) -> Reply:
    route = _choose_route(yard, command)
    working = yard.workings.get(route.id)
    if working is None:
        setting.reserve(yard, route, command.who)
    elif not working.clear:
        setting.check_asking_again(yard, working)
        if working.stage == "locked":
            authorities.withdraw_for(yard, working)
            setting.ask(yard, working)
            yard.ledger.note(route.id, "signal asked for again", "R7", who=command.who)
    return Reply(True, route=route.id)


def cancel_route(yard: Yard, command: CancelRoute) -> Reply:
    working = _working(yard, command.route)
    outcome = cancelling.cancel(yard, working, command.who)
    for rule in yard.rules["withdrawn"]:
        rule.withdrawn(working)
    return Reply(True, outcome, route=command.route)


def throw_points(yard: Yard, command: ThrowPoints) -> Reply:
    name = known(yard.points, command.points, "points").id
    refuse_if_any([*conditions.points_free(yard, name), *conditions.points_section_clear(yard, name)])
    setting.throw(yard, name, command.to, command.who)
    return Reply(True)


def prepare_sealed(yard: Yard, command: Sealed) -> SealedAction:
    """Called at both steps (R12), since the railway may have changed between them."""
    refuse_if_any(conditions.journal_writable(yard))
    match command:
        case AuxiliaryThrow():
            return _auxiliary_throw(yard, command)
        case ResetPoints():
            return _reset_points(yard, command)
        case EmergencyRelease():
            return _emergency_release(yard, command)
        case Authorise():
            return _authorise(yard, command)
    for rule in yard.rules["prepare"]:
        if action := rule.prepare(command):
            return action
    raise RefusedError("this is no sealed action")


def _auxiliary_throw(yard: Yard, command: AuxiliaryThrow) -> SealedAction:
    """P6: it overrides an occupied section, never a lock."""
    name = known(yard.points, command.points, "points").id
    refuse_if_any(conditions.points_free(yard, name))
    text = f"auxiliary throw of points {name} to {command.to}"
    return SealedAction(name, text, "P6", lambda: setting.throw(yard, name, command.to, command.who))


def _reset_points(yard: Yard, command: ResetPoints) -> SealedAction:
    machine = known(yard.points, command.points, "points")
    if not machine.trailed:
        raise RefusedError(f"points {machine.id} are not trailed", "P5", (machine.id,))
    refuse_if_any(conditions.linked(yard, (machine.id,)))
    return SealedAction(machine.id, f"reset of trailed points {machine.id}", "P5", machine.reset)


def _emergency_release(yard: Yard, command: EmergencyRelease) -> SealedAction:
    working = _working(yard, command.route) if command.route else None
    sections = [known(yard.tracks, name, "section").id for name in command.sections]
    if working:
        sections = [name for name in working.held if not sections or name in sections]
    if not sections:
        raise RefusedError("name the sections to release, or a route that still holds some", "R11")
    emergency.check(yard, sections)
    text = f"emergency release of {', '.join(sections)} in {yard.timing.emergency_release_s:g} s"
    subject = working.id if working else sections[0]
    return SealedAction(subject, text, "R11", lambda: emergency.start(yard, sections, working))


def _authorise(yard: Yard, command: Authorise) -> SealedAction:
    if (command.route is None) == (command.signal is None):
        raise RefusedError("name either a route or a signal", "R14")
    if command.signal is not None:
        signal = command.signal
        if signal in yard.crossings:
            return _authorise_over_road(yard, signal)
        known({**yard.signals, **yard.blocks}, signal, "signal")
        if signal in yard.blocks:
            text = f"authority to pass block signal {signal} at sight"
            return SealedAction(signal, text, "R14", lambda: authorities.grant(yard, signal, "pass"))
        text = f"authority for a train that has overrun {signal} to go on over plain track"
        return SealedAction(signal, text, "R14", lambda: authorities.grant(yard, signal, "plain"))
    route = known(yard.station.routes, command.route or "", "route")
    text = f"authority to go on at sight over route {route.id}"
    return SealedAction(route.id, text, "R14", at_sight(yard, route, command.who))


def _authorise_over_road(yard: Yard, name: str) -> SealedAction:
    """Past the train signal of a crossing (X7)."""
    if not yard.station.signalled_at(name):
        raise RefusedError(f"crossing {name} has no train signal", "R14", (name,))
    if not precautions.stands(yard, "closed", name):
        raise RefusedError(f"the attendant must first close crossing {name}", "X3", (name,))
    refuse_if_any(conditions.roads_warned(yard, (name,)))
    text = f"authority to pass the signal of crossing {name} at sight"
    return SealedAction(name, text, "R14", lambda: authorities.grant(yard, name, "pass"))


def at_sight(yard: Yard, route: Route, who: str) -> Callable[[], object]:
    """Checks that a train can be let over the route at sight, and returns the action that asks for this."""
    working = yard.workings.get(route.id)
    if working is None:
        refuse_if_any(conditions.against_setting(yard, route, at_sight=True))
        return lambda: setting.reserve(yard, route, who, at_sight=True)
    if working.clear or working.stage == "setting":
        raise RefusedError(f"the signal of {route.id} is clear or about to clear", "R14", (route.entry,))
    refuse_if_any(item for item in conditions.against_authority(yard, working) if not item.passing)
    return lambda: setting.ask(yard, working, at_sight=True)


def _choose_route(yard: Yard, command: SetRoute) -> Route:
    if command.route is not None:
        return known(yard.station.routes, command.route, "route")
    if command.entry is None or command.exit is None:
        raise RefusedError("set_route needs 'route', or 'entry' and 'exit'")
    for route in known(yard.station.routes_from, command.entry, "signal"):
        passes = command.via is None or command.via in (*route.sections, *route.via)
        if route.exit == command.exit and command.kind in (None, route.kind) and passes:
            return route
    via = f" via {command.via[:80]}" if command.via else ""
    what = f"{command.kind} route" if command.kind else "route"
    raise RefusedError(f"there is no {what} from {command.entry} to {command.exit[:80]}{via}", "R1")


def _working(yard: Yard, name: str) -> Working:
    if known(yard.station.routes, name, "route").id not in yard.workings:
        raise RefusedError(f"route {name} is not set", objects=(name,))
    return yard.workings[name]
