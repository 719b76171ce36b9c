"""The track diagram as one self-contained SVG. docs/drawing.md describes its structure."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from xml.etree.ElementTree import Element, tostring

from blockpost.topology.schematic.apparatus import apparatus_figure
from blockpost.topology.schematic.figure import TRACK_HIT, Figure, element, number, rectangle, stroke
from blockpost.topology.schematic.geometry import Box
from blockpost.topology.schematic.labels import add_label
from blockpost.topology.schematic.layout import Layout, lay_out
from blockpost.topology.schematic.readouts import add_readout
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.signals import add_block_signal, add_crossing_signal, signal_figure
from blockpost.topology.schematic.stations import joined_end_figures, station_names
from blockpost.topology.schematic.trackwork import (
    bridge_marks,
    crossing_figure,
    end_figure,
    joint_marks,
    points_figure,
    section_figure,
)
from blockpost.topology.speed_codes import HERTZ
from blockpost.topology.station import Station

_STYLE = resources.files("blockpost.topology.schematic") / "static" / "schematic.css"
_MARGIN = 10


def draw_svg(station: Station, *, use_coordinates: bool = True) -> str:
    plan, sheet = station.plan, Sheet()
    layout = lay_out(plan, use_coordinates=use_coordinates)
    for path in layout.paths:
        sheet.add_path(path)
    marks = [*joint_marks(plan, layout, sheet), *bridge_marks(layout)]
    layers = _figures(station, layout, sheet)
    figures = [figure for layer in layers.values() for figure in layer]
    frames = dict(zip((figure.id for figure in figures), _frames(figures), strict=True))
    names = dict(station_names(station, figures, sheet))
    view = Box.around(corner for box in (*frames.values(), *names.values()) for corner in box.corners).grown(_MARGIN)
    groups = {
        name: element("g", name, *(_group(figure, frames[figure.id]) for figure in layer))
        for name, layer in layers.items()
    }
    root = element(
        "svg",
        "schematic",
        element("title", text=plan.name),
        element("style", text=_STYLE.read_text(encoding="utf-8")),
        rectangle("ground", view),
        groups.pop("crossings"),
        groups.pop("sections"),
        element("g", "marks", *marks),
        *groups.values(),
        *([element("g", "stations", *names)] if names else []),
        element("g", "trains"),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=" ".join(map(number, (view.left, view.top, view.width, view.height))),
        data_scale=f"{layout.scale:.9g}",
        data_colours=_colours(station),
    )
    return tostring(root, encoding="unicode") + "\n"


def _colours(station: Station) -> str:
    """One picture has one meaning for white, so a line has a metro's colours only if all its stations do."""
    own = {part.plan.options.colours for part in station.centres.values()}
    return own.pop() if len(own) == 1 else "main_line"


def _figures(station: Station, layout: Layout, sheet: Sheet) -> dict[str, list[Figure]]:
    """By layer, from the bottom up. What can least be moved claims its place on the sheet first."""
    plan = station.plan
    tracks = defaultdict(list)
    for index, track in enumerate(plan.graph.tracks):
        tracks[track.section].append(index)
    crossings = [crossing_figure(crossing, layout, sheet) for crossing in plan.crossings.values()]
    coded = {name: _has_pulses(station, name) for name in tracks}
    sections = {
        name: section_figure(item, tracks[name], layout, coded=coded[name]) for name, item in plan.sections.items()
    }
    points = [points_figure(item, layout) for item in plan.points.values()]
    ends = [end_figure(end, layout) for end in plan.ends.values()]
    for end in ends:
        sheet.add_box(end.hit_boxes[0].grown(-2))
    signals = [signal_figure(plan, signal, layout, sheet) for signal in plan.signals.values()]
    for line in station.lines.values():
        for direction in line.directions:
            for run in (run for run in line.block_signals(direction) if run.section not in line.theirs):
                head = plan.blocks[run.section].head
                add_block_signal(sections[run.section], head, run, direction, layout, sheet)
    for crossing in crossings:
        _add_train_signals(station, crossing, layout, sheet)
    ends += joined_end_figures(station, layout, sheet)
    drawn = sections | {figure.id: figure for figure in signals}
    apparatus = [
        apparatus_figure(item, _within(station.part_of(name), drawn), sheet) for name, item in plan.apparatus.items()
    ]
    by_size = sorted(sections.values(), key=lambda figure: (-figure.text_size, figure.bounds.width))
    for figure in (*points, *signals, *ends, *crossings, *by_size, *apparatus):
        add_label(figure, sheet)
    _add_readouts(station, by_size, signals, sheet)
    return {
        "crossings": crossings,
        "sections": list(sections.values()),
        "ends": ends,
        "points": points,
        "signals": signals,
        "apparatus": apparatus,
    }


def _has_pulses(station: Station, section: str) -> bool:
    options = station.part_of(section).plan.options
    return not options.speed_codes and (
        section in station.plan.blocks if section in station.line_of else options.cab_codes
    )


def _add_readouts(station: Station, sections: Sequence[Figure], signals: Sequence[Figure], sheet: Sheet) -> None:
    for figure in signals:
        if texts := station.plan.signals[figure.id].indications:
            add_readout(figure, "indicator", texts, figure.label_sites, sheet)
    for figure in sections:
        if station.part_of(figure.id).plan.options.speed_codes:
            add_readout(figure, "speed_kmh", map(str, HERTZ), figure.label_sites, sheet)


def _within(station: Station, drawn: Mapping[str, Figure]) -> dict[str, Figure]:
    """Apparatus that serves a whole station stands by that one, and not in the middle of the line."""
    return {name: figure for name, figure in drawn.items() if name in station.plan.objects}


def _add_train_signals(station: Station, figure: Figure, layout: Layout, sheet: Sheet) -> None:
    crossed, by_crew = station.crossed_tracks[figure.id][0], station.plan.crossings[figure.id].closed_by == "crew"
    for way in station.signalled_at(figure.id):
        before = next(run for run in station.lines[crossed.line or ""].runs(way) if run.end.node == crossed.joint)
        add_crossing_signal(figure, before, way, layout, sheet, button=by_crew)


def _frames(figures: Sequence[Figure]) -> Iterator[Box]:
    """For each figure, a box that holds all of it, centred where a click hits it and nothing above it."""
    hits = Sheet()
    for depth, figure in enumerate(figures):
        for box in filter(None, (*figure.hit_boxes, figure.label_box)):
            hits.add_box(box, depth)
        for path in figure.hit_paths:
            hits.add_path(path, depth)
    for depth, figure in enumerate(figures):
        bounds = figure.bounds.grown(3)
        exposed = (
            place
            for place in figure.handles
            if max(hits.owners(Box.centred(place, 4, 4), TRACK_HIT), default=-1) == depth
        )
        handle = next(exposed, (figure.label_box or bounds).centre)
        yield Box.around([*bounds.corners, *(2 * handle - corner for corner in bounds.corners)])


def _group(figure: Figure, frame: Box) -> Element:
    hits = [rectangle("hit", box) for box in filter(None, (*figure.hit_boxes, figure.label_box))]
    if figure.hit_paths:
        hits.append(stroke("hit", figure.hit_paths, stroke_width=2 * TRACK_HIT))
    return element(
        "g",
        "",
        element("title", text=figure.label),
        rectangle("frame", frame),
        *hits,
        *figure.parts,
        data_object=figure.id,
        data_kind=figure.kind,
    )
