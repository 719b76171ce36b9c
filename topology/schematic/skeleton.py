"""The diagram before it has dimensions: posts, the strokes between them, and the strands that they form.

A post is a junction or a corner. A strand is a row of posts that level strokes join, so it is drawn as one
straight horizontal line. Slopes and turns lead from one strand to another.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan
from blockpost.topology.schematic.sizes import LEAD, Room
from blockpost.topology.schematic.spacing import Spacing
from blockpost.topology.schematic.stretches import Stretch, find_headings, junction_of
from blockpost.topology.schematic.turnouts import sloping_legs


@dataclass(frozen=True, eq=False)
class Stroke:
    kind: Literal["level", "slope", "turn", "road"]
    start: int
    end: int
    heading: int = 1
    runs: tuple[Run, ...] = ()
    """The joints between these runs lie on this stroke."""
    room: tuple[int, ...] = ()
    """On the level, the least length of each run."""

    @property
    def left(self) -> int:
        return self.start if self.heading > 0 else self.end

    @property
    def right(self) -> int:
        return self.end if self.heading > 0 else self.start


class Skeleton:
    """Of one connected part of the plan."""

    def __init__(self, plan: Plan, stretches: Sequence[Stretch], room: Room) -> None:
        self.plan, self._room = plan, room
        self._headings = find_headings(plan, stretches)
        self._sloping = sloping_legs(plan, stretches)
        names = (junction_of(plan, leg.start.node) for stretch in stretches for leg in stretch.legs)
        self.junctions = {name: post for post, name in enumerate(dict.fromkeys(names))}
        self.post_count = len(self.junctions)
        self.strokes_of: dict[Stretch, list[Stroke]] = {}
        self._trace(stretches)
        strokes = [stroke for own in self.strokes_of.values() for stroke in own]
        self.levels = [stroke for stroke in strokes if stroke.kind == "level"]
        self.links = [stroke for stroke in strokes if stroke.kind != "level"] + self._roads()
        self.strands = self._strands()
        self.strand_of = {post: index for index, posts in enumerate(self.strands) for post in posts}
        self.turning_m = {
            post: stretch.length_m
            for stretch, own in self.strokes_of.items()
            for stroke in own
            if stroke.kind == "turn"
            for post in (stroke.start, stroke.end)
        }
        """For each post at which track turns back, the length of its stretch."""
        self.slopes_at: dict[int, list[Stroke]] = defaultdict(list)
        for slope in (link for link in self.links if link.kind == "slope"):
            self.slopes_at[slope.start].append(slope)
            self.slopes_at[slope.end].append(slope)

    def is_corner(self, post: int) -> bool:
        return post >= len(self.junctions)

    def ladder_step(self, level: Stroke) -> tuple[Stroke, Stroke] | None:
        """The slopes into and out of a level stroke that can vanish if they both climb, or both fall."""
        into = [slope for slope in self.slopes_at[level.left] if slope.right == level.left]
        out = [slope for slope in self.slopes_at[level.right] if slope.left == level.right]
        if level.runs or not into or not out or len(self.slopes_at[level.left] + self.slopes_at[level.right]) > 2:
            return None
        return into[0], out[0]

    def _ends(self, stretch: Stretch) -> tuple[int, int]:
        start, end = (self.junctions[junction_of(self.plan, leg.start.node)] for leg in stretch.legs)
        return start, end

    def _corner(self) -> int:
        self.post_count += 1
        return self.post_count - 1

    def _trace(self, stretches: Sequence[Stretch]) -> None:
        turns = self._count_turns(stretches)
        onward = defaultdict(list)
        for stretch in (stretch for stretch in stretches if not turns[stretch]):
            left, right = self._ends(stretch)[:: self._headings[stretch.out_of_start.id]]
            onward[left].append(right)
        for stretch in stretches:
            slope = Stroke("slope", *self._ends(stretch), self._headings[stretch.out_of_start.id], stretch.runs)
            is_crossover = (
                stretch.is_connection
                and all(leg.id in self._sloping for leg in stretch.legs)
                and not turns[stretch]
                and not _has_second_way(onward, slope.left, slope.right)
            )
            self.strokes_of[stretch] = [slope] if is_crossover else self._strokes(stretch, turns[stretch])

    def _count_turns(self, stretches: Sequence[Stretch]) -> dict[Stretch, int]:
        """A reversing loop or a triangle turns back once. The far side of an oval does so twice."""
        order = Spacing(self.post_count)
        abreast = Counter(frozenset(self._ends(stretch)) for stretch in stretches)
        turns = {}
        for stretch in sorted(stretches, key=lambda s: (-abreast[frozenset(self._ends(s))], s.length_m)):
            heading, far_heading = (self._headings[leg.id] for leg in stretch.legs)
            left, right = self._ends(stretch)[::heading]
            turns[stretch] = 1 if heading == far_heading else 0 if order.require(left, right, 1) else 2
        return turns

    def _strokes(self, stretch: Stretch, turns: int) -> list[Stroke]:
        start, end = self._ends(stretch)
        heading = self._headings[stretch.out_of_start.id]
        slopes_in, slopes_out = (leg.id in self._sloping for leg in stretch.legs)
        on_slope = stretch.runs if stretch.is_connection and slopes_in != slopes_out and not turns else ()
        strokes, post = [], start
        if slopes_in:
            strokes.append(Stroke("slope", start, post := self._corner(), heading, on_slope))
        for index, runs in enumerate(self._share_out(stretch.runs, turns)):
            if index:
                strokes.append(Stroke("turn", post, post := self._corner(), heading))
                heading = -heading
            far = end if index == turns and not slopes_out else self._corner()
            room = tuple(
                self._room.needed(
                    run,
                    sloped_ends=(
                        place == 0 and self.is_corner(post),
                        place == len(runs) - 1 and self.is_corner(far),
                    ),
                )
                for place, run in enumerate(runs)
            )
            strokes.append(Stroke("level", post, far, heading, () if on_slope else runs, (LEAD,) if on_slope else room))
            post = far
        if slopes_out:
            strokes.append(Stroke("slope", post, end, heading, on_slope))
        return strokes

    def _share_out(self, runs: tuple[Run, ...], turns: int) -> list[tuple[Run, ...]]:
        """Among the level strokes between the turns. A run that goes round a turn is in two of them."""
        plain = [index for index, run in enumerate(runs) if self.plan.sections[run.section].plain]
        plain = plain or [len(runs) // 2]
        cuts = ([], [plain[len(plain) // 2]], [plain[0], plain[-1]])[turns]
        return [runs[first : last + 1] for first, last in pairwise([0, *cuts, len(runs) - 1])]

    def _roads(self) -> list[Stroke]:
        return [
            Stroke("road", self.junctions[one], self.junctions[other])
            for crossing in self.plan.crossings.values()
            for one, other in pairwise(crossing.joints)
            if one in self.junctions
        ]

    def _strands(self) -> list[list[int]]:
        """Each from left to right."""
        after = {level.left: level.right for level in self.levels}
        followers = set(after.values())
        strands = [[post] for post in range(self.post_count) if post not in followers]
        for strand in strands:
            while strand[-1] in after:
                strand.append(after[strand[-1]])
        return strands


def _has_second_way(onward: Mapping[int, Sequence[int]], left: int, right: int) -> bool:
    """If so, a connection between the two has to go round that way, as a loop does."""
    ahead, seen = list(onward[left]), set()
    ahead.remove(right)
    while ahead and right not in seen:
        if (post := ahead.pop()) not in seen:
            seen.add(post)
            ahead += onward.get(post, ())
    return right in seen
