"""Forms track circuits for a source that has none.

Each set of points and each diamond gets a section of its own, so that no two moves conflict unless their
tracks meet. Plain track gets one from signal to signal.
"""

from dataclasses import replace
from itertools import accumulate

from blockpost.topology.graph import Port
from blockpost.topology.importers.geometry import corners, divide
from blockpost.topology.importers.layout import CLEARANCE_M, Layout, Node, Piece
from blockpost.topology.importers.stretches import Stretch, drawn_line

MIN_SECTION_M = 2 * CLEARANCE_M
"""Along any way through. Release needs a train's occupations to arrive in order (R8)."""

_REACH_M = 20.0
"""How far a junction's section runs along a leg that goes on as a plain section."""

_WORTH_A_SECTION_M = 40.0
_NEAR_M = 10.0
"""A section ends at a change of speed that is this near, and needs no joint of its own."""


class SectionFormer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._of_junction: dict[str, str] = {}

    def form(self, stretches: list[Stretch]) -> None:
        """Replace the layout's pieces with these stretches, cut into sections."""
        layout = self._layout
        short = [stretch for stretch in stretches if stretch.lengthen(self._least_m(stretch))]
        layout.pieces = [piece for stretch in stretches for piece in self._sectioned(stretch)]
        count = len({piece.section for piece in layout.pieces})
        layout.notes.append(
            f"The source has no track circuits. Formed {count}: one for each set of points and each diamond, "
            "and one for each length of plain track between those and the signals."
        )
        layout.note_all(
            f"Lengthened track so that no section is under {MIN_SECTION_M:g} m",
            (f"{stretch.start.node} to {stretch.end.node}" for stretch in short),
        )

    def _least_m(self, stretch: Stretch) -> float:
        junctions = sum(self._layout.nodes[port.node].is_junction for port in (stretch.start, stretch.end))
        return junctions * CLEARANCE_M or MIN_SECTION_M

    def _section_at(self, port: Port) -> str | None:
        if self._layout.nodes[port.node].is_junction and port.node not in self._of_junction:
            self._of_junction[port.node] = self._layout.new_id(f"{port.node}SP")
        return self._of_junction.get(port.node)

    def _sectioned(self, stretch: Stretch) -> list[Piece]:
        first, last = self._section_at(stretch.start), self._section_at(stretch.end)
        length_m = stretch.length_m
        from_m, to_m = _REACH_M if first else 0.0, length_m - _REACH_M if last else length_m
        if not (first or last) or to_m - from_m >= _WORTH_A_SECTION_M:
            plain = self._layout.new_id(f"{stretch.start.node}-{stretch.end.node}P")
            parts = [(first, from_m), (plain, to_m), (last, length_m)]
        else:
            parts = [(first, length_m / 2), (last, length_m)]
        named = [(section, until_m) for section, until_m in parts if section]
        pieces: list[Piece] = []
        for section, until_m in named[:-1]:
            pieces += _within(section, stretch.pieces[len(pieces) : self._cut(stretch, until_m)])
        return pieces + _within(named[-1][0], stretch.pieces[len(pieces) :])

    def _cut(self, stretch: Stretch, at_m: float) -> int:
        """See that there is a joint at about this distance, and return how many pieces lie before it."""
        ends_m = list(accumulate(piece.length_m for piece in stretch.pieces))
        for count, end_m in enumerate(ends_m[:-1], 1):
            if abs(end_m - at_m) <= _NEAR_M and CLEARANCE_M <= end_m <= ends_m[-1] - CLEARANCE_M:
                return count
        index = next(index for index, end_m in enumerate(ends_m) if end_m >= at_m)
        piece = stretch.pieces[index]
        stretch.pieces[index : index + 1] = self._split(piece, piece.length_m - (ends_m[index] - at_m))
        return index + 1

    def _split(self, piece: Piece, at_m: float) -> list[Piece]:
        joint = self._layout.add_node(f"j{len(self._layout.nodes)}", Node("joint"))
        before = replace(piece, end=Port(joint, "a"), length_m=at_m, bends=())
        after = replace(piece, start=Port(joint, "b"), length_m=piece.length_m - at_m, bends=())
        if line := drawn_line(self._layout, [piece]):
            near, far = divide(line, at_m / piece.length_m)
            self._layout.nodes[joint].at = far[0]
            return [replace(before, bends=corners(near)), replace(after, bends=corners(far))]
        return [before, after]


def _within(section: str, pieces: list[Piece]) -> list[Piece]:
    return [replace(piece, section=section) for piece in pieces]
