"""Turns the places that a source's overlaps reach into the lengths that a station file gives."""

import heapq
from dataclasses import replace
from math import floor

from blockpost.topology.graph import Run
from blockpost.topology.importers.layout import Layout
from blockpost.topology.plan import Plan

_LONGEST_M = 2000.0


def measure_overlaps(layout: Layout, plan: Plan) -> None:
    lost = [name for name in layout.overlaps if name not in plan.signals]
    for port, signal in layout.signals.items():
        if overlap := layout.overlaps.get(signal.id):
            limits = {layout.place_of(name) for name in overlap.limits}
            if length_m := overlap.length_m or _reach_m(plan, plan.signals[signal.id].beyond, limits):
                layout.signals[port] = replace(signal, overlap_m=min(length_m, _LONGEST_M))
            else:
                lost.append(signal.id)
    kept = [f"{signal.id} ({signal.overlap_m:.0f} m)" for signal in layout.signals.values() if signal.overlap_m]
    layout.note_all("Overlaps serve every train route to their signal, with a derived lie and release time", kept)
    layout.note_all("Left out overlaps that begin at no signal, or end nowhere beyond it, at", lost)


def _reach_m(plan: Plan, first: Run, limits: set[str]) -> float:
    """Far enough to take in all these joints and sections. An overlap is made of whole sections, so near is enough."""
    reach_m, ahead, seen = 0.0, [(0.0, first)], set()
    while ahead and limits:
        start_m, run = heapq.heappop(ahead)
        if run.id in seen or start_m > _LONGEST_M:
            continue
        seen.add(run.id)
        if reached := limits & {run.section, run.end.node}:
            limits = limits - reached
            reach_m = max(reach_m, floor(start_m + run.length_m))
        for way in plan.graph.ways_on(run):
            heapq.heappush(ahead, (start_m + run.length_m, way.run))
    return reach_m
