"""Decides what each end of the track is, and makes room there for a train."""

from collections.abc import Iterator
from math import ceil

from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import OTHER_SIDE, Layout, Node
from blockpost.topology.importers.stretches import Stretch
from blockpost.topology.settings import metres_a_second

_SPARE_M = 10.0
"""A train stands 5 m short of the signal or buffer stop ahead, and needs as much behind to turn back."""

_LEAST_LINE_M = 100.0


class EndSettler:
    def __init__(self, layout: Layout, stretches: list[Stretch]) -> None:
        self._layout = layout
        self._at = {port: stretch for stretch in stretches for port in (stretch.start, stretch.end)}
        self._berth_m = ceil(layout.trains.length_m + _SPARE_M)

    def settle(self) -> None:
        layout = self._layout
        ends = {port.node: node for port in self._at if (node := layout.nodes[port.node]).is_end}
        opened = {name: node for name, node in ends.items() if node.kind == "open"}
        for name, node in opened.items():
            self._decide(name, node)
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
            [name for name in lines if self._at[Port(name)].lengthen(self._line_m(name))],
        )
        self._settle_buffers(buffers)

    def _signals_from(self, end: str) -> Iterator[tuple[bool, bool]]:
        """At each signalled joint before the first junction: whether a signal faces in, and out."""
        port = self._at[Port(end)].far_end(Port(end))
        while self._layout.nodes[port.node].kind == "joint":
            onward = Port(port.node, OTHER_SIDE[port.leg])
            yield onward in self._layout.signals, port in self._layout.signals
            port = self._at[onward].far_end(onward)

    def _decide(self, name: str, node: Node) -> None:
        facing = list(self._signals_from(name))
        if not facing and self._at[Port(name)].length_m < max(self._berth_m * 2, _LEAST_LINE_M):
            node.kind = "buffer"  # A trap or a spur.
            return
        node.kind = "line"
        if not facing or not facing[0][0]:
            node.way = "out"  # The first thing that an arriving train meets must be able to stop it.
        elif len(facing) > 1 and not any(out for _, out in facing):
            node.way = "in"

    def _line_m(self, name: str) -> float:
        if self._layout.nodes[name].way == "out":
            return self._berth_m
        speed_ms = metres_a_second(max(piece.speed_kmh for piece in self._at[Port(name)].pieces))
        return self._berth_m + ceil(self._layout.trains.braking_distance_m(speed_ms))

    def _settle_buffers(self, buffers: list[str]) -> None:
        layout = self._layout
        facing_in = {name: [inward for inward, _ in self._signals_from(name)] for name in buffers}
        berths = [name for name in buffers if facing_in[name][:1] == [True]]
        layout.note_all(
            f"Lengthened dead ends to {self._berth_m} m, so that a train fits behind the signal",
            [name for name in berths if self._at[Port(name)].lengthen(self._berth_m)],
        )
        traps = [name for name in buffers if not any(facing_in[name])]
        wanted = {route.exit for route in layout.routes}
        for name in traps:
            layout.nodes[name].shunt_only = name not in wanted
        layout.note_all(
            "No signal leads out of these dead ends, so no train route leads in",
            (name for name in traps if name not in wanted),
        )
        layout.note_all(
            "The source has routes into these dead ends, but no signal leads out again",
            (name for name in traps if name in wanted),
        )
