"""Apparatus of any kind: a plate that names its state, beside whatever it stands at."""

from collections.abc import Mapping, Sequence

from blockpost.topology.plan import Apparatus
from blockpost.topology.schematic.figure import Figure, Site, element, rectangle
from blockpost.topology.schematic.geometry import Box
from blockpost.topology.schematic.labels import claim_box
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.sizes import SMALL_TEXT, text_width

_STATE_TEXT = 10
_UP = -1j
_CLEAR_OF_NAMES = 26
"""A plate that serves sections or the whole station leaves the places next to the track to their names."""


def apparatus_figure(item: Apparatus, drawn: Mapping[str, Figure], sheet: Sheet) -> Figure:
    """As drawn, it is in the state in which it rests with its output dropped."""
    kind = item.kind
    states = (*kind.states, kind.otherwise, kind.passes_through or "")
    size = max(text_width(state, _STATE_TEXT) for state in states) + 8, _STATE_TEXT + 5
    figure = Figure(item.id, kind.name, item.label, SMALL_TEXT)
    for sites in _sites(item, drawn):
        box = claim_box(figure, size, sites, sheet)
        middle = box.centre
        words = element("text", "state", text=kind.safe, x=middle.real, y=middle.imag + 3.3, font_size=_STATE_TEXT)
        figure.parts += [rectangle("plate", box, rx=3), words]
        figure.hit_boxes.append(box.grown(1.5))
        figure.handles.append(middle)
    first = figure.hit_boxes[0].grown(1)
    reaches = (-first.width, first.width, first.height * _UP, -first.height * _UP)
    figure.label_sites = [(first.centre + reach / 2, reach / abs(reach)) for reach in reaches]
    return figure


def _sites(item: Apparatus, drawn: Mapping[str, Figure]) -> Sequence[Sequence[Site]]:
    """For each of its plates: one at every signal, or one above all that it serves."""
    if item.kind.stands_at == "signals":
        return [sites for name in item.at for sites in drawn[name].signal_sites]
    served = [drawn[name] for name in item.at] or drawn.values()
    extent = Box.around(place for figure in served for path in figure.hit_paths for place in path)
    above = complex(extent.centre.real, extent.top - _CLEAR_OF_NAMES * (1 if item.at else 2))
    return [[(above + shift, _UP) for shift in (0, -20, 20, -40, 40)]]
