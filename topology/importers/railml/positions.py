"""Where railML 2 places things along a track."""

from blockpost.topology.importers.railml.document import Element
from blockpost.topology.importers.railml.track import LONGEST_M


def limits(track: Element) -> tuple[Element, Element]:
    begin, end = (track.all(f"trackTopology/{tag}") for tag in ("trackBegin", "trackEnd"))
    if not (begin and end):
        raise track.error("lacks its trackBegin or trackEnd")
    return begin[0], end[0]


def length_m(track: Element) -> float:
    metres = distance_m(*limits(track))
    if not 0 <= metres <= LONGEST_M:
        raise track.error(f"is {metres:g} m long, from its trackBegin to its trackEnd")
    return metres


def distance_m(begin: Element, element: Element) -> float:
    """Mileage may jump or count down, so it is used only where `pos` is missing."""
    if (at_m := element.number("pos")) is not None:
        return at_m - (begin.number("pos") or 0.0)
    mileage_m, origin_m = element.number("absPos"), begin.number("absPos")
    if mileage_m is None or origin_m is None:
        raise element.error("has no pos")
    return abs(mileage_m - origin_m)
