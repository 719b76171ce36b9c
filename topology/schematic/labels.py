"""Finds each label a place where it covers nothing."""

from cmath import rect
from collections.abc import Iterator, Sequence
from itertools import chain, count
from math import tau

from blockpost.topology.schematic.figure import Figure, Site, element, stroke
from blockpost.topology.schematic.geometry import Box
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.sizes import shortened

_PLAINLY_BESIDE = 16
"""A label further than this from its object gets a line that leads to it."""


def add_label(figure: Figure, sheet: Sheet) -> None:
    home = figure.handles[0]
    choices = chain(_unmistakable(figure, sheet), _candidates(figure.label_size, figure.label_sites, home))
    figure.label_box = box = _claim(figure, choices, home, sheet)
    x, baseline = box.centre.real, box.centre.imag + figure.text_size * 0.35
    text = shortened(figure.label)
    figure.parts.append(element("text", "label", text=text, x=x, y=baseline, font_size=figure.text_size))


def claim_box(figure: Figure, size: tuple[float, float], sites: Sequence[Site], sheet: Sheet) -> Box:
    """A place for some other part of the figure, found as for a label."""
    home = sites[0][0]
    return _claim(figure, _candidates(size, sites, home), home, sheet)


def _claim(figure: Figure, choices: Iterator[tuple[Box, float]], home: complex, sheet: Sheet) -> Box:
    box, distance = next((box, far) for box, far in choices if sheet.is_clear(box))
    sheet.add_box(box.grown(1.5))
    if distance > _PLAINLY_BESIDE:
        edge = complex(min(max(home.real, box.left), box.right), min(max(home.imag, box.top), box.bottom))
        figure.parts.insert(0, stroke("leader", [(home, edge)]))
    return box


def _unmistakable(figure: Figure, sheet: Sheet) -> Iterator[tuple[Box, float]]:
    """A signal's name should not lie as near to the next signal as to its own."""
    for place, side in figure.label_sites if figure.kind == "signal" else ():
        box = _beside(figure.label_size, place + side * 10, side)
        if sheet.is_clear(box, track_margin=0):
            yield _beside(figure.label_size, place, side), 0


def _candidates(size: tuple[float, float], sites: Sequence[Site], home: complex) -> Iterator[tuple[Box, float]]:
    """The sites, then ever wider rings, so that there is always a place in the end."""
    for distance in (0, 4, 9, _PLAINLY_BESIDE):
        for place, side in sites:
            yield _beside(size, place + side * distance, side), distance
    for ring in count(2):
        distance = 10 * ring + ring * ring
        for step in range(16):
            side = rect(1, tau * (step * 9 % 16 - 4) / 16)
            yield _beside(size, home + side * distance, side), distance


def _beside(size: tuple[float, float], place: complex, side: complex) -> Box:
    width, height = size
    reach = (abs(side.real) * width + abs(side.imag) * height) / 2
    return Box.centred(place + side * reach, width, height)
