"""Sections, points, ends, level crossings, and the marks for joints and bridges."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from xml.etree.ElementTree import Element

from blockpost.topology.graph import OTHER_WAY
from blockpost.topology.plan import Block, Crossing, End, Plan, Points, Section
from blockpost.topology.schematic.figure import Figure, disc, element, stroke
from blockpost.topology.schematic.geometry import RIGHT_HAND, Box, along, intersection, length, part, unit
from blockpost.topology.schematic.layout import Layout
from blockpost.topology.schematic.sheet import Sheet
from blockpost.topology.schematic.sizes import BLADE, ROAD, SMALL_TEXT, TEXT

_ROAD_BEYOND = 44


def section_figure(section: Section, tracks: Sequence[int], layout: Layout, *, coded: bool) -> Figure:
    kind = "block" if isinstance(section, Block) else "track"
    figure = Figure(section.id, kind, section.label, TEXT if section.plain else SMALL_TEXT)
    figure.hit_paths = [layout.paths[track] for track in tracks]
    for track in tracks:
        figure.parts.append(stroke("rail", [layout.paths[track]], data_track=track))
        figure.parts += [stroke("code", [layout.paths[track]])] if coded else []
    middle = figure.bounds.centre
    spots = []
    for start, end in (piece for path in figure.hit_paths for piece in pairwise(path)):
        steps = 2 * min(int(abs(end - start) / 16) + 1, 12)
        spots += [(start + (end - start) * step / steps, unit(end - start)) for step in range(1, steps)]
    spots.sort(key=lambda spot: abs(spot[0] - middle))
    figure.handles = [place for place, _ in spots]
    spots.sort(key=lambda spot: abs(spot[1].imag) > 0.1)
    for place, heading in spots[:40]:
        up = heading * RIGHT_HAND * (-1 if heading.real > 0 else 1)
        figure.label_sites += [(place + up * 6, up), (place - up * 6, -up)]
    return figure


def points_figure(points: Points, layout: Layout) -> Figure:
    """Each leg has a blade, and under it a gap that breaks the rail when the points lie the other way."""
    place = layout.place(points.id)
    legs = {lie: layout.onward(layout.graph.leg(points.id, lie), BLADE) for lie in OTHER_WAY}
    normal, reverse = (unit(along(path, BLADE)[0] - place) for path in legs.values())
    clear_of_other = min(7.5 / max(abs(normal - reverse), 0.01), BLADE * 0.6)
    figure = Figure(points.id, "points", points.label)
    figure.parts = [
        *(stroke("gap", [part(path, clear_of_other, BLADE)], data_leg=lie) for lie, path in legs.items()),
        *(stroke("blade", [part(path, 0, BLADE)], data_leg=lie) for lie, path in legs.items()),
        disc("pivot", place, 3),
    ]
    heel = unit(normal + reverse)
    figure.handles = [place + heel * distance for distance in (10, 6, 14, 2, 18)]
    figure.hit_boxes = [Box.centred(place + heel * (11 if points.slip else 8), 22, 22)]
    straight, branch = sorted((normal, reverse), key=lambda leg: abs(leg.imag))
    outside = straight * RIGHT_HAND * (-1 if (branch / straight).imag > 0 else 1)
    shifts = (12, 20, 28) if points.slip else (0, 8, -8, 16, -16)
    figure.label_sites = [
        *((place + straight * shift + outside * 7, outside) for shift in shifts),
        *((place - straight * shift - outside * 7, -outside) for shift in (8, 14, 20)),
        (place + straight * 30 - outside * 7, -outside),
    ]
    return figure


def end_figure(end: End, layout: Layout) -> Figure:
    place, out = layout.place(end.id), -layout.heading(layout.graph.leaving[end.id][0])
    across = out * RIGHT_HAND
    figure = Figure(end.id, end.kind, end.label)
    if end.kind == "buffer":
        reach = 6
        shape = [place + out * 6 + across * 8, place + across * 8, place - across * 8]
        figure.parts = [stroke("stop", [[*shape, place + out * 6 - across * 8]])]
    else:
        arrows = {"in": [(13, 4)], "out": [(4, 13)], "both": [(11, 3), (14, 22)]}[end.way]
        reach = max(map(max, arrows))
        figure.parts = [
            stroke(
                "arrow",
                [(place + out * base + across * 6, place + out * tip, place + out * base - across * 6)],
            )
            for base, tip in arrows
        ]
    middle = place + out * (reach / 2 + 1)
    figure.handles = [middle, place + out * reach]
    figure.hit_boxes = [Box.around([middle - out * (reach / 2 - 6), middle + out * (reach / 2 - 6)]).grown(10)]
    beside = [(middle - across * 11, -across), (middle + across * 11, across)]
    beside.sort(key=lambda site: site[1].imag)
    figure.label_sites = [(place + out * (reach + 8), out), *beside]
    return figure


def crossing_figure(crossing: Crossing, layout: Layout, sheet: Sheet) -> Figure:
    """The road runs through all its joints. Each approach has a pair of reds on its right, and X4's white."""
    across = layout.heading(layout.graph.leaving[crossing.joints[0]][0]) * RIGHT_HAND
    across = across if across.imag >= 0 else -across
    joints = sorted(map(layout.place, crossing.joints), key=lambda place: (place / across).real)
    road = [joints[0] - across * _ROAD_BEYOND, *joints, joints[-1] + across * _ROAD_BEYOND]
    figure = Figure(crossing.id, "crossing", crossing.label, hit_paths=[road])
    figure.parts = [stroke("road", [road]), stroke("road-line", [road])]
    for gate, inward in ((joints[0] - across * 28, across), (joints[-1] + across * 28, -across)):
        right = inward * RIGHT_HAND
        lights = [gate - inward * 9 + right * (ROAD / 2 + offset) for offset in (7, 16 if crossing.attended else 25)]
        figure.parts += [stroke(name, [lights]) for name in ("rim", "case")]
        figure.parts += [disc("light", at, 3.6, data_light=index) for index, at in enumerate(lights)]
        figure.parts += [] if crossing.attended else [disc("white-light", sum(lights) / 2, 3.6)]
        hinge = gate + right * (ROAD / 2 + 3)
        if crossing.barriers:
            figure.parts += [
                stroke("barrier", [(hinge, hinge - right * (ROAD + 5))], data_barrier="down"),
                stroke("barrier", [(hinge, hinge - right * 7 - inward * 15)], data_barrier="up"),
                disc("pivot", hinge, 2.5),
            ]
        figure.hit_boxes.append(Box.around([*lights, gate - inward * 9]).grown(7))
    for box in figure.hit_boxes:
        sheet.add_box(box)
    for start, end in pairwise(road):
        if abs((end - start).real) < 1 or abs((end - start).imag) < 1:
            sheet.add_box(Box.around((start, end)).grown(ROAD / 2))
    sheet.add_path(road)
    whole = length(road)
    figure.handles = [along(road, whole * share)[0] for share in (0.5, 0.4, 0.6, 0.2, 0.8, 0.05)]
    figure.label_sites = [(road[0] - across * 9, -across), (road[-1] + across * 9, across)]
    return figure


