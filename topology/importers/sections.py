"""Cuts the track into sections: the source's own track circuits, and formed ones wherever it has none.

In forming, each set of points and each diamond gets a section of its own, so that no two moves conflict unless
their tracks meet. Plain track gets one from signal to signal.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, count

from blockpost.topology.graph import Port
from blockpost.topology.importers.circuits import CircuitFinder
from blockpost.topology.importers.geometry import corners, divide
from blockpost.topology.importers.layout import CLEARANCE_M, OTHER_SIDE, Layout, Node, Piece
from blockpost.topology.importers.stretches import Stretch, by_port, drawn_line

MIN_SECTION_M = 2 * CLEARANCE_M
"""Along any way through. Release needs a train's occupations to arrive in order (R8)."""

_REACH_M = 20.0
"""How far a junction's section runs along a leg that goes on as a plain section."""

_WITHIN_A_SECTION_M = 1.0
_WORTH_A_SECTION_M = 40.0
_NEAR_M = 10.0
"""A section ends at a change of speed that is this near, and needs no joint of its own."""


class SectionFormer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._of_junction: dict[str, str] = {}
        self._of_stretch: dict[Port, str] = {}
        """The source's own circuits, by the start of each stretch."""
        self._numbers = count(1)

    def form(self, stretches: list[Stretch]) -> None:
        """Replace the layout's pieces with these stretches, cut into sections."""
        layout = self._layout
        for name, circuit in CircuitFinder(layout, stretches).circuits():
            self._of_stretch |= dict.fromkeys((stretch.start for stretch in circuit), name or self._new_id(""))
        short = [*self._small_loops(stretches), *filter(self._lengthen, stretches)]
        layout.pieces = [piece for stretch in stretches for piece in self._sectioned(stretch)]
        self._note_formed()
        layout.note_all(
            f"Lengthened track so that no section is under {MIN_SECTION_M:g} m",
            dict.fromkeys(f"{stretch.start.node} to {stretch.end.node}" for stretch in short),
        )

    def _note_formed(self) -> None:
        layout, own = self._layout, set(self._of_stretch.values())
        formed = [name for name in dict.fromkeys(piece.section for piece in layout.pieces) if name not in own]
        if own:
            layout.notes.append(f"Sections that lie between the source's detectors: {len(own)}.")
            layout.note_all("Formed track circuits where a signal, a line or a loop has no detector", formed)
            return
        detected = any(node.detector for node in layout.nodes.values())
        layout.notes.append(
            f"The source has {'too few detectors to make' if detected else 'no'} track circuits. "
            f"Formed {len(formed)}: one for each set of points and each diamond, "
            "and one for each length of plain track between those and the signals."
        )

    def _small_loops(self, stretches: list[Stretch]) -> Iterator[Stretch]:
        """Lengthen a loop whose only signal would have one junction's section on both sides."""
        at = by_port(stretches)
        for port in self._layout.signals:
            sides = [Port(port.node, side) for side in OTHER_SIDE]
            wholes = {self._layout.whole_of(at[side].far_end(side).node) for side in sides}
            longer = max((at[side] for side in sides), key=lambda stretch: stretch.length_m)
            if len(wholes) == 1 and longer.lengthen(_REACH_M + _WORTH_A_SECTION_M + 1):
                yield longer

    def _lengthen(self, stretch: Stretch) -> bool:
        """Whether it was too short to reach its section's border. Inside a section, any length will do."""
        ends = stretch.start.node, stretch.end.node
        nodes = [self._layout.nodes[name] for name in ends]
        if stretch.start in self._of_stretch:
            inside = not any(node.detector or node.is_end for node in nodes)
        else:
            inside = nodes[0].part_of is not None and nodes[0].part_of == nodes[1].part_of
        if inside:
            stretch.lengthen(_WITHIN_A_SECTION_M)
            return False
        return stretch.lengthen(sum(node.is_junction for node in nodes) * CLEARANCE_M or MIN_SECTION_M)

    def _new_id(self, descriptive: str) -> str:
        numbered = self._layout.numbered_sections or not descriptive
        return self._layout.new_id(f"T{next(self._numbers)}" if numbered else descriptive)

    def _section_at(self, port: Port) -> str | None:
        whole = self._layout.whole_of(port.node)
        if self._layout.nodes[port.node].is_junction and whole not in self._of_junction:
            self._of_junction[whole] = self._new_id(f"{whole}SP")
        return self._of_junction.get(whole)

    def _sectioned(self, stretch: Stretch) -> list[Piece]:
        if own := self._of_stretch.get(stretch.start):
            return _within(own, stretch.pieces)
        first, last = self._section_at(stretch.start), self._section_at(stretch.end)
        length_m = stretch.length_m
        from_m, to_m = _REACH_M if first else 0.0, length_m - _REACH_M if last else length_m
        if not first and stretch.start.node == stretch.end.node:  # A ring, whose one signal needs two sections.
            halves = (self._new_id(f"{stretch.start.node}P") for _ in range(2))
            parts: list[tuple[str | None, float]] = list(zip(halves, (length_m / 2, length_m), strict=True))
        elif not (first or last) or to_m - from_m >= _WORTH_A_SECTION_M:
            plain = self._new_id(f"{stretch.start.node}-{stretch.end.node}P")
            parts = [(first, from_m), (plain, to_m), (last, length_m)]
        elif first == last:
            return _within(first or "", stretch.pieces)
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
        for before, end_m in enumerate(ends_m[:-1], 1):
            if abs(end_m - at_m) <= _NEAR_M and CLEARANCE_M <= end_m <= ends_m[-1] - CLEARANCE_M:
                return before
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
