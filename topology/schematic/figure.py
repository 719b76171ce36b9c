"""One object's drawing, and the SVG elements that it is made of."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from blockpost.topology.schematic.geometry import Box, Path
from blockpost.topology.schematic.sizes import TEXT, text_width

TRACK_HIT = 9
"""A click this near to a track is a click on it."""

Site = tuple[complex, complex]
"""A place that a label or a plate may touch, and the side of it on which that then lies."""

_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


@dataclass
class Figure:
    id: str
    kind: str
    label: str
    text_size: int = TEXT
    parts: list[Element] = field(default_factory=list)
    hit_boxes: list[Box] = field(default_factory=list)
    hit_paths: list[Path] = field(default_factory=list)
    handles: list[complex] = field(default_factory=list)
    """Places that stand for the whole object when it is clicked, best first."""
    label_sites: list[Site] = field(default_factory=list)
    """Best first."""
    signal_sites: list[list[Site]] = field(default_factory=list)
    """Those around each of its signals."""
    label_box: Box | None = None

    @property
    def label_size(self) -> tuple[float, float]:
        return text_width(self.label, self.text_size) + 2, self.text_size + 2

    @property
    def bounds(self) -> Box:
        boxes = [*self.hit_boxes, *(Box.around(path).grown(TRACK_HIT) for path in self.hit_paths)]
        boxes += [self.label_box] if self.label_box else []
        return Box.around(corner for box in boxes for corner in box.corners)


def number(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}".removesuffix(".0")


def element(tag: str, classes: str = "", *children: Element, text: str = "", **values: str | float) -> Element:
    """The serialiser escapes all text and values. An underscore in a name stands for a hyphen."""
    made = Element(tag, {"class": classes} if classes else {})
    for name, value in values.items():
        made.set(name.replace("_", "-"), _writable(value) if isinstance(value, str) else number(value))
    made.text = _writable(text)
    made.extend(children)
    return made


def stroke(classes: str, paths: Iterable[Path], **values: str | float) -> Element:
    data = "".join("M" + "L".join(f"{number(p.real)} {number(p.imag)}" for p in path) for path in paths)
    return element("path", classes, text="", d=data, **values)


def rectangle(classes: str, box: Box, **values: str | float) -> Element:
    size = {"width": box.width, "height": box.height}
    return element("rect", classes, text="", x=box.left, y=box.top, **size, **values)


def disc(classes: str, centre: complex, radius: float, **values: str | float) -> Element:
    return element("circle", classes, text="", cx=centre.real, cy=centre.imag, r=radius, **values)


def _writable(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
