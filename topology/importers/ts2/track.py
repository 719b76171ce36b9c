"""Lays TS2's linked items out as nodes and pieces."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from blockpost.topology.graph import Point, Port
from blockpost.topology.importers.geometry import between, crossing
from blockpost.topology.importers.layout import (
    CLEARANCE_M,
    OTHER_SIDE,
    Layout,
    Node,
    Piece,
    Signal,
    plain_text,
)
from blockpost.topology.importers.ts2.document import Item
from blockpost.topology.importers.ts2.links import END, LINES, POINTS, SIGNAL, TRACK, legs, linked_ports

_FASTEST_KMH = 500.0


def kmh(speed_ms: float) -> float:
    return min(max(round(speed_ms * 3.6, 1), 0.1), _FASTEST_KMH)


class TrackLayer:
    def __init__(self, layout: Layout, items: Mapping[str, Item]) -> None:
        self._layout = layout
        self._met = linked_ports(items)
        self._items = {name: item for name, item in items.items() if item.kind in TRACK}
        self._ports: dict[Port, Port] = {}
        """The layout's port for each leg of an item that is kept."""
        self._diamonds: dict[str, list[tuple[float, str, str]]] = defaultdict(list)
        """For each line: how far along it a diamond lies, which diamond, and on which of its roads."""

    def lay(self) -> None:
        self._place_buffers()
        self._place_diamonds()
        for name, item in self._items.items():
            if item.kind in LINES:
                self._lay_line(name, item)
            elif name not in self._layout.nodes:
                self._place(name, item)
        self._link()

    def _speed_kmh(self, item: Item) -> float:
        return kmh(item.max_speed) if item.max_speed else self._layout.speed_kmh

    def _place_buffers(self) -> None:
        """A buffer is a signal that never clears, with nothing but the end of the track behind it."""
        buffers = [name for name, i in self._items.items() if i.kind == SIGNAL and i.signal_type == "BUFFER"]
        unreachable: list[str] = []
        for name in buffers:
            for side in "ba":
                behind = self._dead_track(Port(name, side))
                if behind is not None:
                    item = self._items[name]
                    self._layout.nodes[name] = Node("buffer", (item.x, item.y), plain_text(item.name))
                    self._ports[Port(name, OTHER_SIDE[side])] = Port(name)
                    unreachable += [other for other in behind if self._items.pop(other).kind in LINES]
                    break
        self._layout.note_all("Left out lines behind buffer stops", unreachable)
        self._layout.note_all(
            "Buffers with signalled track on both sides became signals from which no route starts",
            (name for name in buffers if name not in self._layout.nodes),
        )

    def _dead_track(self, port: Port) -> list[str] | None:
        """The items from here to the end of the track, unless points or a signal come first."""
        passed: list[str] = []
        while met := self._met.get(port):
            passed.append(met.node)
            if self._items[met.node].kind == END:
                break
            if self._items[met.node].kind not in LINES:
                return None
            port = Port(met.node, OTHER_SIDE[met.leg])
        return passed

    def _place_diamonds(self) -> None:
        items = self._items
        pairs = {
            (min(name, other), max(name, other))
            for name, item in items.items()
            if (other := item.conflict_ti_id) and (other != "0" or other in items)
        }
        unusable, apart = [], []
        for one, other in sorted(pairs):
            if one == other or not all(name in items and items[name].kind in LINES for name in (one, other)):
                unusable.append(f"{one} with {other}")
                continue
            shares = crossing(_drawn(items[one]), _drawn(items[other]))
            if not shares:
                apart.append(f"{one} with {other}")
                shares = 0.5, 0.5
            diamond = self._layout.add_node(f"X{one}", Node("diamond", between(*_drawn(items[one]), shares[0])))
            self._diamonds[one].append((shares[0], diamond, "a"))
            self._diamonds[other].append((shares[1], diamond, "b"))
        self._layout.note_all("Conflicting lines that are not drawn crossing became diamonds", apart)
        self._layout.note_all(
            "Left out conflicts that are not between two lines; add them in [routes] if they are real",
            unusable,
        )

    def _lay_line(self, name: str, item: Item) -> None:
        first, last = (self._layout.add_node(f"j{name}", Node("joint", at)) for at in _drawn(item))
        self._ports[Port(name, "a")], self._ports[Port(name, "b")] = Port(first, "a"), Port(last, "b")
        stops = [(0.0, Port(first, "a"), Port(first, "b"))]
        for share, diamond, road in sorted(self._diamonds[name]):
            stops.append((share, Port(diamond, f"{road}1"), Port(diamond, f"{road}2")))
        stops.append((1.0, Port(last, "a"), Port(last, "b")))
        for (since, _, start), (until, end, _) in pairwise(stops):
            length_m = item.real_length * (until - since)
            self._layout.pieces.append(Piece(start, end, length_m, self._speed_kmh(item)))

    def _place(self, name: str, item: Item) -> None:
        at, label = (item.x, item.y), plain_text(item.name)
        if item.kind == SIGNAL:
            self._layout.nodes[name] = Node("joint", at)
            self._layout.signals[Port(name, "b")] = Signal(name, label, fixed=item.signal_type == "BUFFER")
        else:
            self._layout.nodes[name] = Node("points" if item.kind == POINTS else "open", at, label)
        self._ports.update({Port(name, leg): Port(name, leg) for leg in legs(item)})

    def _link(self) -> None:
        """Join what the source links. The joining piece is as long as the legs of points that it holds."""
        loose = []
        for leg, port in self._ports.items():
            met = self._met.get(leg)
            if met is None:
                loose.append(leg.node)
                end = Port(self._layout.add_node(f"E{leg.node}", Node("open", self._layout.nodes[port.node].at)))
            elif leg < met:
                end = self._ports[met]
            else:
                continue
            linked = [self._items[side.node] for side in (leg, met) if side]
            length_m = CLEARANCE_M * sum(item.kind == POINTS for item in linked)
            speed_kmh = min(self._speed_kmh(item) for item in _with_length(linked) or linked)
            self._layout.pieces.append(Piece(port, end, length_m, speed_kmh))
        self._layout.note_all("Took the track to end at items that lack a link", dict.fromkeys(loose))


def _with_length(items: list[Item]) -> list[Item]:
    return [item for item in items if item.kind in (*LINES, POINTS)]


def _drawn(line: Item) -> tuple[Point, Point]:
    return (line.x, line.y), (line.x if line.xf is None else line.xf, line.y if line.yf is None else line.yf)
