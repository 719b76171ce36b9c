"""Simulated apparatus of any kind. It does what its kind describes."""

from typing import Any

from blockpost.services.world.devices import Device
from blockpost.topology.plan import Apparatus


class Mechanism(Device):
    def __init__(self, item: Apparatus) -> None:
        super().__init__(item)
        self.kind = item.kind
        self.fault_names = tuple(self.kind.faults)
        self._goal = self.kind.safe
        self._left_s = 0.0

    @property
    def in_transit(self) -> bool:
        return self._left_s > 0

    @property
    def state(self) -> str:
        kind = self.kind
        if (read := self._real_inputs) is not None:
            return kind.state_of(frozenset(read))
        return (kind.passes_through or kind.otherwise) if self.in_transit else self._goal

    def move(self, step_s: float) -> bool:
        kind = self.kind
        wanted = kind.resting(fed=kind.output in self.fed and self.power == "fed")
        goal = next((state for fault, state in kind.faults.items() if fault in self.faults), wanted)
        if goal is None or (goal == self._goal and not self.in_transit):
            return False
        if goal != self._goal:
            self._goal, self._left_s = goal, kind.travel_s
        self._left_s -= step_s
        return True

    def inputs(self) -> frozenset[str]:
        return frozenset(wire for state, wire in self.kind.states.items() if state == self.state)

    def view(self) -> dict[str, Any]:
        return {"state": self.state}
