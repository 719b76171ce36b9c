"""Gives a level crossing on a line the approach that its warning time needs (X3)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil

from blockpost.topology.file.schema import CrossingEntry
from blockpost.topology.file.timings import warning_time_s
from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import Layout
from blockpost.topology.settings import REACTION_S, Timing, metres_a_second


def lengthen_approaches(layout: Layout) -> None:
    """The layout must have its sections, since a line ends where a section holds points."""
    leaving = {port: index for index, piece in enumerate(layout.pieces) for port in (piece.start, piece.end)}
    junctions = {layout.pieces[index].section for port, index in leaving.items() if layout.nodes[port.node].is_junction}
    lengthened = []
    for end in (port for port in leaving if layout.nodes[port.node].kind == "line"):
        line = list(_line_from(layout, end, leaving, junctions))
        indexes, way = [index for index, _ in line], layout.nodes[end.node].way
        for count, (_, joint) in enumerate(line[:-1], 1):
            if road := layout.nodes[joint].crossing:
                approaches = {"in": indexes[:count], "out": indexes[count:]}
                used = (pieces for direction, pieces in approaches.items() if way in (direction, "both"))
                lengthened += [road for pieces in used if _lengthen(layout, pieces, road)]
    layout.note_all("Lengthened the approach to level crossings, for their warning time", dict.fromkeys(lengthened))


def _line_from(
    layout: Layout, port: Port, leaving: Mapping[Port, int], junctions: set[str]
) -> Iterator[tuple[int, str]]:
    """Each piece's index from the end inwards, with the node that it leads to."""
    while (piece := layout.pieces[leaving[port]]).section not in junctions:
        arrival = piece.end if piece.start == port else piece.start
        yield leaving[port], arrival.node
        onward = layout.ways_on(arrival)
        if not onward or arrival in layout.signals or onward[0] in layout.signals:
            return
        port = onward[0]


def _lengthen(layout: Layout, indexes: list[int], road: str) -> bool:
    pieces = [layout.pieces[index] for index in indexes]
    warning_s = warning_time_s(CrossingEntry(at=[road], barriers=layout.crossings[road].barriers))
    speed_ms = metres_a_second(max(piece.speed_kmh for piece in pieces))
    missing_m = ceil(speed_ms * (warning_s + Timing().max_age_s + REACTION_S)) + 1 - sum(p.length_m for p in pieces)
    if missing_m > 0:
        layout.pieces[indexes[0]] = replace(pieces[0], length_m=pieces[0].length_m + missing_m)
    return missing_m > 0
