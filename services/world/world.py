"""The physical railway, as a pure state machine: trains run, and the trackside answers to its wires."""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

from blockpost.protocol.link import NEVER
from blockpost.services.actor import Note
from blockpost.services.world.cab import Cab
from blockpost.services.world.driving import AT_THE_SIGNAL_M, Drivers, heeds, mode_after
from blockpost.services.world.footplate import work_cab
from blockpost.services.world.radio import Radio
from blockpost.services.world.speed_cab import SpeedCab
from blockpost.services.world.trackside import Trackside
from blockpost.services.world.train import Span, Train
from blockpost.services.world.tripping import arm_against, fixed_stop_against
from blockpost.topology.graph import Run
from blockpost.topology.station import Station

STEP_S = 0.1
_LONGEST_CATCH_UP_S = 0.5
"""If the world's own process is held up for longer, its trains lose the time rather than leap."""
_STEPS_A_GLANCE = 5
_DWELL_S = 15.0
_CLEARED_AWAY_S = 60.0
_KEPT_VIOLATIONS = 50
_BY_HAND_S = 15.0
"""For how long the interlocking is told that a train has been placed or lifted."""


@dataclass(frozen=True)
class Violation:
    property: int
    """Its number in the manual's list of what must never happen."""
    text: str
    objects: tuple[str, ...]


class Judge(Protocol):
    def look(self, now: float, *, stepped: bool) -> float:
        """Called after each step of the trains, and whenever a device may have changed. Returns when to call again."""


