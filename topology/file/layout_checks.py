"""Checks on the plan as a railway: sections, lines, blocks and crossings that could not be worked safely."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from blockpost.topology.berths import STOP_SHORT_M
from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.lines import Line
from blockpost.topology.plan import Crossing, Plan
from blockpost.topology.problems import Problem, suggest
from blockpost.topology.route import Route
from blockpost.topology.sequence import signals_ahead


def check_sections(plan: Plan) -> Iterator[Problem]:
    tracks: dict[str, list[int]] = defaultdict(list)
    for index, track in enumerate(plan.graph.tracks):
        tracks[track.section].append(index)
    for name, own in tracks.items():
        if apart := sorted(set(own) - _joined(plan, own[0])):
            cause = f"section {name!r} is in pieces that do not touch"
            yield Problem(("track", apart[0], "section"), cause, "Give each piece a section of its own.")
        if name in plan.blocks and not plan.sections[name].plain:
            cause = f"block {name!r} holds points or a diamond"
            yield Problem(("blocks", name), cause, "Remove it from [blocks], and protect it with signals.")


def _joined(plan: Plan, first: int) -> set[int]:
    section = plan.graph.tracks[first].section
    reached, ahead = {first}, [first]
    while ahead:
        track = plan.graph.tracks[ahead.pop()]
        for run in (*plan.graph.leaving[track.start.node], *plan.graph.leaving[track.end.node]):
            if run.section == section and run.track not in reached:
                reached.add(run.track)
                ahead.append(run.track)
    return reached


def check_lines(plan: Plan, lines: Mapping[str, Line]) -> Iterator[Problem]:
    for line in lines.values():
        where = ("ends" if line.at_edge else "blocks", line.id)
        if not line.sections:
            cause = f"line {line.id!r} begins in a section that holds points or a diamond"
            yield Problem(where, cause, "Give the line a plain section of its own.")
            continue
        if line.at_edge and line.inward[-1].end.node in plan.ends:
            yield Problem(where, f"line {line.id!r} leads to no signal", "Put a signal on it.")
            continue
        if not line.at_edge and not _train_signal_ends(plan, line.outward[-1].id):
            cause = f"the blocks that start with {line.id!r} end at no train signal (B1)"
            yield Problem(where, cause, "Put one after the last block. Blocks run from `from` to `to`.")
        if line.at_edge and "in" in line.directions and not _train_signal_ends(plan, line.inward[-1].id):
            cause = f"nothing stops a train that comes in from {line.id!r} at {line.inward[-1].end.node!r}"
            yield Problem(where, cause, 'Put a home signal there, or give the line `way = "out"`.')
    on_lines = {section for line in lines.values() for section in line.sections}
    for name, block in plan.blocks.items():
        if name not in on_lines and block.plain:
            cause = f"block {name!r} is in no chain that starts at a signal, a station section or a line end"
            yield Problem(("blocks", name), cause, "Write each block's track in the direction of travel.")


def _train_signal_ends(plan: Plan, run: int) -> bool:
    return run in plan.signal_ahead and plan.signal_ahead[run].for_trains


def check_joins(plan: Plan, lines: Mapping[str, Line]) -> Iterator[Problem]:
    for name in (name for name in plan.joins if name not in lines or not lines[name].at_edge):
        yield Problem(("part_of",), f"{name!r} is no line end", "Remove [part_of], and join stations in a line file.")


def check_overlaps(lines: Mapping[str, Line], routes: Mapping[str, Route]) -> Iterator[Problem]:
    inbound = {section for line in lines.values() if "in" in line.directions for section in line.sections}
    reaching = {r.exit: name for r in routes.values() if r.overlap for name in r.overlap.sections if name in inbound}
    for signal, section in reaching.items():
        cause = f"the overlap beyond {signal!r} reaches {section!r}, where the next station may send a train (R6, R13)"
        yield Problem(("signals", signal), cause, "Shorten its `overlap_m`, or lengthen the track before the line.")


def check_braking_overlaps(plan: Plan, lines: Mapping[str, Line]) -> Iterator[Problem]:
    """M2. A block locks nothing, so no points may lie in the overlap that it relies on."""
    for (block, _), ahead in signals_ahead(plan, lines).items() if plan.options.braking_overlaps else ():
        if section := next((name for name in ahead.overlap if not plan.sections[name].plain), None):
            cause = f"the overlap of block {block!r} reaches the points or diamond of {section!r} (M2)"
            yield Problem(("blocks", block), cause, f"Move {ahead.signal!r} back, or lower the speed before it.")


def check_indicators(plan: Plan, routes: Mapping[str, Route]) -> Iterator[Problem]:
    for name, signal in ((name, signal) for name, signal in plan.signals.items() if signal.indicator):
        exits = {route.exit for route in routes.values() if route.entry == name}
        for unknown in (exit_ for exit_ in signal.indicator if exit_ not in exits):
            remedy = suggest(unknown, exits, f"Its routes end at: {', '.join(sorted(exits))}.")
            yield Problem(("signals", name, "indicator"), f"no route runs from {name!r} to {unknown!r}", remedy)


def check_zones(plan: Plan, lines: Mapping[str, Line]) -> Iterator[Problem]:
    on_lines = {section for line in lines.values() for section in line.sections}
    for zone in plan.apparatus_of("warning"):
        for name in on_lines.intersection(zone.at):
            cause = f"zone {zone.id!r} takes in {name!r}, where trains run with no signal that could wait (S5)"
            yield Problem(("apparatus", zone.id, "at"), cause, "Name only sections inside the station.")


def check_crossings(
    plan: Plan, lines: Mapping[str, Line], crossed: Mapping[str, tuple[CrossedTrack, ...]]
) -> Iterator[Problem]:
    for name, tracks in crossed.items():
        crossing = plan.crossings[name]
        for track in tracks:
            if track.line is None:
                yield from _check_in_station(crossing, track)
            elif crossing.closed_by == "approach":
                yield from _check_approaches(crossing, track, lines[track.line])
            else:
                yield from _check_train_signals(crossing, track, lines[track.line])
        if crossing.passage and not any(side.passage for track in tracks for side in track.approaches):
            cause = f"crossing {name!r} proves no passage, and so has no use for these times (X5)"
            remedy = "Give it two sections on each side, on a line without blocks; or remove `passage`."
            yield Problem(("crossings", name, "passage"), cause, remedy)


def _check_in_station(crossing: Crossing, track: CrossedTrack) -> Iterator[Problem]:
    if crossing.own_detection or crossing.closed_by != "approach":
        cause = f"crossing {crossing.id!r} is inside the station at {track.joint!r}, where routes work it"
        yield Problem(("crossings", crossing.id), cause, "Remove `own_detection` and `closed_by`.")


def _check_approaches(crossing: Crossing, track: CrossedTrack, line: Line) -> Iterator[Problem]:
    for approach in track.approaches:
        if approach.direction in line.directions and approach.length_m < approach.needed_m:
            cause = (
                f"crossing {crossing.id!r} has an approach of {approach.length_m:.0f} m at {track.joint!r}, "
                f"and its warning time needs {approach.needed_m:.0f} m (X3)"
            )
            remedy = 'Lengthen the line before it, lower the speed, or give it `closed_by = "short_track"`.'
            yield Problem(("crossings", crossing.id), cause, remedy)


def _check_train_signals(crossing: Crossing, track: CrossedTrack, line: Line) -> Iterator[Problem]:
    where, shortest_m = ("crossings", crossing.id, "closed_by"), 2 * STOP_SHORT_M
    if line.has_blocks:
        yield Problem(where, f"crossing {crossing.id!r} has train signals among blocks (X7)", "Use its approach.")
    elif track.island or any(approach.length_m < shortest_m for approach in track.approaches):
        cause = f"crossing {crossing.id!r} cannot tell on which side a train stands (X7)"
        yield Problem(where, cause, f"Put it between two sections of at least {shortest_m:g} m.")
