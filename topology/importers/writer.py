"""Writes a layout, once it has its sections, as a station file."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from math import ceil

from blockpost.topology.file.schema import FORMAT
from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import CLEARANCE_M, Layout, Node, Piece
from blockpost.topology.importers.toml_text import Row, assignments, entries, inline_tables, value
from blockpost.topology.settings import REACTION_S, Timing, Trains, metres_a_second


def station_file(layout: Layout, origin: str, suppressed: Sequence[str] = ()) -> str:
    used = {port.node for piece in layout.pieces for port in (piece.start, piece.end)}
    nodes = {name: layout.nodes[name] for name in sorted(used, key=_in_order)}
    head = {"format": FORMAT, "name": layout.name, "speed_kmh": layout.speed_kmh, "clearance_m": CLEARANCE_M}
    tracks = inline_tables([_track(layout, piece) for piece in layout.pieces])
    tables = {
        "trains": assignments(_trains(layout.trains)),
        "timing": assignments(_timing(layout)),
        "ends": entries({name: _end(name, node) for name, node in nodes.items() if node.is_end}),
        "points": entries(
            {
                name: {"label": _label(name, node.label), "pair": node.pair, "slip": node.slip}
                for name, node in nodes.items()
                if node.kind == "points"
            }
        ),
        "diamonds": entries({name: {} for name, node in nodes.items() if node.kind == "diamond"}),
        "signals": entries(_signals(layout)),
        "sections": entries(_labelled_sections(layout)),
        "crossings": entries(_crossings(layout, nodes)),
        "routes": entries({name: {"suppress": True} for name in suppressed}),
        "drawing": assignments({name: node.at for name, node in nodes.items() if node.at}),
    }
    paragraphs = [
        _comment(origin, layout.notes),
        [f"{name} = {value(item)}" for name, item in head.items()],
        ["track = [", *(f"  {track}," for track in tracks), "]"],
        *([f"[{name}]", *lines] for name, lines in tables.items() if lines),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs) + "\n"


def _in_order(name: str) -> tuple[int, str]:
    return len(name), name


def _comment(origin: str, notes: list[str]) -> list[str]:
    lines = [f"# Imported from {origin}."]
    for note in notes:
        lines += textwrap.wrap(note, 108, initial_indent="# - ", subsequent_indent="#   ")
    return lines


def _label(name: str, label: str | None) -> str | None:
    return None if label == name else label


def _track(layout: Layout, piece: Piece) -> Row:
    def written(port: Port) -> str:
        return str(port) if layout.nodes[port.node].is_junction else port.node

    return {
        "from": written(piece.start),
        "to": written(piece.end),
        "length_m": max(piece.length_m, 0.01),
        "section": piece.section,
        "speed_kmh": None if piece.speed_kmh == layout.speed_kmh else piece.speed_kmh,
        "bends": piece.bends or None,
    }


def _end(name: str, node: Node) -> Row:
    return {
        "kind": node.kind,
        "way": node.way if node.kind == "line" else None,
        "shunt_only": node.shunt_only or None,
        "label": _label(name, node.label),
    }


def _signals(layout: Layout) -> dict[str, Row]:
    section_at = {port: piece.section for piece in layout.pieces for port in (piece.start, piece.end)}
    return {
        signal.id: {
            "kind": signal.kind,
            "towards": section_at[port],
            "at": None if port.node == signal.id else port.node,
            "shunt": (signal.shunt and signal.for_trains) or None,
            "overlap_m": signal.overlap_m,
            "label": _label(signal.id, signal.label),
        }
        for port, signal in sorted(layout.signals.items(), key=lambda item: _in_order(item[1].id))
    }


def _labelled_sections(layout: Layout) -> dict[str, Row]:
    used = {piece.section for piece in layout.pieces}
    labels = {name: _label(name, circuit.label) for name, circuit in layout.circuits.items() if name in used}
    return {name: {"label": label} for name, label in labels.items() if label}


def _crossings(layout: Layout, nodes: Mapping[str, Node]) -> dict[str, Row]:
    joints: dict[str | None, list[str]] = defaultdict(list)
    for name, node in nodes.items():
        joints[node.crossing].append(name)
    return {
        name: {"at": joints[name], "barriers": crossing.barriers or None, "label": _label(name, crossing.label)}
        for name, crossing in layout.crossings.items()
        if name in joints
    }


def _trains(trains: Trains) -> dict[str, float]:
    usual = asdict(Trains())
    return {name: figure for name, figure in asdict(trains).items() if figure != usual[name]}


def _timing(layout: Layout) -> dict[str, int]:
    """Longer release delays, where the source's trains could not stop within the usual ones (R9, R11)."""
    usual, trains = Timing(), layout.trains
    fastest_kmh = max(piece.speed_kmh for piece in layout.pieces)
    speeds_kmh = {
        "cancel_train_s": fastest_kmh,
        "emergency_release_s": fastest_kmh,
        "cancel_shunt_s": trains.shunt_speed_kmh,
    }
    needed_s = {
        name: ceil(metres_a_second(speed_kmh) / trains.braking_ms2 + 2 * (usual.max_age_s + REACTION_S)) + 1
        for name, speed_kmh in speeds_kmh.items()
    }
    return {name: seconds for name, seconds in needed_s.items() if seconds > getattr(usual, name)}
