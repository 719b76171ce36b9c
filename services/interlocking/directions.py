"""R13: a single line has one direction. It turns by way of none, so that the two never overlap."""

from dataclasses import replace

from blockpost.protocol.messages import NeighbourOrder, Way
from blockpost.services.interlocking import conditions, nodes
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.lines import Line


def advance(yard: Yard) -> None:
    for line in yard.station.lines.values():
        if line.way == "both" and line.id not in yard.station.plan.joins:
            _turn(yard, line)


def in_force(yard: Yard, line: str) -> Way | None:
    """L10: a direction is given out only once it is on disk."""
    return yard.directions[line] if yard.ledger.on_disk(f"line:{line}") else None


def give_orders(yard: Yard) -> None:
    directions = {name: in_force(yard, name) for name in yard.directions}
    authorities = {signal: granted.authority for signal, granted in yard.authorities.items()}
    before = yard.neighbour.order
    if directions != before.directions:
        for name, block in yard.blocks.items():
            block.face(directions[yard.station.line_of[name].id])
    told = directions, authorities, nodes.wires_for_the_world(yard), yard.cranks, yard.barred
    if told != (before.directions, before.authorities, before.nodes, before.cranks, before.barred):
        order = NeighbourOrder(directions=directions, authorities=authorities, nodes=told[2])
        yard.neighbour.give(replace(order, cranks=yard.cranks, barred=yard.barred))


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
