"""The operators of a line and of a metro, at their worst: control, consent, key staffs, modes and darkening."""

import random
from collections.abc import Callable, Iterator, Mapping

from blockpost.ops.chaos.actions import Action, subject_of
from blockpost.ops.chaos.backend import Sight
from blockpost.ops.chaos.faults import Planned, between
from blockpost.topology.station import Station

_SEALED = {"reason": "meddling", "if_safe": True}
_WRONG_PANEL = 0.1

_Habit = Callable[[Sight], Iterator[Planned]]


class Operators:
    def __init__(self, station: Station, chance: random.Random) -> None:
        self._station, self._chance = station, chance
        self._shared = [line for line in station.lines.values() if line.beyond]
        self._blocked = [line.id for line in station.lines.values() if line.has_blocks]
        needs: Mapping[_Habit, object] = {
            self._take_control: station.parts,
            self._work_a_line: self._shared,
            self._withdraw_a_staff: self._shared,
            self._seal_a_change: self._shared,
            self._ask_from_both_ends: self._shared,
            self._switch_a_mode: station.plan.modes,
            self._darken: station.plan.options.speed_codes and self._blocked,
            self._ignore_the_signals: station.plan.apparatus_of("train_stop"),
        }
        self._habits = {habit: chance.choice((0.3, 1.0, 3.0)) for habit, needed in needs.items() if needed}
        if self._darken in self._habits and self._ignore_the_signals in self._habits:
            # M4 leaves only the speed codes, which a heedless driver cuts out. To darken for one is never safe.
            del self._habits[chance.choice((self._darken, self._ignore_the_signals))]
        self._mean_gap_s = between(chance, 12.0, 80.0)
        self._due_at = chance.expovariate(1 / self._mean_gap_s)

    def plan(self, sight: Sight) -> Iterator[Planned]:
        if self._habits and sight.at_s >= self._due_at:
            self._due_at = sight.at_s + self._chance.expovariate(1 / self._mean_gap_s)
            (habit,) = self._chance.choices(list(self._habits), list(self._habits.values()))
            yield from habit(sight)

    def at_a_panel(self, sight: Sight, action: Action) -> Action:
        """A command goes to the station's own panel unless the dispatcher has control, and now and then the other."""
        if "do" not in action or "at_station" in action:
            return action
        name = subject_of(action).partition("/")[0]
        if name not in self._station.parts:
            return action
        is_local = sight.believed["stations"][name]["control"] != "dispatcher"
        return {**action, "at_station": name} if is_local != (self._chance.random() < _WRONG_PANEL) else action

    def _take_control(self, sight: Sight) -> Iterator[Planned]:
        name = self._chance.choice(list(self._station.parts))
        if self._chance.random() < 0.7:
            yield 0.0, {"do": "seize_control", "at_station": name, "reason": "meddling"}
        else:
            yield 0.0, {"do": "hand_over", "station": name}
        yield between(self._chance, 10.0, 200.0), {"do": "hand_over", "at_station": name}

    def _work_a_line(self, sight: Sight) -> Iterator[Planned]:
        """It may well confirm the arrival of a train that is still on the line."""
        line = self._chance.choice([line for line in self._shared if not line.has_blocks] or self._shared)
        for action in self._chance.sample(("consent", "confirm_arrival", "return_consent"), 2):
            for end in (line.id, line.beyond):
                yield self._chance.uniform(0, 1), {"do": "work_line", "line": end, "action": action}

    def _withdraw_a_staff(self, sight: Sight) -> Iterator[Planned]:
        staff = {"do": "key_staff", "line": self._chance.choice(list(self._station.lines))}
        yield 0.0, {**staff, "out": True}
        if self._chance.random() < 0.7:
            yield between(self._chance, 2.0, 35.0), {**staff, "out": False}

    def _seal_a_change(self, sight: Sight) -> Iterator[Planned]:
        line = self._chance.choice(self._shared)
        yield 0.0, {"do": "change_direction", "line": line.id, "to": "out", **_SEALED}
        yield between(self._chance, 0.1, 5.0), {"do": "change_direction", "line": line.beyond, "to": "in", **_SEALED}

    def _ask_from_both_ends(self, sight: Sight) -> Iterator[Planned]:
        line = self._chance.choice(self._shared)
        for end in (line.id, line.beyond):
            if routes := [route.id for route in self._station.routes.values() if route.line == end]:
                setting = {"do": "set_route", "route": self._chance.choice(routes), "if_safe": True}
                yield self._chance.uniform(0, 0.3), setting

    def _switch_a_mode(self, sight: Sight) -> Iterator[Planned]:
        """A standing mode mostly has the way cleared for it."""
        modes = self._station.plan.modes
        mode = self._chance.choice(list(modes.values()))
        if not mode.once and self._chance.random() < 0.8:
            standing = (other for other in modes.values() if not other.once and other is not mode)
            yield from ((0.0, {"do": "set_mode", "mode": other.id, "on": False}) for other in standing)
        yield 0.1, {"do": "set_mode", "mode": mode.id, "on": self._chance.random() < 0.9}

    def _darken(self, sight: Sight) -> Iterator[Planned]:
        line = self._chance.choice(self._blocked)
        yield 0.0, {"do": "darken_blocks", "line": line, "reason": "meddling"}
        if self._chance.random() < 0.5:
            yield between(self._chance, 2.0, 35.0), {"do": "lift", "precaution": "dark", "object": line}

    def _ignore_the_signals(self, sight: Sight) -> Iterator[Planned]:
        if trains := [train["id"] for train in sight.physical["trains"] if train["speed_kmh"]]:
            action = {"do": "set_driver", "train": self._chance.choice(trains), "driver": "heedless"}
            yield 0.0, {**action, "for_s": between(self._chance, 15.0, 90.0)}
