"""Berths: the plain track at a buffer stop, where a train can start or reverse behind a signal."""

from collections.abc import Mapping
from dataclasses import dataclass

from blockpost.topology.graph import Run
from blockpost.topology.plan import Plan

STOP_SHORT_M = 5.0
"""How far before a signal or a buffer stop a driver stops."""


@dataclass(frozen=True)
class Berth:
    buffer: str
    signal: str
    runs: tuple[Run, ...]
    """From the buffer stop to the signal."""

    def fits(self, length_m: float) -> bool:
        return length_m + 2 * STOP_SHORT_M <= sum(run.length_m for run in self.runs) + 1e-6


def derive_berths(plan: Plan) -> Mapping[str, Berth]:
    berths = {}
    for end in plan.ends.values():
        runs = [plan.graph.leaving[end.id][0]]
        while runs[-1].id not in plan.signal_ahead and _goes_on_plainly(plan, runs[-1]):
            runs.append(plan.graph.ways_on(runs[-1])[0].run)
        if end.kind == "buffer" and runs[-1].id in plan.signal_ahead:
            berths[end.id] = Berth(end.id, plan.signal_ahead[runs[-1].id].id, tuple(runs))
    return berths


def _goes_on_plainly(plan: Plan, run: Run) -> bool:
    return not run.end.leg and run.end.node not in plan.ends and run.end.node not in plan.crossing_at
