"""Signals: on the driver's right, lying along the track with the head pointing the way that trains go."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from blockpost.topology.aspects import ASPECTS, Head, SignalKind, build_head
from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan, Signal
from blockpost.topology.schematic.figure import Figure, Site, disc, element, rectangle, stroke
from blockpost.topology.schematic.geometry import RIGHT_HAND, Box, along, length, unit
from blockpost.topology.schematic.layout import Layout
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.sizes import LAMP, MAST, ROAD, is_drawn_in_rear, signal_length

_OFFSET = 15
_HALF_WIDTH = 7
_COLOURS = ("red", "yellow", "green", "white", "blue")
_CROSSING_HEAD = build_head(SignalKind("red", shunt="white"), ASPECTS)


class Stand(NamedTuple):
    """Where a signal's symbol lies."""

    foot: complex
    heading: complex
    size: float

    @property
    def middle(self) -> complex:
        return self.foot + self.heading * self.size / 2

    @property
    def boxes(self) -> list[Box]:
        """Several, so that a signal beside a sloping track does not claim the track too."""
        count = 1 if abs(self.heading.real * self.heading.imag) < 0.01 else round(self.size / LAMP)
        reach = self.size - 2 * _HALF_WIDTH + 2
        ends = [self.foot + self.heading * (_HALF_WIDTH - 1 + reach * n / count) for n in range(count + 1)]
        half = _HALF_WIDTH if count == 1 else _HALF_WIDTH - 2
        return [Box.around(ends[n : n + 2]).grown(half) for n in range(count)]

    @property
    def sites(self) -> list[Site]:
        outward, tip = self.heading * RIGHT_HAND, self.foot + self.heading * self.size
        return [
            (self.middle + outward * 9, outward),
            (self.foot - self.heading * 3, -self.heading),
            (self.foot + outward * 9, outward),
            (tip + self.heading * 3, self.heading),
            (tip + outward * 9, outward),
        ]


def signal_figure(plan: Plan, signal: Signal, layout: Layout, sheet: Sheet) -> Figure:
    size = signal_length(signal.head, call_on=signal.call_on)
    behind = _stands(layout, layout.graph.back(signal.rear), size, facing=-1)
    beyond = _stands(layout, signal.beyond, size, facing=1)
    stand = _claim(sheet, [*behind, *beyond] if is_drawn_in_rear(plan, signal) else [*beyond, *behind])
    figure = Figure(signal.id, "signal", signal.label, handles=[stand.middle])
    figure.parts = [_symbol(signal.head, stand, call_on=signal.call_on)]
    figure.hit_boxes = [box.grown(2) for box in stand.boxes]
    figure.label_sites, figure.signal_sites = stand.sites, [stand.sites]
    return figure


def add_block_signal(figure: Figure, head: Head, run: Run, direction: str, layout: Layout, sheet: Sheet) -> None:
    """It is drawn just past its joint, beside the block that works it."""
    stand = _claim(sheet, list(_stands(layout, run, signal_length(head), facing=1)))
    figure.parts.append(_symbol(head, stand, direction=direction))
    figure.hit_boxes += [box.grown(2) for box in stand.boxes]
    figure.signal_sites.append(stand.sites)


def add_crossing_signal(
    figure: Figure, before: Run, direction: str, layout: Layout, sheet: Sheet, *, button: bool
) -> None:
    """X7: just short of the road, with the crew's button at its foot."""
    size = signal_length(_CROSSING_HEAD)
    stands = _stands(layout, layout.graph.back(before), size, facing=-1)
    stand = _claim(sheet, [one._replace(foot=one.foot - one.heading * ROAD / 2) for one in stands])
    figure.parts.append(_symbol(_CROSSING_HEAD, stand, direction=direction))
    figure.hit_boxes += [box.grown(2) for box in stand.boxes]
    if button:
        box = Box.centred(stand.foot - stand.heading * 7, 9, 9)
        figure.parts += [rectangle("button", box, rx=1.5), disc("pivot", box.centre, 2)]
        figure.hit_boxes.append(box)
        sheet.add_box(box)


def _stands(layout: Layout, run: Run, size: float, facing: int) -> Iterator[Stand]:
    """Beside a run that leaves the signal's joint, nearest the joint first."""
    path = layout.onward(run, size + 24)
    for slide in (2, 8, 14, 22):
        near, heading = along(path, slide)
        if length(path) >= slide + size / 2:
            heading = along(path, slide + size / 2)[1]
            near = along(path, slide + size / 2)[0] - heading * size / 2
        foot = near if facing > 0 else near + heading * size
        heading = unit(heading * facing)
        yield Stand(foot + heading * RIGHT_HAND * _OFFSET, heading, size)


def _claim(sheet: Sheet, stands: list[Stand]) -> Stand:
    """The first that is clear. In a crush, a signal lies over track before it lies over another symbol."""
    further = [
        stand._replace(foot=stand.foot + stand.heading * RIGHT_HAND * step * _OFFSET)
        for step in (1, 2, 3)
        for stand in stands
    ]
    choices = (
        stand
        for candidates, margin in ((stands, 3), (stands, 0), (stands, -99), (further, -99))
        for stand in candidates
        if all(sheet.is_clear(box, margin) for box in stand.boxes)
    )
    chosen = next(choices, stands[0])
    for box in chosen.boxes:
        sheet.add_box(box)
    return chosen


def _symbol(head: Head, stand: Stand, *, direction: str = "", call_on: bool = False) -> Element:
    names = ("call_on",) * call_on + head.lamps
    foot, heading, _ = stand
    across = heading * RIGHT_HAND * 5
    centres = [foot + heading * (MAST + 1 + LAMP * (place + 0.5)) for place in range(len(names))]
    mast = stroke("mast", [(foot - across, foot + across), (foot, centres[0])])
    case = [stroke(name, [(centres[0], centres[-1])]) for name in ("rim", "case")]
    lamps = [
        disc("lamp", centre, 4, data_lamp=lamp, data_colour=next((c for c in _COLOURS if c in lamp), "white"))
        for lamp, centre in zip(names, centres, strict=True)
    ]
    classes = "head" if head.kind.main else "head shunt"
    values = {"data_direction": direction} if direction else {}
    return element("g", classes, mast, *case, *lamps, text="", **values)
