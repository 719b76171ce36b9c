"""Sums on drawn lines."""

from collections.abc import Sequence
from itertools import pairwise
from math import dist

from blockpost.topology.graph import Point

_UNSEEN = 0.01
_LEAST_DRAWN = 10.0


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def crossing(one: tuple[Point, Point], other: tuple[Point, Point]) -> tuple[float, float] | None:
    """How far along each of two straight lines they cross, as shares of their lengths."""
    across, along, apart = _step(*one), _step(*other), _step(one[0], other[0])
    turn = _cross(across, along)
    if abs(turn) < _UNSEEN:
        return None
    shares = _cross(apart, along) / turn, _cross(apart, across) / turn
    return shares if all(0 <= share <= 1 for share in shares) else None


def corners(line: Sequence[Point]) -> tuple[Point, ...]:
    """The inner points at which a line really turns."""
    kept = [line[0]]
    for point, following in pairwise(line[1:]):
        if abs(_cross(_step(kept[-1], point), _step(point, following))) > _UNSEEN:
            kept.append(point)
    return tuple(kept[1:])


def divide(line: Sequence[Point], share: float) -> tuple[list[Point], list[Point]]:
    """Two lines that meet at about this share of the way. Neither is too short to be seen."""
    whole = sum(dist(*step) for step in pairwise(line))
    margin = min(_LEAST_DRAWN, whole / 4)
    left = min(max(whole * share, margin), whole - margin)
    index = 1
    while index < len(line) - 1 and left > dist(line[index - 1], line[index]):
        left -= dist(line[index - 1], line[index])
        index += 1
    cut = between(line[index - 1], line[index], left / (dist(line[index - 1], line[index]) or 1))
    return [*line[:index], cut], [cut, *line[index:]]


def _step(start: Point, end: Point) -> Point:
    return end[0] - start[0], end[1] - start[1]


def _cross(one: Point, other: Point) -> float:
    return one[0] * other[1] - one[1] * other[0]
