"""railML 3's interlocking data: what its signals are for, and its sections, routes and overlaps."""

from collections.abc import Iterable, Mapping

from blockpost.topology.importers.layout import SourceCircuit, SourceOverlap, SourceRoute
from blockpost.topology.importers.railml.document import Element
from blockpost.topology.importers.railml.junctions import Lies
from blockpost.topology.importers.railml.track import TrackLayer


class Interlocking:
    def __init__(self, layer: TrackLayer, root: Element) -> None:
        self._layer = layer
        self._elements = [element for part in root.all("interlocking") for element in part.walk() if element.id]
        self._by_id = {element.id: element for element in self._elements}
        self._known = {element.id for element in root.walk()}
        for asset in (*self._all("signalIL"), *self._all("switchIL")):
            self._refs(asset, "refersTo")
        self.functions = {self._asset(signal.id): signal.get("function") for signal in self._all("signalIL")}
        """For each signal that it works."""
        limits = (ref for route in self._all("route") for ref in self._limits(route))
        self.route_limits = set(limits)

    def _all(self, tag: str) -> list[Element]:
        return [element for element in self._elements if element.tag == tag]

    def _refs(self, element: Element, *paths: str) -> list[str]:
        refs = [ref for path in paths for ref in element.refs(path)]
        for ref in refs:
            if ref not in self._known:
                raise element.error(f"refers to {ref[:80]!r}, which is not in the file")
        return refs

    def _referred(self, element: Element, path: str) -> list[Element]:
        return [self._by_id[ref] for ref in self._refs(element, path) if ref in self._by_id]

    def _asset(self, ref: str) -> str:
        """The infrastructure's id for what the interlocking calls so."""
        passed = set()
        while ref in self._by_id and ref not in passed:
            passed.add(ref)
            ref = self._by_id[ref].child("refersTo", "ref") or ref
        return ref

    def _limits(self, route: Element) -> list[str]:
        return [self._asset(route.child(f"{tag}/refersTo", "ref")) for tag in ("routeEntry", "routeExit")]

    def coupled_switches(self) -> list[tuple[str, str]]:
        return [
            (self._asset(switch.id), self._asset(other.id))
            for switch in self._all("switchIL")
            for other in self._referred(switch, "relatedMovableElement")
            if other.tag == "switchIL"
        ]

    def read(self, hands: Mapping[str, Mapping[str, Lies]]) -> None:
        for section in self._all("tvdSection"):
            bounds = (ref for c in section.children if c.tag.startswith("hasDemarcating") and (ref := c.get("ref")))
            named = self._layer.name(section)
            self._layer.layout.circuits[named.id] = SourceCircuit(named.label, tuple(bounds))
        for route in self._all("route"):
            self._read_route(route, hands)
        self._read_overlaps()

    def _read_route(self, route: Element, hands: Mapping[str, Mapping[str, Lies]]) -> None:
        entry, exit_ = self._limits(route)
        types = {type_.get("genericRouteType") for type_ in self._referred(route, "handlesRouteType")}
        on_path = (*route.all("facingSwitchInPosition"), *route.all("trailingSwitchInPosition"))
        relations = self._referred(route, "additionalRelation")
        beside = (item for each in relations for item in each.all("requiredSwitchPosition/relatedSwitchAndPosition"))
        self._layer.layout.routes.append(
            SourceRoute(
                route.id,
                entry,
                exit_,
                self._lies(route, on_path, hands),
                "shunt" if types == {"shunting"} else "train",
                partial=True,
                flank=self._lies(route, beside, hands),
                sections=tuple(route.refs("hasTvdSection")),
            )
        )

    def _lies(self, route: Element, settings: Iterable[Element], hands: Mapping[str, Mapping[str, Lies]]) -> Lies:
        lies: Lies = {}
        for setting in settings:
            switch, hand = self._asset(setting.child("refersToSwitch", "ref")), setting.get("inPosition")
            if hand in hands.get(switch, {}):
                lies |= hands[switch][hand]
            elif hand != "indifferent":
                self._layer.remark("Could not read the position of points in routes", f"{switch} in {route.id}")
        return lies

    def _read_overlaps(self) -> None:
        """A route may name its overlap, or an overlap its routes."""
        routes = {overlap: self._referred(overlap, "activeForApproachRoute") for overlap in self._all("overlap")}
        for route in self._all("route"):
            for overlap in self._referred(route, "routeExit/hasOverlap"):
                routes.setdefault(overlap, []).append(route)
        for overlap, approaches in routes.items():
            limits = tuple(map(self._asset, self._refs(overlap, "hasTvdSection", "isLimitedBy")))
            signals = [signal for route in approaches if (signal := self._limits(route)[1])]
            for signal in signals:
                self._layer.layout.add_overlap(signal, SourceOverlap(overlap.number("length") or 0.0, limits))
            if not signals:
                self._layer.remark("Left out overlaps that follow no route's exit", overlap.id)
