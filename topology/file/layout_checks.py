"""Checks on the plan as a railway: sections, lines, blocks and crossings that could not be worked safely."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.lines import Line
from blockpost.topology.plan import Plan
from blockpost.topology.problems import Problem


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


def check_crossings(lines: Mapping[str, Line], crossed: Mapping[str, tuple[CrossedTrack, ...]]) -> Iterator[Problem]:
    for name, tracks in crossed.items():
        for track in tracks:
            for approach in track.approaches:
                used = approach.direction in lines[track.line or ""].directions
                if used and approach.length_m < approach.needed_m:
                    cause = (
                        f"crossing {name!r} has an approach of {approach.length_m:.0f} m at {track.joint!r}, "
                        f"and its warning time needs {approach.needed_m:.0f} m (X3)"
                    )
                    remedy = "Lengthen the line before it, lower the speed, or put it between signals."
                    yield Problem(("crossings", name), cause, remedy)
