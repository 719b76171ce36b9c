"""railML 2's speeds. A change holds until the next one that a train going its way meets, on whichever track."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from blockpost.topology.importers.railml.document import Element
from blockpost.topology.importers.railml.positions import distance_m, length_m, limits
from blockpost.topology.importers.railml.track import Speed, Track, TrackLayer, branch_speed


class Passage(NamedTuple):
    """A track, run over one way."""

    track: Element
    up: bool


class Speeds:
    def __init__(
        self, layer: TrackLayer, tracks: list[Element], profiles: list[Element], connections: Mapping[str, Element]
    ) -> None:
        self._layer, self._connections = layer, connections
        self._profiles = {profile.id: profile for profile in profiles}
        passages = [Passage(track, up) for track in tracks for up in (True, False)]
        self._entered_by = {link.id: passage for passage in passages for link in _way_in(passage)}
        self._changes = {passage: self._changes_along(passage) for passage in passages}
        self._carried: dict[Passage, list[float]] = {}
        """The speeds that hold as a train comes over a plain joint."""
        for passage in passages:
            self._carry(passage)

    def along(self, element: Element, track: Track) -> Iterator[Speed]:
        for ref in element.refs("infraAttrGroupRefs/infraAttrGroupRef"):
            yield from (Speed(0, track.length_m, kmh) for kmh in self._profile_kmh(element, ref))
        for end, passage in enumerate((Passage(element, up=True), Passage(element, up=False))):
            first_m = end * track.length_m
            changes = {first_m: self._carried.get(passage, []), **self._changes[passage]}
            for since_m, until_m in pairwise([*changes, track.length_m - first_m]):
                yield from (Speed(min(since_m, until_m), max(since_m, until_m), kmh) for kmh in changes[since_m])
            for link in _way_in(passage):
                yield from (branch_speed(track, end, kmh) for kmh in self.over(link))

    def over(self, link: Element) -> list[float]:
        """Either of two connections may limit the speed between them."""
        pair = link, self._connections.get(link.get("ref"), link)
        return [kmh for each in pair for kmh in self._layer.speeds_kmh(each, "maxSpeed")]

    def _changes_along(self, passage: Passage) -> dict[float, list[float]]:
        """By distance, in running order."""
        begin, track = limits(passage.track)[0], Track(length_m(passage.track))
        changes: dict[float, list[float]] = defaultdict(list)
        for change in passage.track.all("trackElements/speedChanges/speedChange"):
            if change.get("dir") != ("down" if passage.up else "up"):
                at_m = self._layer.on_track(track, distance_m(begin, change), change)
                changes[at_m] += [] if change.get("vMax") == "end" else self._layer.speeds_kmh(change, "vMax")
                if ref := change.get("profileRef"):
                    changes[at_m] += self._profile_kmh(change, ref)
        return dict(sorted(changes.items(), reverse=not passage.up))

    def _carry(self, passage: Passage) -> None:
        if changes := list(self._changes[passage].values()):
            onward = self._after(passage)
            while onward and onward not in self._carried:
                self._carried[onward] = changes[-1]
                onward = None if self._changes[onward] else self._after(onward)

    def _after(self, passage: Passage) -> Passage | None:
        ways_out = _way_in(Passage(passage.track, not passage.up))
        return self._entered_by.get(ways_out[0].get("ref")) if ways_out else None

    def _profile_kmh(self, user: Element, ref: str) -> list[float]:
        if ref not in self._profiles:
            raise user.error(f"refers to {ref[:80]!r}, which is no speedProfile or infraAttributes")
        speeds = self._profiles[ref].all("speeds/speed")
        return [kmh for speed in speeds for kmh in self._layer.speeds_kmh(speed, "vMax")]


def _way_in(passage: Passage) -> list[Element]:
    return limits(passage.track)[0 if passage.up else 1].all("connection")[:1]
