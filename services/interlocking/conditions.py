"""The conditions for a route, one function to each. Every one yields what stands in its way."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from blockpost.protocol.commands import RefusedError
from blockpost.protocol.messages import Lie
from blockpost.services.interlocking.locks import FENCE, QUARANTINE
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Claim, Route

_NAMED_AT_MOST = 8


class Obstacle(NamedTuple):
    rule: str
    text: str
    objects: tuple[str, ...] = ()
    passing: bool = False
    """It should clear by itself shortly, so a request for the signal may wait for it."""


Obstacles = Iterator[Obstacle]


def refuse_if_any(obstacles: Iterable[Obstacle]) -> None:
    if found := list(dict.fromkeys(obstacles)):
        raise RefusedError(describe(found), found[0].rule, objects_of(found))


def describe(obstacles: list[Obstacle]) -> str:
    """Led by the first one's rule; any other rule is given beside its text."""
    first = obstacles[0].rule
    texts = [item.text if item.rule == first else f"{item.text} ({item.rule})" for item in obstacles]
    more = len(texts) - _NAMED_AT_MOST
    return "; ".join(texts[:_NAMED_AT_MOST]) + (f"; and {more} more" if more > 0 else "")


def objects_of(obstacles: list[Obstacle]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for item in obstacles for name in item.objects))[: 4 * _NAMED_AT_MOST]


# What stops a route from being reserved.


def against_setting(yard: Yard, route: Route, *, at_sight: bool) -> Obstacles:
    yield from journal_writable(yard)
    yield from no_conflicting_lock(yard, route.claims())
    if yard.refits:
        yield from devices_unchanging(yard, (route.entry, *(claim.on for claim in route.claims())))
    if not at_sight:
        yield from track_clear(yard, route)
        yield from linked(yard, (route.entry, *route.crossings))
        for rule in yard.rules["against_signalled_setting"]:
            yield from rule.against_signalled_setting(route)
    yield from points_can_be_had(yard, route.lies)
    yield from line_can_be_had(yard, route)
    for rule in yard.rules["against_setting"]:
        yield from rule.against_setting(route)


def journal_writable(yard: Yard) -> Obstacles:
    if not yard.journal_writable:
        yield Obstacle("L10", "the journal cannot be written")


def no_conflicting_lock(yard: Yard, claims: Iterable[Claim]) -> Obstacles:
    in_the_way: dict[str, dict[str, None]] = {}
    for holder, claim in yard.locks.clashes(claims):
        names = in_the_way.setdefault(holder, {})
        if claim.on.isprintable():
            names[claim.on] = None
    for holder, names in in_the_way.items():
        where = ", ".join(list(names)[:_NAMED_AT_MOST])
        if holder == QUARANTINE:
            yield Obstacle("L10", f"{where} must be freed by emergency release", tuple(names))
        elif holder.startswith(FENCE):
            yield Obstacle("S4", f"track {holder.removeprefix(FENCE)} is fenced", (holder.removeprefix(FENCE), *names))
        else:
            yield Obstacle("R4", f"conflicts with route {holder}" + (where and f" at {where}"), (holder, *names))


def linked(yard: Yard, names: Iterable[str]) -> Obstacles:
    for name in names:
        if yard.peers[name].status is None or yard.peers[name].fitting.out_of_reach:
            yield Obstacle("L5", f"{name} is silent", (name,))


def devices_unchanging(yard: Yard, names: Iterable[str]) -> Obstacles:
    for name in names:
        if name in yard.refits:
            yield Obstacle("L12", f"the device of {name} is being changed", (name,))


def lying_or_moving(yard: Yard, name: str, lie: Lie) -> bool:
    return lie in (yard.points[name].position, yard.points[name].moving)


def points_can_be_had(yard: Yard, lies: Mapping[str, Lie]) -> Obstacles:
    for name, lie in lies.items():
        if not lying_or_moving(yard, name, lie):
            yield from points_free(yard, name)
            yield from points_section_clear(yard, name)


def points_free(yard: Yard, name: str) -> Obstacles:
    """P2 and P5, for both ends of a crossover."""
    for end in yard.points[name].ends:
        yield from linked(yard, (end,))
        yield from devices_unchanging(yard, (end,))
        if yard.points[end].trailed:
            yield Obstacle("P5", f"points {end} are trailed", (end,))
        yield from points_unlocked(yard, end)
        for rule in yard.rules["against_throw"]:
            yield from rule.against_throw(end)


def points_unlocked(yard: Yard, name: str) -> Obstacles:
    for holder in yard.locks.holders(name, "lie"):
        if holder == QUARANTINE:
            yield Obstacle("L10", f"points {name} must be freed by emergency release", (name,))
        elif holder.startswith(FENCE):
            yield Obstacle("S4", f"points {name} are locked by the {holder[1:]}", (name, holder.removeprefix(FENCE)))
        else:
            yield Obstacle("P2", f"points {name} are locked by route {holder}", (name, holder))


def points_section_clear(yard: Yard, name: str) -> Obstacles:
    for end in yard.points[name].ends:
        yield from sections_clear(yard, (yard.points[end].section,), "P2")


def line_can_be_had(yard: Yard, route: Route) -> Obstacles:
    if route.line and yard.directions[route.line] != "out" and route.line not in yard.station.plan.joins:
        yield from line_free_to_turn(yard, route.line)


