"""Decides what each end of the track is, and makes room there for a train."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

from blockpost.topology.approaches import short_lines
from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import OTHER_SIDE, Layout, Node, Signal
from blockpost.topology.importers.stretches import Stretch, by_port
from blockpost.topology.settings import metres_a_second
from blockpost.topology.station import Station

_SPARE_M = 10.0
"""A train stands 5 m short of the signal or buffer stop ahead, and needs as much behind to turn back."""

_LEAST_LINE_M = 100.0


class EndSettler:
    def __init__(self, layout: Layout, stretches: list[Stretch]) -> None:
        self._layout = layout
        self._at = by_port(stretches)
        self._ends = {port.node: node for port in self._at if (node := layout.nodes[port.node]).is_end}
        self._wanted = {layout.now_called(route.exit) for route in layout.routes}
        self._berth_m = ceil(layout.trains.length_m + _SPARE_M)

    def settle(self) -> None:
        layout, ends = self._layout, self._ends
        opened = {name: node for name, node in ends.items() if node.kind == "open"}
        for name, node in opened.items():
            self._decide(name, node)
        self._see_to_ways_in_and_out()
        lines = {name: node for name, node in ends.items() if node.kind == "line"}
        buffers = [name for name in ends if name not in lines]
        layout.note_all(
            "Open ends became lines",
            (f"{name} ({node.way})" for name, node in opened.items() if name in lines),
        )
        layout.note_all(
            "Open ends of short track with no signal became buffer stops",
            (name for name in opened if name not in lines),
        )
        layout.note_all(
            "Lengthened lines so that a train can enter, stop and stand on them",
            [name for name in lines if self._lengthen_line(name)],
        )
        self._settle_buffers(buffers)

    def _signalled_joints(self, end: str) -> Iterator[Port]:
        """Before the first junction: the side of each by which a train from this end leaves it."""
        for _, port in self._plain_track_from(end):
            if self._layout.nodes[port.node].kind == "joint":
                onward = Port(port.node, OTHER_SIDE[port.leg])
                if onward in self._layout.signals or port in self._layout.signals:
                    yield onward

    def _plain_track_from(self, end: str) -> Iterator[tuple[Stretch, Port]]:
        """Each stretch as far as the first junction, with the port at which it arrives."""
        port = Port(end)
        while True:
            arrival = self._at[port].far_end(port)
            yield self._at[port], arrival
            if self._layout.nodes[arrival.node].kind != "joint":
                return
            port = Port(arrival.node, OTHER_SIDE[arrival.leg])

    def _signals_from(self, end: str) -> list[tuple[Signal | None, Signal | None]]:
        """At each signalled joint before the first junction: the signal that faces in, and the one that faces out."""
        signals = self._layout.signals
        return [(signals.get(p), signals.get(Port(p.node, OTHER_SIDE[p.leg]))) for p in self._signalled_joints(end)]

    def _before_a_signal(self, end: str) -> list[Stretch]:
        first = next(self._signalled_joints(end), Port(end)).node
        stretches = []
        for stretch, arrival in self._plain_track_from(end):
            stretches.append(stretch)
            if arrival.node == first:
                break
        return stretches

    def _lengthen(self, end: str, length_m: float) -> bool:
        """See that there is this much track between the end and the first signal."""
        outermost, *others = self._before_a_signal(end)
        return outermost.lengthen(length_m - sum(stretch.length_m for stretch in others))

    def _decide(self, name: str, node: Node) -> None:
        facing = self._signals_from(name)
        length_m = sum(stretch.length_m for stretch in self._before_a_signal(name))
        if not facing and not node.declared and length_m < max(self._berth_m * 2, _LEAST_LINE_M):
            node.kind = "buffer"  # A trap or a spur.
            return
        node.kind = "line"
        if not (facing and facing[0][0] and facing[0][0].for_trains):
            node.way = "out"  # The first thing that an arriving train meets must be able to stop it.
        elif len(facing) > 1 and not any(out for _, out in facing) and name not in self._wanted:
            node.way = "in"

    def _see_to_ways_in_and_out(self) -> None:
        layout, ends = self._layout, self._ends
        lines = [node for node in ends.values() if node.kind == "line"]
        if all(node.way == "in" for node in lines):
            for node in lines:
                node.way = "both"
        berths = (name for name, node in ends.items() if node.kind == "buffer" and self._way_out(name))
        if any(node.way != "out" for node in lines) or any(berths):
            return
        added = []
        for name, node in ends.items():
            port = next(self._signalled_joints(name), None)
            if port and port not in layout.signals:
                layout.signals[port], node.way = Signal(layout.new_id(f"{name}-in"), kind="home"), "both"
                added.append(layout.signals[port].id)
        layout.note_all("No signal let a train in from any end, so these were added", added)
        if ends and not added:
            layout.notes.append("No train can enter: no signal stands between an end and the first points. Add one.")

    def _lengthen_line(self, name: str) -> bool:
        if self._layout.nodes[name].way == "out":
            return self._lengthen(name, self._berth_m)
        speed_kmh = max(piece.speed_kmh for stretch in self._before_a_signal(name) for piece in stretch.pieces)
        braking_m = self._layout.trains.braking_distance_m(metres_a_second(speed_kmh))
        return self._lengthen(name, self._berth_m + ceil(braking_m))

    def _way_out(self, buffer: str) -> Signal | None:
        return next((inward for inward, _ in self._signals_from(buffer) if inward), None)

    def _lengthen_berth(self, buffer: str) -> bool:
        signal = next((inward for inward, _ in self._signals_from(buffer)), None)
        engine_m = ceil(self._layout.trains.engine_length_m + _SPARE_M)
        return signal is not None and self._lengthen(buffer, self._berth_m if signal.for_trains else engine_m)

    def _settle_buffers(self, buffers: list[str]) -> None:
        layout = self._layout
        layout.note_all(
            f"Lengthened dead ends so that a train fits behind the signal, to {self._berth_m} m for a train signal",
            [name for name in buffers if self._lengthen_berth(name)],
        )
        traps = [name for name in buffers if not self._way_out(name)]
        for name in traps:
            needed = name in self._wanted or len(traps) == len(self._ends) - 1  # A train has nowhere else to go.
            layout.nodes[name].shunt_only = not (needed or layout.nodes[name].declared)
        layout.note_all(
            "No signal leads out of these dead ends, so no train route leads in",
            (name for name in traps if layout.nodes[name].shunt_only),
        )
        layout.note_all(
            "Routes lead into these dead ends, but no signal leads out again",
            (name for name in traps if not layout.nodes[name].shunt_only),
        )


def lengthen_for_locking(layout: Layout, station: Station) -> None:
    """Approach locking must see as far out as a train needs to stop (R9), which only the whole plan can tell."""
    outermost = {port.node: index for index, piece in enumerate(layout.pieces) for port in (piece.start, piece.end)}
    lengthened = []
    for line, length_m, needed_m in short_lines(station.plan, station.lines.values()):
        piece = layout.pieces[outermost[line]]
        layout.pieces[outermost[line]] = replace(piece, length_m=ceil(piece.length_m + (needed_m - length_m)))
        lengthened.append(line)
    layout.note_all("Lengthened lines for approach locking", lengthened)
