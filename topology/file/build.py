"""Turns a soundly wired station file into a plan."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from blockpost.topology.aspects import Head, build_head, for_line
from blockpost.topology.file.hosts import placement_of, roster_of
from blockpost.topology.file.modes import modes_of
from blockpost.topology.file.schema import CrossingEntry, ObjectEntry, SectionEntry, SignalEntry, StationFile
from blockpost.topology.file.signalling import aspects_of, kinds_of
from blockpost.topology.file.timings import link_timing, timing_of, warning_time_s
from blockpost.topology.file.wiring import partners, port
from blockpost.topology.graph import Graph, Port, Run, Track
from blockpost.topology.lines import derive_lines
from blockpost.topology.plan import Apparatus, Block, Crossing, Diamond, End, Join, Part, Plan, Points, Section, Signal
from blockpost.topology.settings import Options, Trains, metres_a_second


class PlanBuilder:
    def __init__(self, file: StationFile) -> None:
        self._file = file
        self._timing = timing_of(file)
        self._aspects, self._kinds = aspects_of(file), kinds_of(file)
        self._slips = partners(file, "slip")
        self._graph = Graph(self._tracks())

    def build(self) -> Plan:
        plan = self._plan()
        return replace(plan, sections={**plan.sections, **self._blocks_by_line(plan)})

    def _plan(self) -> Plan:
        file = self._file
        return Plan(
            name=file.name,
            timing=self._timing,
            options=self._options(),
            trains=Trains(**file.trains.model_dump()),
            graph=self._graph,
            sections=self._sections(),
            points=self._points(),
            signals={name: self._signal(name, entry) for name, entry in file.signals.items()},
            crossings={name: self._crossing(name, entry) for name, entry in file.crossings.items()},
            apparatus={
                name: Apparatus(**self._common(name, entry), kind_name=entry.kind, at=tuple(entry.at))
                for name, entry in file.apparatus.items()
            },
            throats={name: tuple(points) for name, points in file.throats.items()},
            modes=modes_of(file, f"{file.part_of.name}/" if file.part_of else ""),
            diamonds={name: Diamond(name, self._clearance_m(e.clearance_m)) for name, e in file.diamonds.items()},
            ends={name: End(name, e.label or name, e.kind, e.way, e.shunt_only) for name, e in file.ends.items()},
            drawing={name: (x, y) for name, (x, y) in file.drawing.items()},
            placement=placement_of(file, roster_of(file)),
            part=self._part(),
        )

    def _part(self) -> Part | None:
        if (entry := self._file.part_of) is None:
            return None
        joins = {name: Join(join.line, join.first, join.speed_kmh) for name, join in entry.joins.items()}
        return Part(entry.name, entry.label, entry.control, joins)

    def _options(self) -> Options:
        given = self._file.options.model_dump(exclude={"block_aspects"}, exclude_none=True)
        return Options(**{"cab_codes": bool(self._file.blocks), **given})

    def _blocks_by_line(self, plan: Plan) -> dict[str, Block]:
        """B3. A block of the station file's own kind keeps that."""
        file, blocks = self._file, {}
        for line in derive_lines(plan).values():
            count = (line.at_edge and file.ends[line.id].aspects) or file.options.block_aspects
            for block in (plan.blocks[name] for name in line.sections if line.has_blocks):
                if file.blocks[block.id].kind == "block":
                    blocks[block.id] = replace(block, head=for_line(block.head, count, self._aspects))
        return blocks

    def _crossing(self, name: str, entry: CrossingEntry) -> Crossing:
        return Crossing(
            **self._common(name, entry),
            joints=tuple(entry.at),
            barriers=entry.barriers,
            warning_s=warning_time_s(entry),
            attended=entry.barriers if entry.attended is None else entry.attended,
            closed_by=entry.closed_by,
            own_detection=entry.own_detection,
            works_alone=entry.works_alone,
            slowest_ms=entry.slowest_kmh and metres_a_second(entry.slowest_kmh),
            longest_train_m=entry.longest_train_m or self._file.trains.length_m,
            passage=entry.passage.model_dump(exclude_none=True),
        )

    def _tracks(self) -> list[Track]:
        file = self._file
        tracks = [
            Track(
                port(file, entry.start),
                port(file, entry.to),
                entry.length_m,
                entry.section,
                metres_a_second(entry.speed_kmh or file.speed_kmh),
                tuple((x, y) for x, y in entry.bends),
            )
            for entry in file.track
        ]
        at = {end: track for track in tracks for end in (track.start, track.end)}
        # P7: a double slip is two sets of points, toe to toe, with no track between them.
        return tracks + [
            replace(
                at[Port(one, "normal")],
                start=Port(one, "toe"),
                end=Port(other, "toe"),
                length_m=0.0,
                bends=(),
            )
            for one, other in self._slips.items()
            if one < other
        ]

    def _common(self, name: str, entry: ObjectEntry) -> dict[str, Any]:
        heartbeat_s, max_age_s = link_timing(entry, self._timing)
        return {
            "id": name,
            "label": entry.label or name,
            "driver": entry.driver,
            "heartbeat_s": heartbeat_s,
            "max_age_s": max_age_s,
        }

    def _clearance_m(self, own: float | None) -> float:
        return self._file.clearance_m if own is None else own

    def _head(self, kind_name: str, *, shunt: bool = False) -> Head:
        kind = self._kinds[kind_name]
        if shunt and kind.shunt is None:
            kind = replace(kind, shunt=self._kinds["shunt"].shunt)
        return build_head(kind, self._aspects)

    def _sections(self) -> dict[str, Section]:
        tracks: dict[str, list[Track]] = defaultdict(list)
        for track in self._graph.tracks:
            tracks[track.section].append(track)
        sections: dict[str, Section] = {}
        for name, own in tracks.items():
            plain = not any(track.start.leg or track.end.leg for track in own)
            block = self._file.blocks.get(name)
            entry = block or self._file.sections.get(name) or SectionEntry()
            keys = {**self._common(name, entry), "plain": plain, "length_m": sum(track.length_m for track in own)}
            keys |= {"platform": entry.platform, "depot": entry.depot}
            sections[name] = Block(**keys, head=self._head(block.kind)) if block else Section(**keys)
        return sections

    def _points(self) -> dict[str, Points]:
        pairs = partners(self._file, "pair")
        return {
            name: Points(
                **self._common(name, entry),
                section=self._graph.leg(name, "toe").section,
                ends=(name, pairs[name]) if name in pairs else (name,),
                slip=self._slips.get(name),
                guards=entry.guards,
                clearance_m=self._clearance_m(entry.clearance_m),
            )
            for name, entry in self._file.points.items()
        }

    def _signal(self, name: str, entry: SignalEntry) -> Signal:
        behind, beyond = sorted(self._graph.leaving[entry.at or name], key=lambda run: run.section == entry.towards)
        return Signal(
            **self._common(name, entry),
            kind=entry.kind,
            head=self._head(entry.kind, shunt=entry.shunt),
            rear=self._graph.back(behind),
            beyond=beyond,
            overlap_m=self._overlap_m(entry, behind),
            overlap_release_s=entry.overlap_release_s,
            call_on=entry.call_on,
            indicator=entry.indicator,
        )

    def _overlap_m(self, entry: SignalEntry, behind: Run) -> float:
        file = self._file
        given_m = file.overlap_m if entry.overlap_m is None else entry.overlap_m
        braking_m = Trains(**file.trains.model_dump()).braking_distance_m(behind.speed_ms)
        return max(given_m, braking_m) if file.options.braking_overlaps else given_m
