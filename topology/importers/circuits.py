"""Finds the source's own track circuits: the track between its detectors, wherever that can be a section."""

from collections import defaultdict
from collections.abc import Iterator

from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import Layout
from blockpost.topology.importers.stretches import Stretch, by_port

_SEARCHED = 1000
"""How many stretches beyond a circuit are searched for a way back into it."""


class CircuitFinder:
    def __init__(self, layout: Layout, stretches: list[Stretch]) -> None:
        self._layout = layout
        self._stretches = stretches
        self._at = by_port(stretches)
        self._signalled = {port.node for port in layout.signals}

    def circuits(self) -> list[tuple[str | None, list[Stretch]]]:
        """Each with the source's id for it, if it has one."""
        sound = [region for region in self._regions() if self._is_sound(region)]
        touching: dict[str, set[int]] = defaultdict(set)
        for index, region in enumerate(sound):
            for port in _ports(region):
                touching[port.node].add(index)
        names: dict[int, str] = {}
        unmatched = []
        for name, circuit in self._layout.circuits.items():
            bounded = [touching[self._layout.place_of(bound)] for bound in circuit.bounds]
            matches = set.intersection(*bounded) if bounded else set()
            if len(matches) != 1 or names.setdefault(matches.pop(), name) != name:
                unmatched.append(name)
        self._layout.note_all("Left out sections whose detectors enclose no track that can be a section", unmatched)
        return [(names.get(index), region) for index, region in enumerate(sound)]

    def _regions(self) -> Iterator[list[Stretch]]:
        meeting: dict[str, list[Stretch]] = defaultdict(list)
        for port, stretch in self._at.items():
            if not self._layout.nodes[port.node].detector:
                meeting[self._layout.whole_of(port.node)].append(stretch)
        seen: set[Port] = set()
        for first in self._stretches:
            region, ahead = [], [first]
            while ahead:
                stretch = ahead.pop()
                if stretch.start not in seen:
                    seen.add(stretch.start)
                    region.append(stretch)
                    for port in (stretch.start, stretch.end):
                        ahead += meeting.pop(self._layout.whole_of(port.node), ())
            if region:
                yield region

    def _is_sound(self, region: list[Stretch]) -> bool:
        """A signal needs a section on each side, a line a plain one, and no route may enter a section twice."""
        ports = set(_ports(region))
        nodes = [self._layout.nodes[port.node] for port in ports]
        borders = [port for port in ports if self._layout.nodes[port.node].detector]
        bordering = {port.node for port in borders}
        return (
            0 < len(borders) == len(bordering)
            and not any(port.node in self._signalled and port.node not in bordering for port in ports)
            and not (any(node.kind == "line" for node in nodes) and any(node.is_junction for node in nodes))
            and not self._leads_back(borders, ports)
        )

    def _leads_back(self, borders: list[Port], inside: set[Port]) -> bool:
        arrivals = sorted(borders)
        seen: set[Port] = set()
        while arrivals and len(seen) < _SEARCHED:
            for port in self._layout.ways_on(arrivals.pop()):
                signal = self._layout.signals.get(port)
                if port in seen or (signal and signal.for_trains):
                    continue
                if port in inside:
                    return True
                seen.add(port)
                arrivals.append(self._at[port].far_end(port))
        return False


def _ports(region: list[Stretch]) -> Iterator[Port]:
    return (port for stretch in region for port in (stretch.start, stretch.end))
