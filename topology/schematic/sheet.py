"""What has been drawn where, so that the next symbol or label can find a clear place."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from math import ceil
from typing import NamedTuple

from blockpost.topology.schematic.geometry import Box, Path

_CELL = 64


class Line(NamedTuple):
    start: complex
    end: complex
    owner: int


class Sheet:
    def __init__(self) -> None:
        self._boxes: dict[tuple[int, int], list[tuple[Box, int]]] = defaultdict(list)
        self._lines: dict[tuple[int, int], list[Line]] = defaultdict(list)

    def add_box(self, box: Box, owner: int = 0) -> None:
        for cell in _cells(box):
            self._boxes[cell].append((box, owner))

    def add_path(self, path: Path, owner: int = 0) -> None:
        for start, end in pairwise(path):
            steps = ceil(abs(end - start) / _CELL) or 1
            places = [start + (end - start) * step / steps for step in range(steps + 1)]
            for cell in dict.fromkeys(c for piece in pairwise(places) for c in _cells(Box.around(piece))):
                self._lines[cell].append(Line(start, end, owner))

    def owners(self, box: Box, track_margin: float) -> Iterator[int]:
        """Of all that is in the box, and of the paths that pass within a margin of it."""
        for cell in _cells(box):
            yield from (owner for other, owner in self._boxes.get(cell, ()) if box.overlaps(other))
        wider = box.grown(track_margin)
        for cell in _cells(wider):
            yield from (own for start, end, own in self._lines.get(cell, ()) if wider.is_cut_by(start, end))

    def is_clear(self, box: Box, track_margin: float = 4) -> bool:
        return next(self.owners(box, track_margin), None) is None

    def neighbouring_lines(self) -> Iterator[list[Line]]:
        return iter(self._lines.values())


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    return product(
        range(int(box.left // _CELL), int(box.right // _CELL) + 1),
        range(int(box.top // _CELL), int(box.bottom // _CELL) + 1),
    )
