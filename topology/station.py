"""A checked station: its plan, and all that is derived from it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from blockpost.topology.berths import Berth, derive_berths
from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.derive import derive_conflicts
from blockpost.topology.lines import Line
from blockpost.topology.plan import Direction, Plan
from blockpost.topology.route import Route


@dataclass(frozen=True)
class Station:
    plan: Plan
    lines: Mapping[str, Line]
    crossed_tracks: Mapping[str, tuple[CrossedTrack, ...]]
    routes: Mapping[str, Route]
    text: str = field(default="", repr=False, compare=False)
    """The file that it was loaded from, which the journal keeps for a replay."""
    parts: Mapping[str, "Station"] = field(default_factory=dict, repr=False)
    """If this is a whole line: its stations, as their own interlockings know them."""

    def part_of(self, name: str) -> "Station":
        """The station that an object, a route or a service belongs to."""
        return self.parts.get(name.partition("/")[0], self) if self.parts else self

    @property
    def centres(self) -> Mapping[str, "Station"]:
        """Each interlocking, by its actor's name, with the station that it works."""
        return {f"{part.plan.prefix}interlocking": part for part in self.parts.values() or (self,)}

    def with_plan(self, change: Callable[[Plan], Plan]) -> "Station":
        parts = {name: part.with_plan(change) for name, part in self.parts.items()}
        return replace(self, plan=change(self.plan), parts=parts)

    @cached_property
    def conflicts(self) -> Mapping[str, Sequence[str]]:
        return derive_conflicts(self.routes)

    @cached_property
    def routes_from(self) -> Mapping[str, Sequence[Route]]:
        """By entry signal. Of the routes to one exit, the usual path comes first."""
        routes = defaultdict(list)
        for route in self.routes.values():
            routes[route.entry].append(route)
        return {signal: routes[signal] for signal in self.plan.signals}

    @cached_property
    def routes_to(self) -> Mapping[str, Sequence[Route]]:
        routes = defaultdict(list)
        for route in self.routes.values():
            routes[route.exit].append(route)
        return dict(routes)

    @cached_property
    def line_of(self) -> Mapping[str, Line]:
        return {name: line for line in self.lines.values() for name in line.sections if name not in line.theirs}

    def sections_at(self, crossing: str) -> tuple[str, ...]:
        """All whose track circuits work it."""
        return tuple(dict.fromkeys(name for track in self.crossed_tracks[crossing] for name in track.sections))

    def signalled_at(self, crossing: str) -> tuple[Direction, ...]:
        """X7: the directions for which it has a train signal."""
        line = self.lines.get(self.crossed_tracks[crossing][0].line or "")
        return line.directions if line and self.plan.crossings[crossing].closed_by != "approach" else ()

    @cached_property
    def berths(self) -> Mapping[str, Berth]:
        return derive_berths(self.plan)

    def table(self) -> list[dict[str, object]]:
        """The interlocking table as plain data."""
        return [
            {
                "id": route.id,
                "kind": route.kind,
                "entry": route.entry,
                "exit": route.exit,
                "via": list(route.via),
                "points": dict(route.points),
                "sections": list(route.sections),
                "flank": dict(route.flank),
                "flank_signals": list(route.flank_signals),
                "fouling": list(route.fouling),
                "overlap": list(route.overlap.sections) if route.overlap else [],
                "overlap_points": dict(route.overlap.points) if route.overlap else {},
                "approach": list(route.approach),
                "crossings": list(route.crossings),
                "conflicts": list(self.conflicts[route.id]),
            }
            for route in self.routes.values()
        ]
