"""Reads railML 3, in which everything is placed on a network of net elements."""

from collections.abc import Mapping

from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import Signal
from blockpost.topology.importers.railml.document import Element
from blockpost.topology.importers.railml.interlocking import Interlocking
from blockpost.topology.importers.railml.joints import AT_A_SIGNAL_M
from blockpost.topology.importers.railml.meetings import Meetings
from blockpost.topology.importers.railml.network import Network, Spot, Tip
from blockpost.topology.importers.railml.track import Speed, TrackLayer
from blockpost.topology.importers.sections import MIN_SECTION_M
from blockpost.topology.importers.stretches import join_up

READ = {"topology", "positioning", "switchIS", "crossing", "bufferStop", "border", "signalIS", "levelCrossingIS"}
READ |= {"trainDetectionElement", "speedSection", "tvdSection", "switchIL", "signalIL", "route", "overlap"}
HOLDERS = {"common", "infrastructure", "interlocking", "assetsForIL", "assetsForInterlocking"}

_KINDS = {"entry": "home", "exit": "exit", "shunting": "shunt", "barrage": "shunt"}
_FOR_MOVEMENTS = ("isTrainMovementSignal", "isEtcsSignal")
_NO_BORDERS = ("virtualClearancePoint", "clearancePoint")


class Reader:
    def __init__(self, layer: TrackLayer, root: Element, infrastructures: list[Element]) -> None:
        self._layer = layer
        self._network = Network(layer, root, infrastructures)
        self._interlocking = Interlocking(layer, root)
        self._signals = self._network.placed("signalsIS/signalIS")
        self._signals_by_id = {signal.id: signal for signal in self._signals if signal.id}
        self._parents = {signal.get("belongsToParent") for signal in self._signals} - {""}

    def read(self) -> None:
        network = self._network
        meetings = Meetings(self._layer, network)
        ports = meetings.ports()
        for detector in network.placed("trainDetectionElements/trainDetectionElement"):
            self._place_detector(detector)
        self._place_signals()
        for crossing in network.placed("levelCrossingsIS/levelCrossingIS"):
            self._place_crossing(crossing)
        for section in network.placed("speeds/speedSection"):
            self._limit_speed(section)
        for name, track in network.tracks.items():
            self._layer.lay(track, ports[Tip(name, 0)], ports[Tip(name, 1)])
        self._interlocking.read(meetings.hands)
        self._pair_points()

    def _spots(self, element: Element, parent: Element | None = None) -> list[Spot]:
        spots = self._network.spots(element) or (self._network.spots(parent) if parent else [])
        if not spots:
            self._layer.remark("Left out objects that have no place on the track", element.id)
        return spots

    def _place_detector(self, element: Element) -> None:
        if element.get("type") in _NO_BORDERS:
            self._layer.remark("Left out clearance points", element.id)
            return
        for spot in self._spots(element)[:1]:
            self._layer.detector(self._network.tracks[spot.element], spot.at_m, element)

    def _place_signals(self) -> None:
        spots: dict[Element, Spot] = {}
        for signal in self._signals:
            if reason := self._why_it_stops_no_train(signal):
                self._layer.remark("Left out signals that stop no train", f"{signal.id} ({reason})")
            elif found := self._spots(signal, self._post(signal)):
                spots[signal] = found[0]
        told_apart = self._stop_signals_are_marked(spots)
        for signal, spot in spots.items():
            if kind := self._kind(signal, spot, told_apart=told_apart):
                named, post = self._layer.name(signal), self._post(signal)
                placed = Signal(named.id, named.label or (post.label if post else None), kind)
                self._layer.signal(self._network.tracks[spot.element], spot.at_m, signal, spot.facing, placed)

    def _stop_signals_are_marked(self, spots: Mapping[Element, Spot]) -> bool:
        """Before 3.3 a distant signal has no type. Only a file that marks its stop signals throughout shows one."""
        worked = [spot for signal, spot in spots.items() if signal.id in self._interlocking.functions]
        return 2 * len(worked) > len(spots) and all(map(self._has_a_detector, worked))

    def _kind(self, signal: Element, spot: Spot, *, told_apart: bool) -> str | None:
        if not self._is_unworked(signal):
            return _KINDS.get(self._function(signal), "intermediate")
        if not told_apart:
            self._layer.remark("Signals that have no signalIL and no type were taken as train signals", signal.id)
            return "intermediate"
        if self._has_a_detector(spot):
            self._layer.remark("Signals that have a detector but no signalIL became shunt signals", signal.id)
            return "shunt"
        self._layer.remark("Left out signals that have no signalIL and no detector", signal.id)
        return None

    def _post(self, signal: Element) -> Element | None:
        return self._signals_by_id.get(signal.get("belongsToParent"))

    def _function(self, signal: Element) -> str:
        return self._interlocking.functions.get(signal.id) or signal.child("isTrainMovementSignal", "type")

    def _why_it_stops_no_train(self, signal: Element) -> str | None:
        if signal.id in self._interlocking.route_limits:
            return None
        if (function := self._function(signal)) in ("distant", "repeater"):
            return function
        roles = [child.tag for child in signal.children if child.tag.startswith("is") and child.tag != "isValid"]
        if function or any(role in _FOR_MOVEMENTS for role in roles):
            return None
        if roles:
            return "board"
        return "post" if signal.id in self._parents and signal.id not in self._interlocking.functions else None

    def _is_unworked(self, signal: Element) -> bool:
        worked = self._interlocking.functions
        known = signal.id in worked or signal.id in self._interlocking.route_limits or self._function(signal)
        return bool(worked) and not known

    def _has_a_detector(self, spot: Spot) -> bool:
        nodes, fixtures = self._layer.layout.nodes, self._network.tracks[spot.element].fixtures
        return any(nodes[item.up.node].detector and abs(item.at_m - spot.at_m) < AT_A_SIGNAL_M for item in fixtures)

    def _place_crossing(self, element: Element) -> None:
        if any(protection.flag("hasActiveProtection") is False for protection in element.all("protection")):
            self._layer.remark("Left out level crossings that have no lights or barriers", element.id)
        elif spots := self._crossed_spots(element):
            places = [(self._network.tracks[spot.element], spot.at_m) for spot in spots]
            barriers = element.child("protection", "barriers") not in ("", "none")
            self._layer.crossing(places, element, barriers=barriers)

    def _crossed_spots(self, crossing: Element) -> list[Spot]:
        """One each time that a track meets the road. A file may give one for each direction or edge of the road."""
        spots: list[Spot] = []
        for spot in sorted(self._spots(crossing)):
            if not spots or spots[-1].element != spot.element or spot.at_m - spots[-1].at_m >= MIN_SECTION_M:
                spots.append(spot)
        placed = {spot.element for spot in spots}
        for name, _ in self._network.locations(crossing):
            if name not in placed:  # Leaving that track out would let trains cross an open road.
                raise crossing.error(f"has no position on {name[:80]!r}", "Give that spotLocation a pos.")
        return spots

    def _limit_speed(self, section: Element) -> None:
        network = self._network
        parts = list(network.locations(section, "*/associatedNetElement"))
        if section.flag("isTemporary") or not parts:
            self._layer.remark("Left out speed sections that are temporary, or have no place on the track", section.id)
            return
        if not section.get("maxSpeed"):
            self._layer.remark("Left out speed sections that have no maxSpeed", section.id)
        for name, part in parts:
            track = network.tracks[name]
            begin_m, end_m = network.distance_m(part, "Begin"), network.distance_m(part, "End")
            ends_m = begin_m or 0.0, track.length_m if end_m is None else end_m
            from_m, to_m = sorted(self._layer.on_track(track, at_m, section) for at_m in ends_m)
            track.speeds += (Speed(from_m, to_m, kmh) for kmh in self._layer.speeds_kmh(section, "maxSpeed"))

    def _pair_points(self) -> None:
        """Paired points lie the same way, which is right only for the two ends of a crossover."""
        layout = self._layer.layout
        joints = {name for name, node in layout.nodes.items() if node.kind == "joint"}
        joined = {frozenset((pieces[0].start, pieces[-1].end)) for pieces in join_up(layout, joints)}
        for one, other in self._interlocking.coupled_switches():
            if one != other and frozenset((Port(one, "reverse"), Port(other, "reverse"))) in joined:
                layout.nodes[one].pair = other
            else:
                self._layer.remark("Left out couplings of points that make no crossover", f"{one} with {other}")
