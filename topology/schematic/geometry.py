"""Plane geometry for the diagram. A place or a direction is a complex number, with y downwards."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

Path = Sequence[complex]

RIGHT_HAND = 1j
"""Multiplying a heading by this gives the direction of the driver's right hand."""


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, places: Iterable[complex]) -> "Box":
        xs, ys = zip(*((place.real, place.imag) for place in places), strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @classmethod
    def centred(cls, centre: complex, width: float, height: float) -> "Box":
        x, y = centre.real, centre.imag
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.top + self.bottom) / 2

    @property
    def corners(self) -> tuple[complex, complex]:
        return complex(self.left, self.top), complex(self.right, self.bottom)

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def overlaps(self, other: "Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def is_cut_by(self, start: complex, end: complex) -> bool:
        step, enters, leaves = end - start, 0.0, 1.0
        for origin, rate, low, high in (
            (start.real, step.real, self.left, self.right),
            (start.imag, step.imag, self.top, self.bottom),
        ):
            if rate:
                first, last = sorted(((low - origin) / rate, (high - origin) / rate))
                enters, leaves = max(enters, first), min(leaves, last)
            elif not low < origin < high:
                return False
        return enters <= leaves


def unit(direction: complex) -> complex:
    """With no direction at all, east."""
    return direction / abs(direction) if abs(direction) > 1e-9 else 1 + 0j


def length(path: Path) -> float:
    return sum(abs(end - start) for start, end in pairwise(path))


def along(path: Path, distance: float) -> tuple[complex, complex]:
    """The place so far along a path, or its end, and the heading there."""
    heading = 1 + 0j
    for start, end in pairwise(path):
        if step := abs(end - start):
            heading = unit(end - start)
            if distance <= step:
                return start + heading * distance, heading
            distance -= step
    return path[-1], heading


def part(path: Path, near: float, far: float) -> list[complex]:
    """The piece of a path between two distances along it."""
    corners, distance = [], 0.0
    for start, end in pairwise(path[:-1]):
        distance += abs(end - start)
        if near + 1e-6 < distance < far - 1e-6:
            corners.append(end)
    return [along(path, near)[0], *corners, along(path, far)[0]]


def without_idle_corners(path: Path) -> tuple[complex, ...]:
    kept = [path[0]]
    for corner, after in pairwise(path[1:]):
        before = kept[-1]
        if abs(corner - before) + abs(after - corner) - abs(after - before) > 1e-6:
            kept.append(corner)
    return (*kept, path[-1])


def intersection(a: complex, b: complex, c: complex, d: complex) -> complex | None:
    """Where the straight lines from a to b and from c to d cut each other, between their ends."""

    def cross(one: complex, other: complex) -> float:
        return (one.conjugate() * other).imag

    if abs(turn := cross(b - a, d - c)) < 1e-6:
        return None
    share, other_share = cross(c - a, d - c) / turn, cross(c - a, b - a) / turn
    return a + (b - a) * share if 1e-6 < share < 1 - 1e-6 and 1e-6 < other_share < 1 - 1e-6 else None
