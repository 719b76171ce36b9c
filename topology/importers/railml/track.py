"""Lays railML's tracks, each a length with things placed along it, out as nodes and pieces."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from blockpost.topology.file.schema import MAX_ID_LENGTH
from blockpost.topology.graph import DIAMOND_LEGS, POINTS_LEGS, Port
from blockpost.topology.importers.layout import Crossing, Layout, Node, Piece, Signal
from blockpost.topology.importers.railml.document import Element
from blockpost.topology.importers.railml.junctions import Named
from blockpost.topology.plan import SERVICE_NAMES

LONGEST_M = 1e6
_BRANCH_M = 20.0
"""How far along a branch the speed of its points applies."""
_ROUNDING_M = 1.0
"""Programs round positions, so this much is no real difference."""
_SLOWEST_KMH = 1.0
_FASTEST_KMH = 500.0

Facing = Literal["up", "down", "both"]


class Fixture(NamedTuple):
    at_m: float
    rank: int
    """Orders things at one place: a signal comes before the points that it protects."""
    down: Port
    up: Port


class Speed(NamedTuple):
    from_m: float
    to_m: float
    kmh: float
    only_lowers: bool = False
    """A limit of this kind does not say that the track is good for so much."""


@dataclass
class Track:
    length_m: float
    fixtures: list[Fixture] = field(default_factory=list)
    speeds: list[Speed] = field(default_factory=list)
    assumed: bool = False
    """The source gives it no length."""


def branch_speed(track: Track, end: int, kmh: float) -> Speed:
    """The limit of points, on the track that leaves them by its begin (0) or its end (1)."""
    from_m = end * (track.length_m - _BRANCH_M)
    return Speed(from_m, from_m + _BRANCH_M, kmh, only_lowers=True)


class TrackLayer:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._claimed = set(SERVICE_NAMES)
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def remark(self, what: str, name: str) -> None:
        """One more object for a note."""
        self._remarks[what].append(name)

    def note_remarks(self) -> None:
        for what, names in self._remarks.items():
            self.layout.note_all(what, dict.fromkeys(names))

    def name(self, element: Element) -> Named:
        """The element's own id, unless a station cannot have that."""
        name = element.id
        if not self._is_usable(name):
            name = self.layout.new_id(name if name and name.isprintable() else element.tag)
            self.remark("Replaced ids that are missing, repeated, reserved or too long", f"line {element.line}: {name}")
            if element.id not in self._claimed or element.id in SERVICE_NAMES:
                self.layout.renamed.setdefault(element.id, name)
        self._claimed.add(name)
        return Named(name, element.label)

    def _is_usable(self, name: str) -> bool:
        stem, _, leg = name.rpartition(".")
        names_a_leg = stem and leg in (*POINTS_LEGS, *DIAMOND_LEGS)
        return 0 < len(name) <= MAX_ID_LENGTH and name.isprintable() and not (name in self._claimed or names_a_leg)

    def joint(self, name: str | None = None) -> str:
        name = name or self.layout.new_id(f"j{len(self.layout.nodes)}")
        self.layout.nodes[name] = Node("joint")
        return name

    def end(self, element: Element | None, owner: str) -> Port:
        if element is None:
            name = self.layout.add_node(f"E{len(self.layout.nodes)}", Node("open", declared=True))
            self.remark("Took the track to end where nothing is joined to it", f"{name} (on {owner})")
            return Port(name)
        named, buffer = self.name(element), element.tag == "bufferStop"
        self.layout.nodes[named.id] = Node("buffer" if buffer else "open", label=named.label, declared=True)
        return Port(named.id)

    def on_track(self, track: Track, at_m: float, element: Element) -> float:
        if not -_ROUNDING_M <= at_m <= track.length_m + _ROUNDING_M:
            cause = f"lies at {at_m:g} m along a track of {track.length_m:g} m"
            if track.assumed:
                raise element.error(f"{cause}, which is assumed, as it has no length", "Give its netElement a length.")
            raise element.error(cause)
        return min(max(at_m, 0.0), track.length_m)

    def signal(self, track: Track, at_m: float, element: Element, facing: Facing, signal: Signal) -> None:
        signals = {"up": signal, "down": signal}
        if facing == "both":
            signals["down"] = replace(signal, id=self.layout.new_id(signal.id))
            self.remark("Signals with no one direction became two", f"{signal.id} and {signals['down'].id}")
        for way, side, rank in (("up", "b", -2), ("down", "a", 2)):
            if facing in (way, "both"):
                joint = self._place(track, at_m, element, rank, signals[way].id)
                self.layout.signals[Port(joint, side)] = signals[way]

    def detector(self, track: Track, at_m: float, element: Element) -> None:
        self.layout.nodes[self._place(track, at_m, element, -1, self.name(element).id)].detector = True

    def crossing(self, places: Iterable[tuple[Track, float]], element: Element, *, barriers: bool) -> None:
        named = self.name(element)
        self.layout.crossings[named.id] = Crossing(named.label, barriers)
        for track, at_m in places:
            self.layout.nodes[self._place(track, at_m, element, -1)].crossing = named.id

    def _place(self, track: Track, at_m: float, element: Element, rank: int, name: str | None = None) -> str:
        joint = self.joint(name)
        track.fixtures.append(Fixture(self.on_track(track, at_m, element), rank, Port(joint, "a"), Port(joint, "b")))
        return joint

    def speeds_kmh(self, element: Element, *attributes: str) -> list[float]:
        """Those of these speeds that it gives."""
        given = [kmh for attribute in attributes if (kmh := element.number(attribute)) is not None]
        if any(kmh < 0 for kmh in given):
            raise element.error(f"has a speed of {min(given):g} km/h")
        if any(kmh < _SLOWEST_KMH for kmh in given):
            self.remark(f"Took speeds under {_SLOWEST_KMH:g} km/h as not given", element.id or f"line {element.line}")
        return [kmh for kmh in given if kmh >= _SLOWEST_KMH]

    def link(self, start: Port, end: Port, limits_kmh: Iterable[float]) -> None:
        self.layout.pieces.append(Piece(start, end, 0.0, min([self.layout.speed_kmh, *limits_kmh])))

    def lay(self, track: Track, begin: Port, end: Port) -> None:
        changes_m, speeds_kmh = self._speed_profile(track)
        fixtures = sorted([*track.fixtures, *self._speed_changes(track, changes_m)], key=lambda item: item[:2])
        stops = [Fixture(0.0, 0, begin, begin), *fixtures, Fixture(track.length_m, 0, end, end)]
        for one, other in pairwise(stops):
            kmh = speeds_kmh[bisect_right(changes_m, (one.at_m + other.at_m) / 2)]
            self.layout.pieces.append(Piece(one.up, other.down, other.at_m - one.at_m, kmh))

    def _speed_profile(self, track: Track) -> tuple[list[float], list[float]]:
        """Where the speed changes, and the speeds between. Where several apply, as for each way, the lowest holds."""
        changes_m = [0.0]
        for at_m in sorted(at_m for speed in track.speeds for at_m in speed[:2]):
            if changes_m[-1] + _ROUNDING_M < at_m < track.length_m - _ROUNDING_M:
                changes_m.append(at_m)
        middles_m = [(one + other) / 2 for one, other in pairwise([*changes_m, track.length_m])]
        speeds_kmh: list[float | None] = [None] * len(middles_m)
        for speed in sorted(track.speeds, key=lambda speed: speed.only_lowers):
            unknown_kmh = self.layout.speed_kmh if speed.only_lowers else _FASTEST_KMH
            for index in range(bisect_left(middles_m, speed.from_m), bisect_right(middles_m, speed.to_m)):
                speeds_kmh[index] = min(speed.kmh, speeds_kmh[index] or unknown_kmh)
        return changes_m[1:], [kmh or self.layout.speed_kmh for kmh in speeds_kmh]

    def _speed_changes(self, track: Track, changes_m: list[float]) -> Iterator[Fixture]:
        taken_m = sorted(fixture.at_m for fixture in track.fixtures)
        for at_m in changes_m:
            if bisect_left(taken_m, at_m - _ROUNDING_M) == bisect_right(taken_m, at_m + _ROUNDING_M):
                joint = self.joint()
                yield Fixture(at_m, 0, Port(joint, "a"), Port(joint, "b"))
