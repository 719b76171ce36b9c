"""Lays out the track by the station file's coordinates. What has none follows its neighbours that do."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import accumulate, pairwise
from statistics import median

from blockpost.topology.graph import Track
from blockpost.topology.plan import Plan
from blockpost.topology.schematic.automatic import automatic_paths
from blockpost.topology.schematic.geometry import Box, Path, length
from blockpost.topology.schematic.sizes import PITCH

_LARGEST = 200_000
_Places = Mapping[str, complex]


def pinned_paths(plan: Plan) -> tuple[list[Path], float]:
    """The paths, and the one factor by which all coordinates were multiplied to suit the symbols."""
    tracks = plan.graph.tracks
    given = {node: complex(*place) for node, place in plan.drawing.items()}
    for points in plan.points.values():
        if points.slip and points.id in given:
            given.setdefault(points.slip, given[points.id])
    if given.keys() >= plan.graph.leaving.keys():
        paths = [_as_given(track, given, 1) for track in tracks]
        scale = _within_reason(_scale_for_symbols(paths), plan)
        return [[place * scale for place in path] for path in paths], scale
    paths, scale = _fitted(plan, automatic_paths(plan), given)
    places = _places(tracks, paths)
    shifts = _shifts(plan, paths, {node: given[node] * scale - places[node] for node in given})
    moved = {node: place + shifts[node] for node, place in places.items()}
    return [
        _as_given(track, moved, scale)
        if track.bends or (track.start.node in given and track.end.node in given)
        else _shifted(path, shifts[track.start.node], shifts[track.end.node])
        for track, path in zip(tracks, paths, strict=True)
    ], scale


def _as_given(track: Track, places: _Places, scale: float) -> Path:
    return places[track.start.node], *(complex(*bend) * scale for bend in track.bends), places[track.end.node]


def _places(tracks: Sequence[Track], paths: Sequence[Path]) -> dict[str, complex]:
    return {
        port.node: place
        for track, path in zip(tracks, paths, strict=True)
        for port, place in ((track.start, path[0]), (track.end, path[-1]))
    }


def _scale_for_symbols(paths: Sequence[Path]) -> float:
    """Files use any unit. Parallel tracks and short tracks must both come out with room for symbols."""
    lengths = sorted(size for path in paths if (size := length(path)) > 1e-6)
    if not lengths:
        return 1
    level = [
        (min(a.real, b.real), max(a.real, b.real), a.imag)
        for path in paths
        for a, b in pairwise(path)
        if a.imag == b.imag and a != b
    ]
    gaps = []
    for left, right, y in level[:: len(level) // 200 + 1]:
        beside = [abs(y - height) for start, end, height in level if start < right and left < end]
        gaps += sorted(gap for gap in beside if gap > 1e-6)[:1]
    for_gaps = 0.75 * PITCH / median(gaps) if gaps else 0
    return max(for_gaps, 0.6 * PITCH / median(lengths))


def _within_reason(scale: float, plan: Plan) -> float:
    bends = [bend for track in plan.graph.tracks for bend in track.bends]
    box = Box.around(complex(*place) for place in (*plan.drawing.values(), *bends))
    return min(scale, _LARGEST / max(box.width, box.height, 1e-3))


def _fitted(plan: Plan, paths: Sequence[Path], given: _Places) -> tuple[list[Path], float]:
    """The automatic layout, mirrored and moved to lie as near as it can to the given places."""
    places = _places(plan.graph.tracks, paths)
    pairs = [(places[node], place) for node, place in given.items()]
    if len(pairs) < 2:
        pairs += [
            (sum(path) / len(path), sum(complex(*bend) for bend in track.bends) / len(track.bends))
            for track, path in zip(plan.graph.tracks, paths, strict=True)
            if track.bends
        ]
    our_centre, their_centre = (sum(side) / len(pairs) for side in zip(*pairs, strict=True))
    offsets = [(ours - our_centre, theirs - their_centre) for ours, theirs in pairs]
    our_size, their_size = (sum(map(abs, side)) for side in zip(*offsets, strict=True))
    scale = _within_reason(our_size / their_size if min(our_size, their_size) > 1e-6 else 1, plan)
    flip_x = -1 if sum(ours.real * theirs.real for ours, theirs in offsets) < 0 else 1
    flip_y = -1 if sum(ours.imag * theirs.imag for ours, theirs in offsets) < 0 else 1

    def fit(place: complex) -> complex:
        offset = place - our_centre
        return complex(offset.real * flip_x, offset.imag * flip_y) + their_centre * scale

    return [[fit(place) for place in path] for path in paths], scale


def _shifts(plan: Plan, paths: Sequence[Path], pinned: _Places) -> _Places:
    """How far each node moves. A straight line of track stays level unless its own pins tilt it."""
    lengths = {index: length(path) for index, path in enumerate(paths)}
    level = {index: size for index, size in lengths.items() if Box.around(paths[index]).height < 1e-6}
    anyhow, along_level = _spread(plan, lengths, pinned), _spread(plan, level, pinned)
    shifts: dict[str, complex] = {}
    for first in plan.graph.leaving:
        if first not in shifts:
            row = [node for node, _ in _within_reach(plan, level, first, {})]
            mean = sum(anyhow.get(node, 0j) for node in row) / len(row)
            shifts |= {n: complex(anyhow.get(n, 0j).real, along_level.get(n, mean).imag) for n in row}
    shifts |= pinned
    # A joint on a slope follows the slope's two ends, or it would put a kink in it.
    settled = {
        node: shifts[node]
        for node, runs in plan.graph.leaving.items()
        if node in pinned or len(runs) != 2 or any(run.track in level for run in runs)
    }
    return {**shifts, **_spread(plan, lengths, settled), **settled}


def _spread(plan: Plan, lengths: Mapping[int, float], pinned: _Places) -> _Places:
    """A free node shifts with the pinned ones that it can reach, and most with the nearest."""
    pulls: dict[str, list[tuple[float, complex]]] = defaultdict(list)
    for pin, shift in pinned.items():
        for node, distance in _within_reach(plan, lengths, pin, pinned):
            pulls[node].append((1 / (distance + 1e-3), shift))
    return {
        node: sum(weight * shift for weight, shift in own) / sum(weight for weight, _ in own)
        for node, own in pulls.items()
    }


def _within_reach(
    plan: Plan, lengths: Mapping[int, float], first: str, barriers: Container[str]
) -> Iterator[tuple[str, float]]:
    """Nodes and their distances, over the tracks that have a length here."""
    seen, waiting = set(), [(0.0, first)]
    while waiting:
        distance, node = heappop(waiting)
        if node not in seen:
            seen.add(node)
            yield node, distance
            for run in plan.graph.leaving[node]:
                if run.track in lengths and run.end.node not in barriers:
                    heappush(waiting, (distance + lengths[run.track], run.end.node))


def _shifted(path: Path, at_start: complex, at_end: complex) -> Path:
    """Level pieces take up a change of width, and sloping pieces a change of height."""
    steps = [end - start for start, end in pairwise(path)]
    widths = _shares([abs(step.real) * (1 if abs(step.imag) < 1e-6 else 0.2) for step in steps])
    heights = _shares([abs(step.imag) for step in steps])
    change = at_end - at_start
    return [
        place + at_start + complex(change.real * width, change.imag * height)
        for place, width, height in zip(path, widths, heights, strict=True)
    ]


def _shares(weights: Sequence[float]) -> list[float]:
    totals = [0, *accumulate(weight + 1e-6 for weight in weights)]
    return [total / totals[-1] for total in totals]