def line_free_to_turn(yard: Yard, line: str) -> Obstacles:
    sections = yard.station.lines[line].sections
    yield from sections_clear(yard, sections, "R13")
    neighbour = yard.neighbour.status
    if neighbour is None:
        yield Obstacle("R13", f"the station beyond {line} is silent", (line,))
    elif line in neighbour.sending:
        yield Obstacle("R13", f"a train is coming in on {line}", (line,))
    if line in yard.staffs_out or any(one in yard.authorities or one in yard.quarantined for one in sections):
        yield Obstacle("R13", f"line {line} is locked", (line,))


# What holds a signal at stop (R3).


def against_signal(yard: Yard, working: Working) -> Obstacles:
    route = working.route
    yield from nothing_being_released(working)
    yield from linked(yard, (route.entry,))
    yield from points_detected(yard, route.lies)
    yield from track_clear(yard, route, working)
    yield from flank_signals_at_stop(yard, route)
    yield from line_direction_out(yard, route)
    yield from crossings_closed(yard, route)
    for rule in yard.rules["against_signal"]:
        yield from rule.against_signal(working)


def nothing_being_released(working: Working) -> Obstacles:
    if working.cancelled_at is not None:
        yield Obstacle("R3", f"route {working.id} is being cancelled", (working.id,))
    if working.emergency:
        yield Obstacle("R3", f"route {working.id} is under emergency release", (working.id,))


def points_detected(yard: Yard, lies: Mapping[str, Lie]) -> Obstacles:
    for name, lie in lies.items():
        if yard.points[name].position != lie:
            yield Obstacle("R3", f"points {name} are not detected {lie}", (name,))


def track_clear(yard: Yard, route: Route, working: Working | None = None) -> Obstacles:
    path: Iterable[str] = route.path_to_prove
    if working and working.clear and route.kind == "shunt":
        # R7: a shunt signal stays white while its own vehicles pass.
        path = [name for index, name in enumerate(path) if not working.passage.entered_in_order(index)]
    sections = (*path, *route.beside_path)
    for rule in yard.rules["bridges"] if working and working.clear else ():
        sections = tuple(name for name in sections if not rule.bridges(name))
    yield from sections_clear(yard, sections, "R3")
    if route.may_end_occupied and yard.tracks[route.sections[-1]].reading == "unknown":
        yield from sections_clear(yard, route.sections[-1:], "R3")


def sections_clear(yard: Yard, sections: Iterable[str], rule: str) -> Obstacles:
    for name in sections:
        track = yard.tracks[name]
        if not track.clear:
            state = {"occupied": "is occupied", "unknown": "is silent", "clear": "has only just cleared"}
            yield Obstacle(rule, f"section {name} {state[track.reading]}", (name,))


def flank_signals_at_stop(yard: Yard, route: Route) -> Obstacles:
    for name in route.flank_signals:
        if yard.signals[name].possibly_clear():
            yield Obstacle("R3", f"flank signal {name} may be clear", (name,), passing=True)


def line_direction_out(yard: Yard, route: Route) -> Obstacles:
    line = route.line
    if line and not (yard.directions[line] == "out" and yard.ledger.on_disk(f"line:{line}")):
        yield Obstacle("R13", f"line {line} is not set for departure", (line,), passing=True)


def crossings_closed(yard: Yard, route: Route) -> Obstacles:
    for name, running_s in route.crossings.items():
        crossing = yard.crossings[name]
        if not crossing.closed_in_time(running_s):
            state = "cannot be proved closed" if crossing.failed else "is closing"
            yield Obstacle("X3", f"crossing {name} {state}", (name,), passing=not crossing.failed)


# What holds back an authority to pass at sight (R14).


def against_authority(yard: Yard, working: Working) -> Obstacles:
    """Track circuits and lamps may have failed, but what is still locked must be proved."""
    route = working.route
    claims = [claim for step in working.held.values() for claim in step.claims]
    held = {claim.on for claim in claims}
    yield from nothing_being_released(working)
    yield from locked_to_its_end(working)
    yield from points_detected(yard, {name: lie for name, lie in route.lies.items() if name in held})
    yield from line_direction_out(yard, route)
    yield from (obstacle for obstacle in flank_signals_at_stop(yard, route) if obstacle.objects[0] in held)
    yield from roads_warned(yard, (name for name in route.crossings if name in held))
    for rule in yard.rules["against_authority"]:
        yield from rule.against_authority(working)


def locked_to_its_end(working: Working) -> Obstacles:
    """Sections may have been released behind the train, but an emergency release can free some ahead of it."""
    sections = working.route.sections
    if tuple(working.held) != sections[len(sections) - len(working.held) :]:
        yield Obstacle("R14", f"route {working.id} is no longer locked to its end", (working.id,))


def roads_warned(yard: Yard, crossings: Iterable[str]) -> Obstacles:
    """X3, with nothing allowed for running, since a train that has overrun may stand right at the road."""
    for name in crossings:
        crossing = yard.crossings[name]
        if not (crossing.has_had_time_to_warn() if crossing.failed else crossing.closed_in_time(0.0)):
            state = "has not confirmed the order to close" if crossing.may_have_missed_closure else "is closing"
            yield Obstacle("X3", f"crossing {name} {state}", (name,), passing=True)
