"""Builds each of railML's kinds of junction from points and diamonds."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from blockpost.topology.graph import DIAMOND_LEGS, Port, Position
from blockpost.topology.importers.layout import Layout, Node, Piece

Lies = dict[str, Position]


@dataclass(frozen=True)
class Named:
    id: str
    label: str | None = None


@dataclass(frozen=True)
class Leg:
    port: Port
    lies: Lies = field(default_factory=dict)
    """What sends a train that faces the blades to this leg."""


class Junctions:
    """The legs of a crossing or slip are given as a1, a2, b1, b2: its two straight roads, each from side 1 to 2."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def points(self, named: Named, ways: int = 2) -> list[Leg]:
        """The toe, the straight leg, then each branch. Three-way points are two sets, one behind the other."""
        names = [self._add(self._part(named, n), named.id if ways > 2 else None) for n in range(ways - 1)]
        straight: Lies = {}
        branches = []
        for index, name in enumerate(names):
            branches.append(Leg(Port(name, "reverse"), {**straight, name: "reverse"}))
            straight[name] = "normal"
            if index:
                self._join(Port(names[index - 1], "normal"), Port(name, "toe"))
        return [Leg(Port(names[0], "toe")), Leg(Port(names[-1], "normal"), straight), *branches]

    def diamond(self, named: Named, part_of: str | None = None) -> list[Leg]:
        self._layout.nodes[named.id] = Node("diamond", part_of=part_of)
        return [Leg(Port(named.id, leg)) for leg in DIAMOND_LEGS]

    def double_slip(self, parts: Sequence[Named]) -> list[Leg]:
        """The first part chooses between the legs of side 2. Road a is the normal one."""
        two, one = self._halves(parts)
        self._layout.nodes[one].slip, self._layout.nodes[two].slip = two, one
        lies: tuple[Position, ...] = ("normal", "reverse")
        return [Leg(Port(half, lie), {half: lie}) for lie in lies for half in (one, two)]

    def single_slip(self, parts: Sequence[Named]) -> list[Leg]:
        """A diamond with a curve from a1 to b2. The first part has its toe at a1."""
        one, two = self._halves(parts)
        a1, a2, b1, b2 = self.diamond(Named(self._layout.new_id(f"{one}X")), part_of=one)
        self._join(Port(one, "normal"), a1.port)
        self._join(b2.port, Port(two, "normal"))
        self._join(Port(one, "reverse"), Port(two, "reverse"))
        return [
            Leg(Port(one, "toe"), {two: "reverse"}),
            Leg(a2.port, {one: "normal"}),
            Leg(b1.port, {two: "normal"}),
            Leg(Port(two, "toe"), {one: "reverse"}),
        ]

    def _halves(self, parts: Sequence[Named]) -> list[str]:
        second = parts[1] if len(parts) > 1 else self._part(parts[0], 1)
        return [self._add(half, parts[0].id) for half in (parts[0], second)]

    def _part(self, named: Named, index: int) -> Named:
        return Named(self._layout.new_id(named.id), named.label and f"{named.label}/{index + 1}") if index else named

    def _add(self, named: Named, part_of: str | None) -> str:
        self._layout.nodes[named.id] = Node("points", label=named.label, part_of=part_of)
        return named.id

    def _join(self, start: Port, end: Port) -> None:
        self._layout.pieces.append(Piece(start, end, 0.0, self._layout.speed_kmh))
