"""The order of the strands from top to bottom, chosen so that as little track as possible crosses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from graphlib import TopologicalSorter
from itertools import pairwise
from math import inf
from zlib import crc32

from blockpost.topology.schematic.skeleton import Skeleton, Stroke

# What it costs for a strand to lie between two others.
_CROSSED = 200
_IN_THE_WAY = 40
_PARTING = 1
_NESTED = -4
_ON_THE_LADDER = -6
_ON_THE_DIAGONAL = -300

_EFFORT = 700_000
"""Bounds the search by work done and not by the clock, so that every machine draws the same picture."""

Crossed = tuple[Stroke, int]
"""A link, and a strand that it passes over."""
Costs = dict[tuple[int, int], dict[int, int]]


def stack(skeleton: Skeleton, x: Sequence[int], known: Set[Crossed]) -> list[int]:
    """`x` is a rough place for each post, and `known` holds crossings that an earlier order ran into."""
    spans = [x[posts[-1]] - x[posts[0]] for posts in skeleton.strands]
    costs: Costs = defaultdict(lambda: defaultdict(int))
    for one, other, between, cost in (*_obstacles(skeleton, x, known), *_diagonals(skeleton)):
        if one != other:
            costs[min(one, other), max(one, other)][between] += cost
    return _Search(dict(costs), spans).best_order()


def _extents(skeleton: Skeleton) -> list[tuple[int, int]]:
    """The first and last post of each strand, counting a slope that leads onto its end as part of it."""

    def outermost(post: int) -> int:
        slopes = skeleton.slopes_at[post] if skeleton.is_corner(post) else []
        return slopes[0].start + slopes[0].end - post if slopes else post

    return [(outermost(posts[0]), outermost(posts[-1])) for posts in skeleton.strands]


def _obstacles(skeleton: Skeleton, x: Sequence[int], known: Set[Crossed]) -> Iterator[tuple[int, int, int, int]]:
    before, ends = _posts_before(skeleton), _extents(skeleton)
    edges = {skeleton.junctions.get(end.id) for end in skeleton.plan.ends.values() if end.kind == "line"}
    spans = [(-inf if first in edges else x[first], inf if last in edges else x[last]) for first, last in ends]
    # Ovals go one inside another, the shortest innermost.
    ovals = {skeleton.strand_of[post]: (size, post) for post, size in sorted(skeleton.turning_m.items())}
    for link in skeleton.links:
        one, other = skeleton.strand_of[link.start], skeleton.strand_of[link.end]
        yield one, other, one, 0  # Tells the search that the two are joined.
        shared_left, shared_right = max(spans[one][0], spans[other][0]), min(spans[one][1], spans[other][1])
        for strand, ((first, last), (left, right)) in enumerate(zip(ends, spans, strict=True)):
            if strand in (one, other):
                continue
            abreast = left < shared_right and shared_left < right
            if (before[link.right] >> first & before[last] >> link.left & 1) or (link, strand) in known:
                yield one, other, strand, _CROSSED
            elif link.kind == "turn" and abreast and strand in ovals and ovals[strand] < ovals[one]:
                yield one, other, strand, _NESTED
            elif left <= x[link.right] and x[link.left] <= right:
                yield one, other, strand, _IN_THE_WAY
            elif abreast:
                yield one, other, strand, _PARTING


def _posts_before(skeleton: Skeleton) -> list[int]:
    """For each post, as bits, those that are to its left in any drawing."""
    earlier: dict[int, list[int]] = {post: [] for post in range(skeleton.post_count)}
    for stroke in (*skeleton.levels, *(link for link in skeleton.links if link.kind == "slope")):
        earlier[stroke.right].append(stroke.left)
    before = [0] * skeleton.post_count
    for post in TopologicalSorter(earlier).static_order():
        for other in earlier[post]:
            before[post] |= before[other] | 1 << other
    return before


def _diagonals(skeleton: Skeleton) -> Iterator[tuple[int, int, int, int]]:
    """A slope should go on as it came: through a diamond or a slip, and if it can, up a ladder."""
    strand_of = skeleton.strand_of
    for post in skeleton.junctions.values():
        slopes = skeleton.slopes_at[post]
        if len(slopes) == 4:
            slopes = sorted(slopes, key=lambda s: (s.runs[0].start if s.start == post else s.runs[-1].end).leg)
        beyond = [strand_of[slope.start + slope.end - post] for slope in slopes]
        for one, other in list(pairwise(beyond))[::2]:
            yield one, other, strand_of[post], _ON_THE_DIAGONAL
    for level in skeleton.levels:
        if step := skeleton.ladder_step(level):
            yield strand_of[step[0].left], strand_of[step[1].right], strand_of[level.left], _ON_THE_LADDER


class _Search:
    """Puts each strand in its best place, then keeps taking out a few and putting them back."""

    def __init__(self, costs: Costs, spans: Sequence[int]) -> None:
        self._costs, self._spans = costs, spans
        self._pairs: list[list[tuple[int, dict[int, int]]]] = [[] for _ in spans]
        for (one, other), between in costs.items():
            self._pairs[one].append((other, between))
            self._pairs[other].append((one, between))
        self._effort = 0

    def best_order(self) -> list[int]:
        strands = range(len(self._spans))
        best = self._settled(self._grown([], strands, 0), strands)
        least = self._cost(best)
        attempt = fruitless = 0
        while self._effort < _EFFORT and fruitless < 4 * len(best):
            attempt += 1
            fruitless += 1
            taken = self._neighbourhood(best, attempt)
            kept = [strand for strand in best if strand not in taken]
            order = self._settled(self._grown(kept, taken, attempt), sorted(taken))
            if (cost := self._cost(order)) < least:
                best, least, fruitless = order, cost, 0
        return best

    def _neighbourhood(self, order: list[int], attempt: int) -> set[int]:
        """Some joined strands, around a crossing if there is one."""
        crossed = [strand for *three, cost in self._charges(order) if cost > _IN_THE_WAY // 2 for strand in three]
        choice = crossed if crossed and attempt % 4 else order
        found = [choice[_shuffled(attempt, -1) % len(choice)]]
        size = 2 + _shuffled(attempt, -2) % min(len(order), 24)
        for strand in found:
            near = sorted((other for other, _ in self._pairs[strand]), key=lambda s: _shuffled(attempt, s))
            found += [other for other in near if other not in found][: size - len(found)]
        return set(found)

    def _grown(self, order: list[int], strands: Iterable[int], attempt: int) -> list[int]:
        """Long strands that are joined to those already placed go in first."""
        waiting = set(strands)
        joined = {other for strand in order for other, _ in self._pairs[strand]}
        weight = {s: self._spans[s] * (1 + _shuffled(attempt, s) % 4 if attempt else 1) for s in waiting}
        while waiting:
            strand = max(waiting, key=lambda s: (s in joined, weight[s], -s))
            waiting.remove(strand)
            joined.update(other for other, _ in self._pairs[strand])
            costs = self._costs_by_place(order, strand)
            least = min(costs)
            places = [place for place, cost in enumerate(costs) if cost == least]
            order.insert(places[_shuffled(attempt, strand) % len(places) if attempt else 0], strand)
        return order

    def _settled(self, order: list[int], strands: Sequence[int]) -> list[int]:
        moved = True
        while moved and self._effort < 4 * _EFFORT:
            moved = False
            for strand in strands:
                place = order.index(strand)
                del order[place]
                costs = self._costs_by_place(order, strand)
                if min(costs) < costs[place]:
                    place, moved = costs.index(min(costs)), True
                order.insert(place, strand)
        return order

    def _costs_by_place(self, order: list[int], strand: int) -> list[int]:
        """Compared with the top, found by moving the strand down past one other at a time."""
        rank = {other: place for place, other in enumerate(order)}
        own = [(rank[other], between) for other, between in self._pairs[strand] if other in rank]
        costs, cost = [0], 0
        for place, passed in enumerate(order):
            for partner, between in own:
                if partner != place and passed in between:
                    cost += between[passed] if partner < place else -between[passed]
            for other, between in self._pairs[passed]:
                if strand in between and other in rank:
                    cost += between[strand] if rank[other] > place else -between[strand]
            costs.append(cost)
        self._effort += len(order) * (len(own) + 3) + 1
        return costs

    def _charges(self, order: list[int]) -> Iterator[tuple[int, int, int, int]]:
        rank = {strand: place for place, strand in enumerate(order)}
        for (one, other), between in self._costs.items():
            top, bottom = sorted((rank[one], rank[other]))
            self._effort += bottom - top
            yield from ((one, other, s, between[s]) for s in order[top + 1 : bottom] if s in between)

    def _cost(self, order: list[int]) -> int:
        return sum(cost for *_, cost in self._charges(order))


def _shuffled(attempt: int, item: int) -> int:
    """An arbitrary number that is the same on every run."""
    return crc32(f"{item} {attempt}".encode()) >> 8
