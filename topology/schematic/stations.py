"""What only a whole line has: its stations' names, and the line ends at which they meet."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from blockpost.topology.schematic.figure import Figure, element, stroke
from blockpost.topology.schematic.geometry import RIGHT_HAND, Box
from blockpost.topology.schematic.labels import claim_box
from blockpost.topology.schematic.layout import Layout
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.sizes import shortened, text_width
from blockpost.topology.station import Station

_NAME_TEXT = 26
_NOTE_TEXT = 18
_ARROW_BOX = 26, 26


def joined_end_figures(line: Station, layout: Layout, sheet: Sheet) -> Iterator[Figure]:
    """The two ends are one joint. Each gets an arrow beside its own half, pointing the way that its departures go."""
    for part in line.parts.values():
        for end in (part.plan.ends[name] for name in part.plan.joins):
            last = line.lines[end.id].outward[len(part.lines[end.id].outward) - 1]
            place, out = layout.path(last)[-1], -layout.heading(layout.graph.back(last))
            side = out * RIGHT_HAND * (-1 if out.real > 0 else 1)
            figure = Figure(end.id, end.kind, end.label)
            sites = [(place - out * 17 + way * gap, way) for gap in (10, 26) for way in (side, -side)]
            box = claim_box(figure, _ARROW_BOX, sites, sheet)
            middle = box.centre
            arrow = middle - out * 7 + side * 8, middle + out * 8, middle - out * 7 - side * 8
            figure.parts.append(stroke("arrow", [arrow]))
            figure.handles, figure.hit_boxes = [middle], [box]
            figure.label_sites = [(middle + way * 15, way) for way in (side, -out, -side)]
            yield figure


def station_names(line: Station, figures: Sequence[Figure], sheet: Sheet) -> Iterator[tuple[Element, Box]]:
    """Each above its station's signals, with a line below it that the panel fills in."""
    for name, part in line.parts.items():
        own = [figure for figure in figures if figure.id in part.plan.objects]
        signals = [figure for figure in own if figure.kind == "signal"] or own
        centre = Box.around(place for figure in signals for place in figure.handles).centre.real
        top = min(figure.bounds.top for figure in own)
        label = part.plan.part.label if part.plan.part else name
        size = max(text_width(label, _NAME_TEXT), 12 * _NOTE_TEXT), _NAME_TEXT + _NOTE_TEXT + 8
        box = claim_box(Figure(name, "station", label), size, [(complex(centre, top - 6), -1j)], sheet)
        x = box.centre.real
        title = element("text", "name", text=shortened(label), x=x, y=box.top + _NAME_TEXT - 4, font_size=_NAME_TEXT)
        note = element("text", "control", x=x, y=box.bottom - 6, font_size=_NOTE_TEXT)
        yield element("g", "", title, note, data_station=name), box
