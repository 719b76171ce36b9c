"""Gives a skeleton its dimensions: a height for each strand, then a place along it for each post."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise

from blockpost.topology.schematic.sizes import BULGE, PITCH, SCISSORS
from blockpost.topology.schematic.skeleton import Skeleton, Stroke
from blockpost.topology.schematic.spacing import Spacing
from blockpost.topology.schematic.stacking import Crossed, stack

_TRIES = 3
_APART = 56
"""Between the end of a strand and whatever comes next at its height: room for a buffer stop and a name."""
_NEARLY_LEVEL = 6 * PITCH
"""A line that ends this near the edge of the picture is drawn out to it."""


def place_posts(skeleton: Skeleton) -> list[complex]:
    order, rough = _untangled(skeleton)
    heights = _heights(skeleton, order, rough)
    y = [heights[skeleton.strand_of[post]] for post in range(skeleton.post_count)]
    flip = -1 if _looks_better_flipped(skeleton, y, rough) else 1
    return [complex(x, flip * y) for x, y in zip(_Columns(skeleton, y, rough).place(), y, strict=True)]


def _untangled(skeleton: Skeleton) -> tuple[list[int], list[int]]:
    """An order of strands, and rough places. Some crossings show only then, and get another try."""
    guess, _ = _sketch(skeleton)
    tries, known = [], set[Crossed]()
    for _ in range(_TRIES):
        order = stack(skeleton, guess, known)
        rough, crossed = _sketch(skeleton, order, guess)
        tries.append((len(crossed), order, rough))
        if crossed <= known:
            break
        known |= crossed
    return min(tries)[1:]


def _sketch(skeleton: Skeleton, order: Sequence[int] = (), guess: Sequence[int] = ()) -> tuple[list[int], set[Crossed]]:
    """Rough places, with slopes all but upright. Given an order, strands keep clear of links if they can."""
    x, crossed = Spacing(skeleton.post_count), set()
    for level in skeleton.levels:
        x.require(level.left, level.right, sum(level.room))
    for link in sorted(skeleton.links, key=lambda link: link.kind != "slope"):
        x.require(link.left, link.right, int(link.kind == "slope"))
    for link in skeleton.links:
        x.draw_together(link.left, link.right)
    rank = {strand: place for place, strand in enumerate(order)}
    for link in skeleton.links if order else ():
        top, bottom = sorted(rank[skeleton.strand_of[post]] for post in (link.start, link.end))
        for strand in order[top + 1 : bottom]:
            posts = skeleton.strands[strand]
            ways = [(posts[-1], link.left), (link.right, posts[0])]
            ways.sort(key=lambda way: guess[way[0]] - guess[way[1]])
            if not any(x.require(*way, _APART) for way in ways):
                crossed.add((link, strand))
    _close_up(skeleton, x)
    return x.at, crossed


def _close_up(skeleton: Skeleton, x: Spacing) -> None:
    """Short track first, so that throats stay compact and platforms take up the slack."""
    ends = {skeleton.junctions.get(name) for name in skeleton.plan.ends}

    def priority(level: Stroke) -> tuple[bool, float]:
        return level.left in ends or level.right in ends, sum(run.length_m for run in level.runs)

    for level in sorted(skeleton.levels, key=priority):
        x.draw_together(level.left, level.right)


def _heights(skeleton: Skeleton, order: Sequence[int], x: Sequence[int]) -> list[int]:
    strands, y = skeleton.strands, Spacing(len(order))
    rank = {strand: place for place, strand in enumerate(order)}
    joined = [
        sorted((skeleton.strand_of[link.start], skeleton.strand_of[link.end]), key=rank.__getitem__)
        for link in skeleton.links
    ]
    pairs = {(upper, lower) for upper, lower in joined}
    for upper, lower in combinations(order, 2):
        one, other = strands[upper], strands[lower]
        abreast = x[one[0]] < x[other[-1]] + _APART // 2 and x[other[0]] < x[one[-1]] + _APART // 2
        if abreast or (upper, lower) in pairs:
            # A strand of one post is the diamond of a scissors crossover, midway between its tracks.
            y.require(upper, lower, SCISSORS if min(len(one), len(other)) == 1 else PITCH)
    spans = [x[posts[-1]] - x[posts[0]] for posts in strands]
    for upper, lower in sorted(joined, key=lambda pair: -min(spans[pair[0]], spans[pair[1]])):
        y.draw_together(upper, lower)
    for posts in (posts for posts in strands if len(posts) == 1):
        beside = [y.at[skeleton.strand_of[s.start + s.end - posts[0]]] for s in skeleton.slopes_at[posts[0]]]
        if len(set(beside)) == 2 and max(beside) - min(beside) <= 2 * PITCH:
            y.at[skeleton.strand_of[posts[0]]] = (min(beside) + max(beside)) // 2
    return y.at


def _looks_better_flipped(skeleton: Skeleton, y: Sequence[int], x: Sequence[int]) -> bool:
    """Trains keep right, which puts a double line's signals outside it. Failing that, loops go on top."""
    inbound: dict[int, list[int]] = defaultdict(list)
    for end in skeleton.plan.ends.values():
        if (post := skeleton.junctions.get(end.id)) is not None and end.way != "both":
            at_left = skeleton.strands[skeleton.strand_of[post]][0] == post
            inbound[1 if at_left == (end.way == "in") else -1].append(y[post])
    if len(inbound) == 2:
        eastbound, westbound = (sum(inbound[way]) / len(inbound[way]) for way in (1, -1))
        if eastbound != westbound:
            return eastbound < westbound
    main = max(skeleton.strands, key=lambda posts: x[posts[-1]] - x[posts[0]])
    return sum(y[posts[0]] - y[main[0]] for posts in skeleton.strands) > 0


