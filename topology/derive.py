"""Derives the interlocking table from the track plan (R1, R4, R5, R6)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from blockpost.topology.approaches import Approach, derive_approach, derive_overlap, time_to_stand_s
from blockpost.topology.flank import Flank, derive_flanks
from blockpost.topology.graph import Position, Run
from blockpost.topology.lines import Line
from blockpost.topology.paths import Path, PathFinder
from blockpost.topology.plan import Plan, Signal
from blockpost.topology.route import Claim, Overlap, Route, RouteKind, Step, compatible
from blockpost.topology.settings import metres_a_second


@dataclass(frozen=True)
class Conditions:
    """What a station file adds to one derived route. They hold until its last section is released."""

    points: Mapping[str, Position] = field(default_factory=dict)
    clear: tuple[str, ...] = ()
    at_stop: tuple[str, ...] = ()
    conflicts: tuple[str, ...] = ()


class Deriver:
    def __init__(self, plan: Plan, lines: Mapping[str, Line], added: Mapping[str, Conditions]) -> None:
        self._plan = plan
        self._added = added
        self._exclusions = _exclusions(added)
        self._finder = PathFinder(plan, lines)
        self._line_joints = {run.start.node for line in lines.values() for run in line.outward[1:]}
        self._taken = {*plan.objects, *plan.ends, *plan.diamonds}

    def routes(self) -> Iterator[Route]:
        for signal in self._plan.signals.values():
            if signal.for_trains:
                yield from self._routes_from(signal, "train")
            if signal.for_shunts:
                yield from self._routes_from(signal, "shunt")

    def _routes_from(self, signal: Signal, kind: RouteKind) -> Iterator[Route]:
        by_exit: dict[str, list[Path]] = defaultdict(list)
        for path in self._finder.paths(signal, kind):
            by_exit[path.exit].append(path)
        approach = derive_approach(self._plan, signal, kind)
        for paths in by_exit.values():
            shared = set(paths[0].reversed_points).intersection(*(path.reversed_points for path in paths))
            for path in paths:
                via = () if path is paths[0] else tuple(p for p in path.reversed_points if p not in shared)
                yield self._route(self._name(signal, kind, path, via), signal, kind, path, via, approach)

    def _name(self, signal: Signal, kind: RouteKind, path: Path, via: tuple[str, ...]) -> str:
        prefix = self._plan.prefix
        name = f"{signal.id}-{path.exit.removeprefix(prefix)}"
        if kind == "shunt" and signal.for_trains:
            name += ":shunt"
        if via:
            name += ":via-" + "-".join(points.removeprefix(prefix) for points in via)
        while name in self._taken:  # Hyphens in ids can spell one name in two ways.
            name += "+"
        self._taken.add(name)
        return name

    def _route(
        self,
        name: str,
        signal: Signal,
        kind: RouteKind,
        path: Path,
        via: tuple[str, ...],
        approach: Approach,
    ) -> Route:
        plan = self._plan
        overlap = self._overlap(path) if kind == "train" else None
        flanks = derive_flanks(plan, path.runs, {**path.points, **(overlap.points if overlap else {})})
        last = path.runs[-1]
        added = self._added.get(name, Conditions())
        flanks[last.section].points += added.points.items()
        flanks[last.section].signals += added.at_stop
        flanks[last.section].fouling += added.clear
        berth = kind == "shunt" and path.line is None and plan.sections[last.section].plain
        claims = self._path_claims(signal, path, berth)
        for section, flank in flanks.items():
            claims[section] += self._flank_claims(flank, signal)
        claims[last.section] += self._exclusions.get(name, ())
        held = [claim for step in claims.values() for claim in step]
        lies = _lies(plan, held)
        return Route(
            id=name,
            kind=kind,
            entry=signal.id,
            exit=path.exit,
            via=via,
            runs=path.runs,
            steps=tuple(Step(section, tuple(dict.fromkeys(step))) for section, step in claims.items()),
            points=path.points,
            flank={points: lie for points, lie in lies.items() if points not in path.points},
            flank_signals=tuple(dict.fromkeys(claim.on for claim in held if claim.use == "held")),
            fouling=tuple(dict.fromkeys(claim.on for claim in held if claim.use == "clear")),
            overlap=overlap,
            rear=signal.rear.section,
            approach=approach.sections,
            approach_cut_at=approach.cut_at,
            crossings=self._times_to_crossings(path.runs, kind),
            line=path.line.id if path.line else None,
            next_signal=self._next_signal(path),
            may_end_occupied=berth,
        )

    def _path_claims(self, signal: Signal, path: Path, berth: bool) -> dict[str, list[Claim]]:
        claims: dict[str, list[Claim]] = {}
        last = path.runs[-1]
        passed: Signal | None = signal
        for run in path.runs:
            if run.section not in claims:
                on_berth = berth and run.section == last.section
                claims[run.section] = [Claim(run.section, "berth" if on_berth else "path", run.start.node)]
            claims[run.section] += self._junction_claims(run, path)
            if passed:
                claims[run.section].append(Claim(passed.id, "passed"))
            if crossing := self._station_crossing(run):
                claims[run.section].append(Claim(crossing, "closed"))
            passed = self._plan.signal_ahead.get(run.id)
        if path.exit in self._plan.signals:
            # Routes that end nose to nose at one joint meet head-on. The prefix keeps the joint apart
            # from a signal of the same name; no id holds a control character.
            claims[last.section].append(Claim(f"\0{last.end.node}", "end", last.section))
        return claims

    def _junction_claims(self, run: Run, path: Path) -> Iterator[Claim]:
        node, leg = run.start
        if node in path.points:
            yield from self._lie_claims(node, path.points[node])
        elif node in self._plan.diamonds:
            yield Claim(node, "lie", leg[0])

    def _lie_claims(self, points: str, lie: Position) -> Iterator[Claim]:
        return (Claim(end, "lie", lie) for end in self._plan.points[points].ends)

    def _flank_claims(self, flank: Flank, entry: Signal) -> Iterator[Claim]:
        for points, lie in flank.points:
            yield from self._lie_claims(points, lie)
        # On a circuit of track the walk can come round to the route's own signal.
        yield from (Claim(signal, "held") for signal in flank.signals if signal != entry.id)
        yield from (Claim(section, "clear") for section in flank.fouling)

    def _overlap(self, path: Path) -> Overlap | None:
        signal = self._plan.signals.get(path.exit)
        if signal is None or not signal.overlap_m:
            return None
        beyond = derive_overlap(self._plan, path, signal, next(self._finder.paths(signal, "train"), None))
        if beyond is None:
            return None
        entered = {run.section: run.start.node for run in reversed(beyond.runs)}
        sections = tuple(dict.fromkeys(run.section for run in beyond.runs))
        claims = [Claim(section, "overlap", entered[section]) for section in sections]
        claims += [claim for run in beyond.runs for claim in self._junction_claims(run, beyond)]
        release_s = signal.overlap_release_s or time_to_stand_s(self._plan, path.runs)
        return Overlap(sections, _lies(self._plan, claims), tuple(dict.fromkeys(claims)), release_s)

    def _station_crossing(self, run: Run) -> str | None:
        crossing = self._plan.crossing_at.get(run.start.node)
        return crossing.id if crossing and run.start.node not in self._line_joints else None

    def _times_to_crossings(self, runs: Sequence[Run], kind: RouteKind) -> dict[str, float]:
        ceiling_ms = metres_a_second(self._plan.trains.shunt_speed_kmh) if kind == "shunt" else float("inf")
        times: dict[str, float] = {}
        elapsed_s = 0.0
        for run in runs:
            if crossing := self._station_crossing(run):
                times.setdefault(crossing, elapsed_s)
            elapsed_s += run.length_m / min(run.speed_ms, ceiling_ms)
        return times

    def _next_signal(self, path: Path) -> str | None:
        if path.line:
            return path.line.sections[0] if path.line.has_blocks else None
        return path.exit if path.exit in self._plan.signals else None


def _exclusions(added: Mapping[str, Conditions]) -> dict[str, list[Claim]]:
    claims = defaultdict(list)
    for owner, conditions in added.items():
        for other in conditions.conflicts:
            for name in {owner, other}:
                claims[name].append(Claim(f"\0{owner}\0{other}", "excluded", name))
    return claims


def _lies(plan: Plan, claims: Iterable[Claim]) -> dict[str, Position]:
    return {
        claim.on: "reverse" if claim.way == "reverse" else "normal"
        for claim in claims
        if claim.use == "lie" and claim.on in plan.points
    }


def derive_conflicts(routes: Mapping[str, Route]) -> dict[str, list[str]]:
    """The pairs that the interlocking's locks keep apart, by the very test that it uses."""
    holders: dict[str, dict[Claim, set[str]]] = defaultdict(lambda: defaultdict(set))
    for route in routes.values():
        for claim in route.claims():
            holders[claim.on][claim].add(route.id)
    conflicts: dict[str, set[str]] = {name: set() for name in routes}
    for claims in holders.values():
        for one, other in (*combinations(claims, 2), *((claim, claim) for claim in claims)):
            if not compatible(one, other):
                for name in claims[one]:
                    conflicts[name] |= claims[other]
                for name in claims[other]:
                    conflicts[name] |= claims[one]
    return {name: sorted(others - {name}) for name, others in conflicts.items()}
