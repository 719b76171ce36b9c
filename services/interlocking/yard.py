"""The interlocking's whole state. The rules that change it are in the modules beside this one."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from blockpost.protocol.commands import Precaution
from blockpost.protocol.messages import Authority, LineReport, NeighbourOrder, NeighbourStatus, Way
from blockpost.services.interlocking.agenda import Agenda
from blockpost.services.interlocking.believed.apparatus import BelievedApparatus
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.believed.crossings import LevelCrossing
from blockpost.services.interlocking.believed.fitting import Fitting, Refit
from blockpost.services.interlocking.believed.next_station import NextStation
from blockpost.services.interlocking.believed.points import PointMachine
from blockpost.services.interlocking.believed.signals import ControlledSignal
from blockpost.services.interlocking.believed.tracks import BlockSection, Change, Track
from blockpost.services.interlocking.ledger import Ledger
from blockpost.services.interlocking.locks import Locks
from blockpost.services.interlocking.passage import Passage
from blockpost.services.interlocking.rule import Rules
from blockpost.services.interlocking.working import Countdown, Working
from blockpost.services.links import WORLD
from blockpost.topology.plan import Control
from blockpost.topology.route import Route
from blockpost.topology.station import Station

Lowered = Literal[
    "to_clear",  # its signal is clear, or has all its other conditions met
    "at_stop",  # for a call-on, an authority, a route that passes it or a darkening
]


@dataclass
class Granted:
    """An authority in force (R14)."""

    authority: Authority
    route: str | None
    lapses_at: float


class Yard:
    def __init__(
        self,
        station: Station,
        now: float,
        trailed: Collection[str],
        observer: Callable[[Track, Change], None],
        work_route: Callable[[str], None],
    ) -> None:
        plan = station.plan
        self.station = station
        self.timing = plan.timing
        self.ledger = ledger = Ledger(now)
        self.clock = ledger.clock
        self.epoch_offset_s = 0.0
        """From the clock to the time of day. It only ever labels things."""
        self.skew_s = plan.stop_bound_s - plan.options.hold_s
        """Reports of one event can arrive this far apart."""
        self.locks = Locks(ledger)
        self.rules = Rules()
        self.agenda = Agenda(ledger)
        self._work_route = work_route

        clear_s = plan.timing.clear_s
        self.blocks = {name: BlockSection(block, ledger, clear_s, observer) for name, block in plan.blocks.items()}
        self.tracks = {name: self.blocks.get(name) or Track(name, ledger, clear_s, observer) for name in plan.sections}
        self.points = {name: PointMachine(p, ledger, trailed=name in trailed) for name, p in plan.points.items()}
        self.signals = {name: ControlledSignal(signal, ledger) for name, signal in plan.signals.items()}
        self.crossings = {name: LevelCrossing(crossing, ledger) for name, crossing in plan.crossings.items()}
        self.apparatus = {name: BelievedApparatus(item, ledger) for name, item in plan.apparatus.items()}
        self.neighbour = Believed[NeighbourOrder, NeighbourStatus](WORLD, ledger, NeighbourOrder())
        self.next_stations = {join.centre: NextStation(join.centre, ledger) for join in plan.joins.values()}
        self.peers: dict[str, Believed[Any, Any]] = {
            **self.signals,
            **self.points,
            **self.tracks,
            **self.crossings,
            **self.apparatus,
            WORLD: self.neighbour,
            **self.next_stations,
        }
        for name, item in plan.objects.items():
            self.peers[name].fitting = Fitting(item.driver)
        self.refits: dict[str, Refit] = {}
        """L12: the changes of device that are under way."""
        self.points_in: dict[str, list[PointMachine]] = defaultdict(list)
        for machine in self.points.values():
            self.points_in[machine.section].append(machine)

        self.workings: dict[str, Working] = {}
        self.directions: dict[str, Way | None] = {
            name: None if line.way == "both" else line.way for name, line in station.lines.items()
        }
        for name in station.lines:
            ledger.touch(name)
        self.authorities: dict[str, Granted] = {}
        self.quarantined: dict[str, None] = {}
        """L10: sections that are locked because the journal could not say whether they were."""
        self.quarantine_release: Countdown | None = None
        self.given_up: dict[str, str] = {}
        """R2: the alarm of each route whose last setting failed."""
        self.precautions: dict[str, dict[Precaution, str]] = {}
        """By object, each with who imposed it."""
        self.held_until: dict[tuple[str, str], float] = {}
        """By object and button."""
        self.cranks: tuple[str, ...] = ()
        self.barred: tuple[str, ...] = ()
        self.arms_lowered: dict[str, Lowered] = {}
        """M1, M2: why a train stop is down, by its signal or block."""
        self.staffs_out: dict[str, str] = {}
        """D2: by line, with who withdrew it."""
        self.control: Control = plan.part.control if plan.part else "local"
        self.journal_writable = True
        self.sealed_actions = 0

    def workings_over(self, section: str) -> list[Working]:
        """Those that still hold it, as path, overlap or fouling section."""
        holders = self.locks.holders(section, "path", "berth", "overlap", "clear")
        return [self.workings[holder] for holder in holders if holder in self.workings]

    def departures_onto(self, line: str) -> list[Working]:
        return [working for working in self.workings_near(line) if working.route.line == line and working.held]

    def workings_near(self, name: str) -> list[Working]:
        """Those that it can bear on."""
        return [self.workings[key] for key in self.agenda.watching(name) if key in self.workings]

    def bearing_on(self, route: Route) -> tuple[str, ...]:
        line = self.station.lines[route.line].sections if route.line else ()
        return (*route.concerns, *line, *self.apparatus, *self.next_stations)

    def far_end(self, line: str) -> LineReport | None:
        """What the next station says of a line that the two share, while it is heard."""
        join = self.station.plan.joins.get(line)
        status = self.next_stations[join.centre].status if join else None
        return status.lines.get(join.line) if status and join else None

    def new_passage(self, route: Route) -> Passage:
        tracks = [self.tracks[section] for section in route.sections]
        return Passage(self.tracks[route.rear], tracks, may_end_occupied=route.may_end_occupied)

    def open_working(self, route: Route, by: str, held: Iterable[str], *, overlap: bool) -> Working:
        passage = self.new_passage(route)
        steps = {step.section: step for step in route.steps if step.section in held}
        working = self.workings[route.id] = Working(route, by, passage, steps, overlap and bool(route.overlap))
        for step in steps.values():
            self.locks.take(route.id, step.claims)
        if route.overlap and overlap:
            self.locks.take(route.id, route.overlap.claims)
        self.agenda.add(route.id, self._work_route, route.id, self.bearing_on(route))
        for rule in self.rules["opened"]:
            rule.opened(working)
        self.save(working)
        return working

    def free(self, working: Working, sections: Iterable[str], *, overlap: bool = False) -> None:
        """The one place where a route's locks end."""
        for section in list(sections):
            self.locks.give_up(working.id, working.held.pop(section).claims)
        if overlap and working.overlap_held and working.route.overlap:
            working.overlap_held = False
            self.locks.give_up(working.id, working.route.overlap.claims)
        if working.held or working.overlap_held:
            self.save(working)
        else:
            del self.workings[working.id]
            self.agenda.remove(working.id)
            self.ledger.save(working.key, None)
            self._touch(working)

    def save(self, working: Working) -> None:
        self.ledger.save(working.key, working.record())
        self._touch(working)

    def _touch(self, working: Working) -> None:
        self.ledger.touch(working.id)
        if working.route.line:
            self.ledger.touch(working.route.line)