class World:
    def __init__(self, station: Station, now: float) -> None:
        self.station = station
        self.plan, self.line_of = station.plan, station.line_of
        self.trackside = Trackside(station)
        self.radio = Radio()
        self.drivers = Drivers(self.trackside, self.radio)
        self.trains: dict[str, Train] = {}
        self.cabs: dict[str, Cab] = {}
        self.cranks: tuple[str, ...] = ()
        self.now = now
        self.trains_completed = 0
        self.violations: deque[Violation] = deque(maxlen=_KEPT_VIOLATIONS)
        self.notes: list[Note] = []
        self.occupants: dict[int, list[tuple[Train, Span]]] = {}
        self.entered: list[tuple[Train, Run]] = []
        """The runs that trains' heads have come onto in this step."""
        self.derailed: list[tuple[Train, str]] = []
        """The trains that have run out of road in this step, and where."""
        self.judge: Judge | None = None
        self._judge_at = NEVER
        self._occupied: set[str] = set()
        self._cab_due_at: dict[str, float] = {}
        self._by_hand_until: dict[str, float] = {}
        self._step_at = now
        self._steps = self._changes_seen = 0

    def deadline(self) -> float:
        busy = self.trains or self.trackside.in_motion
        return min(self._step_at if busy else NEVER, self.trackside.deadline(), self._judge_at)

    def advance(self, now: float) -> None:
        self.now = now
        self.trackside.expire(now)
        if not self.trains and not self.trackside.in_motion:
            self._step_at = now + STEP_S
        self._step_at = max(self._step_at, now - _LONGEST_CATCH_UP_S)
        while now >= self._step_at:
            self._step_at += STEP_S
            self.trackside.move(STEP_S)
            self._move_trains()
            self._be_judged(now, stepped=True)
            self.entered, self.derailed = [], []
        self._be_judged(now, stepped=False)

    def _move_trains(self) -> None:
        """While no device changes, a driver at a stand looks up only now and then."""
        self._steps += 1
        alert = self.trackside.changes != self._changes_seen or self._steps % _STEPS_A_GLANCE == 0
        self._changes_seen, moved = self.trackside.changes, False
        self.radio.call_overrun_trains(self.trains.values())
        for train in list(self.trains.values()):
            if alert or self.now >= self._cab_due_at[train.id]:
                self._work_cab(train)
            if train.speed_ms or alert:
                self._run(train)
                moved = True
            else:
                train.standing_s += STEP_S
        if moved:
            self.locate_trains()

    def _work_cab(self, train: Train) -> None:
        cab = self.cabs[train.id]
        was_braking = cab.braking
        self._cab_due_at[train.id] = work_cab(self.now, train, cab, self.trackside, self.occupants)
        if cab.braking and not was_braking:
            self.notes.append(Note(f"train {train.id}", f"emergency brake: {cab.braking}", "warning", "C5"))

    def _be_judged(self, now: float, *, stepped: bool) -> None:
        if self.judge:
            self._judge_at = self.judge.look(now, stepped=stepped)

    def add(self, train: Train) -> None:
        cab = SpeedCab(train.id) if self.plan.options.speed_codes else Cab(train.id)
        self.trains[train.id], self.cabs[train.id], self._cab_due_at[train.id] = train, cab, self.now
        self._handle(train)
        self.trackside.changes += 1
        self.locate_trains()

    def remove(self, train: Train, why: str) -> None:
        self.radio.finish(train)
        del self.trains[train.id], self.cabs[train.id], self._cab_due_at[train.id]
        self._handle(train)
        self.trackside.changes += 1
        self.notes.append(Note(f"train {train.id}", why))
        self.locate_trains()

    def _handle(self, train: Train) -> None:
        self._by_hand_until |= dict.fromkeys(train.sections, self.now + _BY_HAND_S)

    def by_hand(self) -> tuple[str, ...]:
        """S12: where a train has lately been placed or lifted."""
        if self._by_hand_until:
            self._by_hand_until = {name: until for name, until in self._by_hand_until.items() if self.now < until}
        return tuple(self._by_hand_until)

    def give_out_cranks(self, cranks: tuple[str, ...]) -> None:
        """S3: cranking stops when the crank is taken back."""
        for name in (name for name in self.cranks if name not in cranks):
            self.trackside.blades[name].cranked_to = None
            self.trackside.disturb(name)
        self.cranks = cranks

    def report(self, violation: Violation) -> None:
        self.violations.append(violation)
        self.notes.append(Note("world", f"safety violation: {violation.text}", "error"))

    def locate_trains(self) -> None:
        self.occupants = {}
        occupied = set()
        for train in self.trains.values():
            for span in train.spans():
                self.occupants.setdefault(span.run.track, []).append((train, span))
                occupied.add(span.run.section)
        for section in sorted(occupied ^ self._occupied):
            self.trackside.rails[section].has_train = section in occupied
            self.trackside.disturb(section)
        self._occupied = occupied

    def _run(self, train: Train) -> None:
        figures, cab = self.station.plan.trains, self.cabs[train.id]
        held = train.wrecked or cab.braking
        wanted = (
            0.0
            if held
            else min(cab.ceiling_ms, self.drivers.permitted_speed(train, self.occupants, STEP_S, cab.signal))
        )
        slowest = train.speed_ms - figures.braking_ms2 * STEP_S
        train.speed_ms = max(slowest, min(wanted, train.speed_ms + figures.acceleration_ms2 * STEP_S))
        if train.speed_ms == 0:
            train.standing_s += STEP_S
            self._stand(train)
            return
        train.standing_s = 0.0
        train.head_m += train.speed_ms * STEP_S
        self._trip(train, fixed_stop_against(self.trackside, train, train.speed_ms * STEP_S))
        while train.head_m > train.runs[-1].length_m and self._cross_node(train):
            pass
        if train.has_left:
            self.trains_completed += 1
            self.remove(train, f"has left by {train.runs[-1].end.node}")
        else:
            train.drop_passed_runs()

    def _cross_node(self, train: Train) -> bool:
        last = train.runs[-1]
        onward, node = self.trackside.way_on(last), last.end.node
        if onward is not None:
            train.head_m -= last.length_m
            train.runs.append(onward)
            self.entered.append((train, onward))
            self.trackside.changes += 1
            self._trip(train, arm_against(self.trackside, onward))
            self._pass_signals(train, last, onward)
            return True
        end = self.station.plan.ends.get(node)
        if end is None or end.kind == "buffer":
            train.head_m = last.length_m
            train.wreck()
            self.derailed.append((train, node))
        return False

    def _trip(self, train: Train, by: str | None) -> None:
        if by and not self.cabs[train.id].braking:
            self.cabs[train.id].brake(f"tripped by {by} (M1)")
            self.notes.append(Note(f"train {train.id}", f"tripped by {by}", "warning", "M1"))

    def _pass_signals(self, train: Train, rear: Run, run: Run) -> None:
        posts = [post for post in self.trackside.posts.get(run.id, ()) if heeds(train.mode, post)]
        if posts:
            self.radio.finish(train)
        if guard := self.trackside.guards.get(run.id):
            self.radio.use_up(train, guard[0].id)
        for post in posts:
            name, aspect = post.lights.id, post.proceed
            train.mode = mode_after(train.mode, post, aspect, engine=train.engine)
            if aspect or self.trackside.lets_by_in_the_dark(post, rear):
                self.cabs[train.id].forget_red()
                continue
            train.past_stop, train.called_on = name, post.lights.calls_on
            if not train.called_on and not self.radio.authority(train, name, to_pass=True):
                train.ran_away = train.has_lapsed
                self.notes.append(Note(f"train {train.id}", f"has overrun {name}", "warning", "R14"))

    def _stand(self, train: Train) -> None:
        if train.wrecked:
            if train.standing_s >= _CLEARED_AWAY_S:
                self.remove(train, "has been cleared away")
            return
        self._press_crew_button(train)
        head = train.runs[-1]
        if train.standing_s >= self.plan.trains.dwell_s and self.drivers.is_to_call_at(train, head):
            train.called_at = head.section
        post, last, distance_m = self.drivers.next_signal(train)
        if post is None and last.end.node in self.plan.points:
            train.called_on = False  # The road that it was called onto has gone, so it now needs an authority.
        at_buffer = post is None and last.end.node in self.station.plan.ends
        if distance_m > AT_THE_SIGNAL_M or not (post or at_buffer):
            return
        if train.past_stop:
            self.radio.finish(train)
            self.trackside.changes += 1
        if at_buffer and train.standing_s >= _DWELL_S:
            self._end_journey(train, last.end.node)

    def _press_crew_button(self, train: Train) -> None:
        """X7: the crew of a train that stands at a crossing's signal does this until it shows white."""
        head = train.runs[-1]
        onward = self.trackside.way_on(head) if head.length_m - train.head_m <= AT_THE_SIGNAL_M else None
        if onward and (guard := self.trackside.guards.get(onward.id)) and train.driver != "asleep":
            road, way = guard
            if road.by_crew and road.train_signal(way) == "red" and f"button_{way}" not in road.inputs():
                road.press(way)
                self.trackside.disturb(road.id)

    def _end_journey(self, train: Train, buffer: str) -> None:
        self.trains_completed += 1
        train.journeys += 1
        berth = self.station.berths.get(buffer)
        if berth and berth.fits(train.length_m):
            train.reverse(self.station.plan.graph)
            self.trackside.changes += 1
            self.notes.append(Note(f"train {train.id}", f"has arrived at {buffer} and reverses"))
        else:
            self.remove(train, f"has arrived at {buffer}, where no signal can take it out, and is stabled")
