"""Lays out the track from the graph alone."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import remainder, sqrt

from blockpost.topology.plan import Plan
from blockpost.topology.schematic.dimensions import place_posts
from blockpost.topology.schematic.geometry import Box, Path, length, part, without_idle_corners
from blockpost.topology.schematic.sizes import BULGE, PITCH, Room
from blockpost.topology.schematic.skeleton import Skeleton, Stroke
from blockpost.topology.schematic.stretches import find_stretches, junction_of, separate_parts


def automatic_paths(plan: Plan) -> list[Path]:
    """A path for each track, from its start to its end. Separate parts go one below another."""
    room, top = Room(plan), 0.0
    paths: dict[int, Path] = {}
    junctions: dict[str, complex] = {}
    for stretches in separate_parts(plan, find_stretches(plan)):
        skeleton = Skeleton(plan, stretches, room)
        posts = place_posts(skeleton)
        box = Box.around(posts)
        posts = [post - complex(box.left, box.top - top) for post in posts]
        top += box.height + 2 * PITCH
        junctions |= {name: posts[post] for name, post in skeleton.junctions.items()}
        for stretch, strokes in skeleton.strokes_of.items():
            for run, path in zip(stretch.runs, _cut_at_joints(plan, room, strokes, posts), strict=True):
                paths[run.track] = without_idle_corners(path[::-1] if run.id % 2 else path)
    return [
        paths.get(index) or (junctions[junction_of(plan, track.start.node)],) * 2
        for index, track in enumerate(plan.graph.tracks)
    ]


def _cut_at_joints(plan: Plan, room: Room, strokes: Sequence[Stroke], posts: Sequence[complex]) -> Iterator[Path]:
    whole, cuts = [posts[strokes[0].start]], [0.0]
    for stroke in strokes:
        shape, so_far = _shape(stroke, posts[stroke.start], posts[stroke.end]), length(whole)
        lengths = _run_lengths(plan, room, stroke, length(shape))
        distances = list(accumulate(lengths[:-1]))
        if stroke.kind == "slope":
            distances = _clear_of_bridges(distances, length(shape))
        cuts += [so_far + distance for distance in distances]
        whole += shape[1:]
    return (part(whole, near, far) for near, far in pairwise([*cuts, length(whole)]))


def _shape(stroke: Stroke, start: complex, end: complex) -> Path:
    rise = end.imag - start.imag
    down = 1j if rise > 0 else -1j
    if stroke.kind == "turn":
        chamfer = min(abs(rise) / 3, BULGE)
        outer = stroke.heading * max(stroke.heading * start.real, stroke.heading * end.real)
        upper, lower = complex(outer, start.imag), complex(outer, end.imag)
        out = stroke.heading * chamfer
        return start, upper, upper + out + down * chamfer, lower + out - down * chamfer, lower, end
    if stroke.kind == "slope" and (spare := abs(end.real - start.real) - abs(rise)) > 0:
        step = start + (stroke.heading + down) * min(abs(rise), PITCH) / 2
        return start, step, step + stroke.heading * spare, end
    return start, end


def _clear_of_bridges(distances: list[float], whole: float) -> list[float]:
    """A long slope may pass over another track at each height, and a joint there would look like its."""
    step = PITCH * sqrt(2)
    if whole > 1.9 * step and any(abs(remainder(distance, step)) < 16 for distance in distances):
        return [distance - step / 3 for distance in distances]
    return distances


def _run_lengths(plan: Plan, room: Room, stroke: Stroke, whole: float) -> list[float]:
    """Slack goes to where trains stand. Blocks take none, so that those of a double line stay abreast."""
    runs = stroke.runs
    if stroke.kind != "level" or len(runs) < 2:
        return [whole / len(runs) for _ in runs]
    choices = (
        [room.is_berth(run) for run in runs],
        [run.section not in plan.blocks and plan.sections[run.section].plain for run in runs],
        [run.section not in plan.blocks for run in runs],
        [True] * len(runs),
    )
    gives = next(choice for choice in choices if any(choice))
    extra = (whole - sum(stroke.room)) / sum(gives)
    return [least + extra * give for least, give in zip(stroke.room, gives, strict=True)]
