"""Brings together what railML places a few metres apart, and a station file puts at one joint."""

from bisect import bisect_left, insort
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import OTHER_SIDE, Piece, Signal
from blockpost.topology.importers.railml.track import TrackLayer
from blockpost.topology.importers.sections import MIN_SECTION_M
from blockpost.topology.importers.stretches import join_up

AT_A_SIGNAL_M = 50.0
"""A signal's own detector stands a little way from it, so that a train can draw right up."""
_SAME_POST_M = 1.0


class Place(NamedTuple):
    at_m: float
    joint: str
    onward: str
    """The side on which the distance grows."""

    def port(self, *, onward: bool) -> Port:
        return Port(self.joint, self.onward if onward else OTHER_SIDE[self.onward])


def gather_joints(layer: TrackLayer) -> None:
    layout = layer.layout
    for pieces in join_up(layout, {name for name, node in layout.nodes.items() if node.kind == "joint"}):
        _PlainTrack(layer, pieces).gather()


class _PlainTrack:
    """From one junction or end to the next."""

    def __init__(self, layer: TrackLayer, pieces: list[Piece]) -> None:
        self._layer, self._layout, self._nodes = layer, layer.layout, layer.layout.nodes
        starts_m = [0.0, *accumulate(piece.length_m for piece in pieces)]
        places = (Place(at_m, *piece.start) for at_m, piece in zip(starts_m, pieces, strict=False))
        self._places = [place for place in places if self._nodes[place.joint].kind == "joint"]
        self._limits = [Place(0.0, *pieces[0].start), Place(starts_m[-1], *pieces[-1].end)]
        self._kept: list[Place] = []

    def gather(self) -> None:
        for place in self._places:
            for onward in (True, False):
                if signal := self._layout.signals.pop(place.port(onward=onward), None):
                    self._stand(signal, place, onward=onward)
        if self._kept or any(self._nodes[limit.joint].is_junction for limit in self._limits):
            self._gather_detectors()
            self._gather_crossings()
            return
        for place in self._places:  # This track will be left out.
            if road := self._nodes[place.joint].crossing:
                self._layer.remark("Left out level crossings on track that has no signal or points", road)
            self._nodes[place.joint].detector, self._nodes[place.joint].crossing = False, None

    def _stand(self, signal: Signal, place: Place, *, onward: bool) -> None:
        signals, near = self._layout.signals, _nearest(self._kept, place, MIN_SECTION_M)
        other = signals.get(near.port(onward=onward)) if near else None
        if near is None or (other and other.for_trains == signal.for_trains and not _share_a_post(near, place)):
            self._kept.append(place)
            signals[place.port(onward=onward)] = signal
            return
        self._layout.moved[place.joint] = near.joint
        if other:
            signal, merged = sorted((other, signal), key=lambda signal: not signal.for_trains)
            signal = replace(signal, shunt=signal.shunt or merged.shunt or not merged.for_trains)
            self._layout.renamed[merged.id] = signal.id
            self._layer.remark("Merged signals that stand together and face one way", f"{merged.id} into {signal.id}")
        else:
            self._layer.remark(
                f"Moved signals by under {MIN_SECTION_M:g} m, to one that faces the other way", signal.id
            )
        signals[near.port(onward=onward)] = signal

    def _gather_detectors(self) -> None:
        detectors = [place for place in self._places if self._nodes[place.joint].detector]
        signals = list(self._kept)
        ends = [limit for limit in self._limits if self._nodes[limit.joint].is_end]
        for place in detectors:
            signal = _nearest(signals, place, AT_A_SIGNAL_M)
            if signal and _nearest(detectors, signal, AT_A_SIGNAL_M) == place:
                self._move_detector(place, signal)
            elif near := _nearest(self._kept, place, MIN_SECTION_M) or _nearest(ends, place, MIN_SECTION_M):
                self._move_detector(place, near)
            else:
                insort(self._kept, place)

    def _move_detector(self, place: Place, to: Place) -> None:
        self._nodes[place.joint].detector = False
        self._nodes[to.joint].detector = not self._nodes[to.joint].is_end
        self._layout.moved[place.joint] = to.joint
        if not _share_a_post(place, to):
            moved = f"{place.joint} ({abs(place.at_m - to.at_m):.0f} m)"
            self._layer.remark("Moved detectors to the signal, detector or end beside them", moved)

    def _gather_crossings(self) -> None:
        roads = [(place, road) for place in self._places if (road := self._nodes[place.joint].crossing)]
        for place, road in roads:
            near = _nearest(self._kept, place, MIN_SECTION_M)
            if near and not self._nodes[near.joint].crossing:
                self._nodes[near.joint].crossing, self._nodes[place.joint].crossing = road, None
                self._layer.remark("Moved level crossings to the joint beside them", road)


def _nearest(places: list[Place], to: Place, within_m: float) -> Place | None:
    """`places` are in order."""
    index = bisect_left(places, to.at_m, key=lambda place: place.at_m)
    near = (place for place in places[max(index - 1, 0) : index + 1] if abs(place.at_m - to.at_m) < within_m)
    return min(near, key=lambda place: abs(place.at_m - to.at_m), default=None)


def _share_a_post(one: Place, other: Place) -> bool:
    return abs(one.at_m - other.at_m) <= _SAME_POST_M
