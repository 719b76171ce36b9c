"""railML 3's net elements: which are real track, how long they are, and where things lie on them."""

from collections.abc import Iterator
from itertools import pairwise
from math import dist
from typing import NamedTuple

from blockpost.topology.importers.railml.document import Element, by_id
from blockpost.topology.importers.railml.track import LONGEST_M, Facing, Track, TrackLayer

_ASSUMED_M = 200.0
_FACING: dict[str, Facing] = {"normal": "up", "reverse": "down"}


class Tip(NamedTuple):
    """One end of a net element."""

    element: str
    end: int


class Spot(NamedTuple):
    element: str
    at_m: float
    facing: Facing


class Network:
    def __init__(self, layer: TrackLayer, root: Element, infrastructures: list[Element]) -> None:
        self._layer = layer
        self._infrastructures = infrastructures
        self.known = by_id(self.all("topology/netElements/*"))
        systems = root.all("common/positioning/linearPositioningSystems/*")
        self._in_km = {system.id for system in systems if system.get("units").lower().startswith(("km", "kilo"))}
        self._track_lengths_m = dict(self._whole_tracks())
        self.tracks = {element.id: self._track(element) for element in self._micro_level()}

    def all(self, path: str) -> list[Element]:
        return [element for infrastructure in self._infrastructures for element in infrastructure.all(path)]

    def placed(self, path: str) -> list[Element]:
        return self.all(f"functionalInfrastructure/{path}")

    def _micro_level(self) -> Iterator[Element]:
        """The coarser levels stand for whole stations and lines."""
        levels: dict[bool, set[str]] = {True: set(), False: set()}
        for level in self.all("topology/networks/network/level"):
            levels[level.get("descriptionLevel").lower() in ("micro", "")].update(level.refs("networkResource"))
        for name, element in self.known.items():
            coarse = name in levels[False] or any(c.tag.startswith("elementCollection") for c in element.children)
            if name in levels[True] or not coarse:
                yield element
            else:
                self._layer.remark("Left out net elements of the meso and macro levels", name)

    def _whole_tracks(self) -> Iterator[tuple[str, float]]:
        for track in self.placed("tracks/track"):
            parts = track.all("linearLocation/associatedNetElement")
            lengths = [length for length in track.all("length") if length.get("type") in ("physical", "")]
            if len(parts) == 1 and lengths:
                begin, end = parts[0].number("intrinsicCoordBegin"), parts[0].number("intrinsicCoordEnd")
                if share := 1 if begin is None or end is None else abs(end - begin):
                    yield parts[0].get("netElementRef"), (lengths[0].number("value") or 0) / share

    def _track(self, element: Element) -> Track:
        length_m = element.number("length")
        if length_m is None:
            length_m = self._track_lengths_m.get(element.id) or self._measured_m(element)
        if length_m is None:
            self._layer.remark(f"Assumed {_ASSUMED_M:g} m for net elements that have no length", element.id)
            return Track(_ASSUMED_M, assumed=True)
        if not 0 <= length_m <= LONGEST_M:
            raise element.error(f"is {length_m:g} m long")
        return Track(length_m)

    def _measured_m(self, element: Element) -> float | None:
        for mileage in self._mileages(element).values():
            if length_m := abs(mileage[-1][1] - mileage[0][1]):
                return length_m
        line = [point for _, point in sorted(self.points_of(element.id).items())]
        if (length_m := sum(dist(*step) for step in pairwise(line))) >= 1:  # Less is degrees, not metres.
            self._layer.remark("Took the length of net elements from their coordinates, as metres", element.id)
            return length_m
        return None

    def _coordinates(self, element: Element, tag: str) -> Iterator[tuple[float, Element]]:
        for place in element.all("associatedPositioningSystem/intrinsicCoordinate"):
            yield from ((place.number("intrinsicCoord") or 0.0, coordinate) for coordinate in place.all(tag))

    def points_of(self, name: str) -> dict[float, tuple[float, float]]:
        """By share of the element's length."""
        found = list(self._coordinates(self.known[name], "geometricCoordinate"))
        system = found[0][1].get("positioningSystemRef") if found else ""
        alike = ((share, point) for share, point in found if point.get("positioningSystemRef") == system)
        return {share: (point.number("x") or 0.0, point.number("y") or 0.0) for share, point in alike}

    def _mileages(self, element: Element) -> dict[str, list[tuple[float, float]]]:
        """For each positioning system that covers the whole element: shares of its length, and their mileage."""
        mileages: dict[str, list[tuple[float, float]]] = {}
        for share, coordinate in self._coordinates(element, "linearCoordinate"):
            mileages.setdefault(coordinate.get("positioningSystemRef"), []).append((share, self._metres(coordinate)))
        return {name: sorted(marks) for name, marks in mileages.items() if (min(marks)[0], max(marks)[0]) == (0, 1)}

    def _metres(self, coordinate: Element) -> float:
        in_km = coordinate.get("positioningSystemRef") in self._in_km
        return (coordinate.number("measure") or 0.0) * (1000 if in_km else 1)

    def distance_m(self, location: Element, suffix: str = "") -> float | None:
        """Along the net element, by whichever of railML's three means the location uses."""
        name = location.get("netElementRef")
        length_m = self.tracks[name].length_m
        if (at_m := location.number(f"pos{suffix}")) is not None:
            return at_m
        if (share := location.number(f"intrinsicCoord{suffix}")) is not None:
            return share * length_m
        mileages = self._mileages(self.known[name])
        for coordinate in location.all(f"linearCoordinate{suffix}"):
            mileage_m = self._metres(coordinate)
            for (one, from_m), (other, to_m) in pairwise(mileages.get(coordinate.get("positioningSystemRef"), ())):
                if from_m != to_m and min(from_m, to_m) <= mileage_m <= max(from_m, to_m):
                    return (one + (other - one) * (mileage_m - from_m) / (to_m - from_m)) * length_m
        return None

    def locations(self, element: Element, path: str = "spotLocation") -> Iterator[tuple[str, Element]]:
        """Those that are on real track, each with its net element."""
        for location in element.all(path):
            name = location.get("netElementRef")
            if name not in self.known:
                raise element.error(f"lies on {name[:80]!r}, which is no netElement")
            if name in self.tracks:
                yield name, location

    def spots(self, element: Element) -> list[Spot]:
        """Where it lies on real track."""
        spots = []
        for name, location in self.locations(element):
            if (at_m := self.distance_m(location)) is not None:
                facing = _FACING.get(location.get("applicationDirection"), "both")
                spots.append(Spot(name, self._layer.on_track(self.tracks[name], at_m, element), facing))
        return spots

    def tips(self, spot: Spot) -> list[Tip]:
        """Both ends of its element, the nearer first."""
        far_half = spot.at_m > self.tracks[spot.element].length_m / 2
        return [Tip(spot.element, int(far_half)), Tip(spot.element, int(not far_half))]
