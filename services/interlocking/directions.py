"""R13: a single line has one direction. It turns by way of none, so that the two never overlap."""

from dataclasses import replace

from blockpost.protocol.messages import Way
from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.yard import Yard
from blockpost.services.links import WORLD
from blockpost.topology.lines import Line


def advance(yard: Yard, name: str) -> None:
    """L10: a direction is given out only once it is on disk."""
    line = yard.station.lines[name]
    if line.way == "both" and name not in yard.station.plan.joins:
        _turn(yard, line)
    in_force, told = yard.directions[name] if yard.ledger.on_disk(f"line:{name}") else None, yard.neighbour.order
    offered = None if name in yard.staffs_out else in_force  # D2: the neighbour sends nothing without it.
    if name not in told.directions or told.directions[name] != offered:
        yard.neighbour.give(replace(told, directions={**told.directions, name: offered}))
    for section in line.sections if line.has_blocks else ():
        yard.blocks[section].face(in_force)


def bearing_on(line: Line) -> tuple[str, ...]:
    return line.id, *line.sections, *([WORLD] if line.way == "both" else [])


def _turn(yard: Yard, line: Line) -> None:
    direction, neighbour = yard.directions[line.id], yard.neighbour.status
    if neighbour is None:
        return
    if direction is None and line.id in neighbour.sending:
        _set(yard, line, "in")  # Its train set out before it heard that the line was wanted.
        return
    departure = bool(yard.departures_onto(line.id))
    wanted: Way | None = "out" if departure else "in" if line.id in neighbour.waiting else direction
    if wanted == direction or any(conditions.line_free_to_turn(yard, line.id)):
        return
    if direction is not None:
        _set(yard, line, None)
    elif _given_up_by_all(yard, line):
        _set(yard, line, wanted)


def _given_up_by_all(yard: Yard, line: Line) -> bool:
    told = yard.neighbour.order.directions.get(line.id) is None and yard.neighbour.confirmed
    return told and all(yard.blocks[name].proved_at_stop for name in line.sections if line.has_blocks)


def _set(yard: Yard, line: Line, direction: Way | None) -> None:
    yard.directions[line.id] = direction
    yard.ledger.save(f"line:{line.id}", direction)
    text = f"line direction is {direction}" if direction else "line direction given up"
    yard.ledger.note(line.id, text, "R13", "info" if direction else "debug")
