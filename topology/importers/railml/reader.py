"""Reads a railML file of either version into a layout."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PureWindowsPath

from blockpost.topology.importers.archive import ZIP_MARK, packed_names, unpack
from blockpost.topology.importers.layout import ASSUMED_SPEED_KMH, CLEARANCE_M, MARKS_AND_SPACE, Layout, plain_text
from blockpost.topology.importers.railml import version2, version3
from blockpost.topology.importers.railml.document import BadFileError, Element, parse
from blockpost.topology.importers.railml.joints import gather_joints
from blockpost.topology.importers.railml.track import TrackLayer
from blockpost.topology.plan import SERVICE_NAMES
from blockpost.topology.problems import Problem, StationError

_NAMED_WHEN_LEFT_OUT = ("derailer", "derailerIS", "movableBridge", "trainProtectionElement")


def recognises(data: bytes) -> bool:
    return data.lstrip(MARKS_AND_SPACE).startswith(b"<") or bool(_packed_layouts(data))


def read(data: bytes, source: str, limit: int) -> Layout:
    try:
        if names := _packed_layouts(data):
            if len(names) > 1:
                raise BadFileError(f"is a zip archive of {len(names)} XML files", remedy="Unpack it, and import one.")
            data = unpack(data, names[0], source, limit)
        return _layout(parse(data, source), source)
    except BadFileError as error:
        raise StationError(source, [Problem((), error.cause, error.remedy, error.line)]) from None


def _packed_layouts(data: bytes) -> list[str]:
    names = packed_names(data) if data.startswith(ZIP_MARK) else []
    layouts = [name for name in names if name.lower().endswith((".railml", ".xml")) and not name.startswith("__MACOSX")]
    return [] if "simulation.json" in names else layouts


def _layout(root: Element, source: str) -> Layout:
    if root.tag.lower() not in ("railml", "infrastructure"):
        cause = f"is XML, but not railML: it begins with <{root.tag[:80]}>"
        raise BadFileError(cause, root.line, "Check that it is the right file.")
    infrastructures = [root] if root.tag == "infrastructure" else root.all("infrastructure")
    taken = {*SERVICE_NAMES, *(element.id for element in root.walk())}
    layout = Layout(_name(root, infrastructures, source), ASSUMED_SPEED_KMH, taken=taken, numbered_sections=True)
    layer = TrackLayer(layout)
    # The versions share no structure, so the content tells them apart whatever the namespace says.
    if any(part.all("topology/netElements/*") for part in infrastructures):
        version3.Reader(layer, root, infrastructures).read()
        omitted = list(_omitted(root, version3.READ, version3.HOLDERS))
    elif any(part.all("tracks/track") for part in infrastructures):
        version2.Reader(layer, infrastructures).read()
        omitted = list(_omitted(root, version2.READ, version2.HOLDERS))
    else:
        cause = "is railML with no track: it has neither <tracks> (railML 2) nor <netElements> (railML 3)"
        raise BadFileError(cause, remedy="Export the infrastructure as well.")
    gather_joints(layer)
    _follow_renamings(layout)
    _note_omissions(layout, omitted)
    layer.note_remarks()
    return layout


def _name(root: Element, infrastructures: list[Element], source: str) -> str:
    """Drawing programs give the path of their own file as the title."""
    titles = [title.text for title in root.all("metadata/title")] + [part.get("name") for part in infrastructures]
    title = next(filter(None, map(plain_text, titles)), None)
    if title is None or "\\" in title or title.lower().endswith((".railml", ".xml")):
        title = plain_text(PureWindowsPath(title or source).stem)
    return title or "Imported station"


def _follow_renamings(layout: Layout) -> None:
    """The source's routes and overlaps name signals that may since have been merged."""
    signals = {signal.id for signal in layout.signals.values()}

    def called(name: str) -> str:
        """A route may also end at the detector beside a signal or an end."""
        own = layout.now_called(name)
        return own if own in signals else layout.now_called(layout.place_of(own))

    seen: Counter[str] = Counter()
    for index, route in enumerate(layout.routes):
        name = plain_text(route.id) or "route"
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        layout.routes[index] = replace(route, id=name, entry=called(route.entry), exit=called(route.exit))
    overlaps, layout.overlaps = layout.overlaps, {}
    for name, overlap in overlaps.items():
        layout.add_overlap(called(name), overlap)
    shunted_from = {route.entry for route in layout.routes if route.kind == "shunt"}
    layout.signals |= {port: replace(s, shunt=True) for port, s in layout.signals.items() if s.id in shunted_from}


def _omitted(element: Element, read: set[str], holders: set[str]) -> Iterator[Element]:
    """The outermost objects that nothing was taken from."""
    for child in element.children:
        is_object = child.id or child.tag in _NAMED_WHEN_LEFT_OUT or child.get("pos") or child.all("spotLocation")
        if is_object and child.tag not in read | holders:
            yield child
        elif child.tag not in read:
            yield from _omitted(child, read, holders)


def _note_omissions(layout: Layout, omitted: list[Element]) -> None:
    layout.note_all("Left out", (f"{tag} ({count})" for tag, count in Counter(item.tag for item in omitted).items()))
    layout.note_all(
        "Left out protection that a station file cannot hold",
        (
            str(item) if item.id else f"{item} at line {item.line}"
            for item in omitted
            if item.tag in _NAMED_WHEN_LEFT_OUT
        ),
    )
    layout.notes.append(
        "Left out: the source's coordinates, aspects and timers. "
        f"Assumed {ASSUMED_SPEED_KMH:g} km/h where it gives no speed, {layout.trains.length_m:g} m trains, "
        f"and that vehicles are clear {CLEARANCE_M:g} m from points."
    )
