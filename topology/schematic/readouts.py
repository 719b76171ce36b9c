"""Small plates that a live page fills in: a section's speed code (M3) and a signal's route indicator (M12)."""

from collections.abc import Iterable, Sequence

from blockpost.topology.schematic.figure import Figure, Site, element, rectangle
from blockpost.topology.schematic.labels import claim_box
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.sizes import text_width

_TEXT = 11


def add_readout(figure: Figure, shows: str, texts: Iterable[str], sites: Sequence[Site], sheet: Sheet) -> None:
    box = claim_box(figure, (max(text_width(text, _TEXT) for text in texts) + 6, _TEXT + 3), sites, sheet)
    words = element("text", x=box.centre.real, y=box.centre.imag + _TEXT * 0.35, font_size=_TEXT)
    figure.parts.append(element("g", "readout", rectangle("", box, rx=2), words, data_shows=shows))
    figure.hit_boxes.append(box)
