"""Joins a layout's pieces into stretches: the plain track between junctions, signals, detectors, roads and ends."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from blockpost.topology.graph import Point, Port
from blockpost.topology.importers.geometry import corners
from blockpost.topology.importers.layout import OTHER_SIDE, Layout, Piece


@dataclass
class Stretch:
    pieces: list[Piece]
    """In running order. There is more than one only where the speed changes."""

    @property
    def start(self) -> Port:
        return self.pieces[0].start

    @property
    def end(self) -> Port:
        return self.pieces[-1].end

    @property
    def length_m(self) -> float:
        return sum(piece.length_m for piece in self.pieces)

    def far_end(self, port: Port) -> Port:
        return self.end if port == self.start else self.start

    def lengthen(self, length_m: float) -> bool:
        """Make it at least this long. False if it already was."""
        missing_m = length_m - self.length_m
        if missing_m < 0.001:
            return False
        index, longest = max(enumerate(self.pieces), key=lambda item: item[1].length_m)
        self.pieces[index] = replace(longest, length_m=longest.length_m + missing_m)
        return True


def find_stretches(layout: Layout) -> list[Stretch]:
    """In reading order. Track that touches no signal or junction can carry no route, and is left out."""
    signalled = {port.node for port in layout.signals}
    passed = {
        name
        for name, node in layout.nodes.items()
        if node.kind == "joint" and not (name in signalled or node.detector or node.crossing)
    }
    stretches: list[Stretch] = []
    bare: list[str] = []
    rings: list[str] = []
    for pieces in join_up(layout, passed):
        ends = pieces[0].start.node, pieces[-1].end.node
        if ends[0] in passed:
            rings += (piece.start.node for piece in pieces)
        elif all(layout.nodes[end].is_end for end in ends):
            bare.append(" to ".join(ends))
        else:
            stretches.append(Stretch(_merged(layout, _eastwards(layout, pieces))))
    layout.note_all("Left out track that has no signal or points", bare)
    layout.note_all("Left out a closed ring that has no signal or points, at", rings)
    return sorted(stretches, key=lambda stretch: (layout.nodes[stretch.start.node].at or (0, 0))[::-1])


def join_up(layout: Layout, passed: set[str]) -> Iterator[list[Piece]]:
    """The pieces from end to end through these joints, the way that most of the track is written. Rings come last."""
    written = {piece.start for piece in layout.pieces}
    leaving = {way.start: way for piece in layout.pieces for way in (piece, piece.backwards())}
    for port in sorted(leaving, key=lambda port: port.node in passed):
        pieces = []
        while port in leaving:
            pieces.append(leaving.pop(port))
            joint, side = leaving.pop(pieces[-1].end).start
            if joint in passed:
                port = Port(joint, OTHER_SIDE[side])
        if pieces:
            as_written_m = sum(piece.length_m if piece.start in written else -piece.length_m for piece in pieces)
            yield pieces if as_written_m >= 0 else _backwards(pieces)


def by_port(stretches: Iterable[Stretch]) -> dict[Port, Stretch]:
    return {port: stretch for stretch in stretches for port in (stretch.start, stretch.end)}


def drawn_line(layout: Layout, pieces: list[Piece]) -> list[Point]:
    """Empty unless the source says where the pieces' ends are."""
    line = [layout.nodes[pieces[0].start.node].at]
    for piece in pieces:
        line += [*piece.bends, layout.nodes[piece.end.node].at]
    return [point for point in line if point] if line[0] and line[-1] else []


def _eastwards(layout: Layout, pieces: list[Piece]) -> list[Piece]:
    line = drawn_line(layout, pieces)
    return _backwards(pieces) if line and line[-1] < line[0] else pieces


def _backwards(pieces: list[Piece]) -> list[Piece]:
    return [piece.backwards() for piece in reversed(pieces)]


def _merged(layout: Layout, pieces: list[Piece]) -> list[Piece]:
    merged = []
    # A piece with no length only carries the drawing, so its speed starts no new track.
    speed_kmh = next((piece.speed_kmh for piece in pieces if piece.length_m), pieces[0].speed_kmh)
    speeds = [speed_kmh := piece.speed_kmh if piece.length_m else speed_kmh for piece in pieces]
    for speed_kmh, group in groupby(zip(speeds, pieces, strict=True), key=lambda pair: pair[0]):
        alike = [piece for _, piece in group]
        line = drawn_line(layout, alike)
        length_m = sum(piece.length_m for piece in alike)
        merged.append(Piece(alike[0].start, alike[-1].end, length_m, speed_kmh, corners(line) if line else ()))
    return merged