class _Columns:
    """The final places, keeping the sketch's order wherever two things meet at one height."""

    def __init__(self, skeleton: Skeleton, y: Sequence[int], rough: Sequence[int]) -> None:
        self._skeleton, self._y, self._rough = skeleton, y, rough
        self._x = Spacing(skeleton.post_count)
        rows = defaultdict(list)
        for posts in sorted(skeleton.strands, key=lambda posts: rough[posts[0]]):
            rows[y[posts[0]]].append(posts)
        self._rows: Mapping[int, list[list[int]]] = rows

    def place(self) -> list[int]:
        skeleton, x = self._skeleton, self._x
        for level in skeleton.levels:
            x.require(level.left, level.right, 0 if self._vanishes(level) else sum(level.room))
        for link in (link for link in skeleton.links if link.kind == "slope"):
            x.require(link.left, link.right, self._run(link))
        for row in self._rows.values():
            for one, other in pairwise(row):
                x.require(one[-1], other[0], self._apart(one[-1], other[0]))
        # Corners can always give way, so they go first; a crossover that cannot be straight gets a step.
        for link in sorted(skeleton.links, key=lambda link: link.kind != "turn"):
            if skeleton.is_corner(link.start) or skeleton.is_corner(link.end):
                self._straighten(link)
        for link in skeleton.links:
            for left, right, gap in self._clearances(link):
                x.require(left, right, gap)
        for link in sorted(skeleton.links, key=lambda link: link.kind == "road"):
            self._straighten(link)
        _close_up(skeleton, x)
        return self._with_lines_drawn_out(x.at)

    def _apart(self, *posts: int) -> int:
        return _APART + BULGE * any(post in self._skeleton.turning_m for post in posts)

    def _run(self, link: Stroke) -> int:
        return abs(self._y[link.end] - self._y[link.start]) if link.kind == "slope" else 0

    def _straighten(self, link: Stroke) -> None:
        self._x.require(link.left, link.right, self._run(link))
        self._x.draw_together(link.left, link.right, self._run(link))

    def _vanishes(self, level: Stroke) -> bool:
        step, y = self._skeleton.ladder_step(level), self._y
        return step is not None and (y[level.left] - y[step[0].left]) * (y[step[1].right] - y[level.left]) > 0

    def _clearances(self, link: Stroke) -> Iterator[tuple[int, int, int]]:
        """From the nearest strand on each side, at every height that the link passes."""
        y, rough = self._y, self._rough
        top, bottom = sorted((y[link.start], y[link.end]))
        sloped = link.kind == "slope"
        for height, row in self._rows.items():
            if top < height < bottom:
                for posts in [posts for posts in row if rough[posts[-1]] < rough[link.left]][-1:]:
                    gap = self._apart(posts[-1], link.left)
                    yield posts[-1], link.left, gap - sloped * abs(height - y[link.left])
                for posts in [posts for posts in row if rough[posts[0]] > rough[link.right]][:1]:
                    gap = self._apart(link.right, posts[0])
                    yield link.right, posts[0], gap - sloped * abs(height - y[link.right])

    def _with_lines_drawn_out(self, x: list[int]) -> list[int]:
        skeleton, y = self._skeleton, self._y
        edges = min(x), max(x)
        for end in skeleton.plan.ends.values():
            if end.kind != "line" or (post := skeleton.junctions.get(end.id)) is None:
                continue
            row = self._rows[y[post]]
            edge = edges[0] if post == row[0][0] else edges[1] if post == row[-1][-1] else x[post]
            left, right = sorted((edge, x[post]))
            if right - left <= _NEARLY_LEVEL and not any(
                (y[link.start] - y[post]) * (y[link.end] - y[post]) < 0
                and left <= x[link.right]
                and x[link.left] <= right
                for link in skeleton.links
            ):
                x[post] = edge
        return x
