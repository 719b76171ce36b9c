"""Where the track is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

from blockpost.topology.graph import Graph, Run
from blockpost.topology.plan import Plan
from blockpost.topology.schematic.automatic import automatic_paths
from blockpost.topology.schematic.geometry import Path, along, length
from blockpost.topology.schematic.pinned import pinned_paths


@dataclass(frozen=True)
class Layout:
    graph: Graph
    paths: Sequence[Path]
    """One for each of the graph's tracks, from its start to its end."""
    scale: float = 1
    """SVG units for one unit of the file's coordinates."""

    def path(self, run: Run) -> Path:
        return self.paths[run.track][::-1] if run.id % 2 else self.paths[run.track]

    def place(self, node: str) -> complex:
        return self.path(self.graph.leaving[node][0])[0]

    def onward(self, run: Run, reach: float) -> Path:
        """The run's path, continued over the next ones until it is long enough or the track ends."""
        path = list(self.path(run))
        for _ in range(8):
            if length(path) >= reach or not (ways := self.graph.ways_on(run)):
                break
            run = ways[0].run
            path += self.path(run)[1:]
        return path

    def heading(self, run: Run) -> complex:
        """As the run sets out."""
        return along(self.onward(run, 1), 0.01)[1]


def lay_out(plan: Plan, *, use_coordinates: bool = True) -> Layout:
    if use_coordinates and (plan.drawing or any(track.bends for track in plan.graph.tracks)):
        return Layout(plan.graph, *pinned_paths(plan))
    return Layout(plan.graph, automatic_paths(plan))