def joint_marks(plan: Plan, layout: Layout, sheet: Sheet) -> Iterator[Element]:
    """A break in the rail, with a tick across it, wherever two sections meet."""
    for node, runs in plan.graph.leaving.items():
        if len(runs) == 2 and runs[0].section != runs[1].section:
            place = layout.place(node)
            across = unit(layout.heading(runs[0]) - layout.heading(runs[1])) * RIGHT_HAND
            tick = [(place - across * 5.5, place + across * 5.5)]
            sheet.add_box(Box.around(tick[0]).grown(0.4))
            yield element("g", "joint", stroke("break", tick), stroke("tick", tick), data_joint=node)


def bridge_marks(layout: Layout) -> Iterator[Element]:
    """Parapets where two tracks cross on the paper but not on the ground."""
    sheet = Sheet()
    for path in layout.paths:
        sheet.add_path(path)
    bridges = {}
    for lines in sheet.neighbouring_lines():
        for one, other in combinations(lines[:40], 2):
            if (place := intersection(one.start, one.end, other.start, other.end)) is not None:
                headings = (unit(line.end - line.start) for line in (one, other))
                bridges[place] = max(headings, key=lambda heading: abs(heading.imag))
    for place, heading in bridges.items():
        sides = [place + heading * RIGHT_HAND * offset for offset in (-5.5, 5.5)]
        parapets = [(side - heading * 13, side + heading * 13) for side in sides]
        yield element("g", "bridge", stroke("break", parapets), stroke("tick", parapets))
