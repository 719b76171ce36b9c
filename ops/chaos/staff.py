"""The other people of a railway, each at their worst: station staff, a crossing's attendant, and drivers.

What they leave on is lifted by the automatic signaller.
"""

import random
from collections.abc import Callable, Iterator, Mapping

from blockpost.ops.chaos.actions import Action
from blockpost.ops.chaos.backend import Sight
from blockpost.ops.chaos.faults import Planned, between
from blockpost.topology.graph import OTHER_WAY
from blockpost.topology.station import Station

_SEALED = {"reason": "meddling", "if_safe": True}
_REPEAT_S = 0.7
"""Of a held button, whose lease is a second."""
_ASLEEP_UNPROTECTED = 0.1
"""How often a driver is let sleep with no code in the cab."""

_Habit = Callable[[Sight], Iterator[Planned]]


class Staff:
    def __init__(self, station: Station, chance: random.Random) -> None:
        plan = station.plan
        self._station, self._plan, self._chance = station, plan, chance
        self._tracks = [name for name, item in plan.sections.items() if item.plain and name not in station.line_of]
        self._zones = [zone.id for zone in plan.apparatus_of("warning")]
        self._call_ons = [route for route in station.routes.values() if plan.signals[route.entry].call_on]
        needs: Mapping[_Habit, object] = {
            self._ask_for_a_signal: plan.signals,
            self._cut_out: plan.points,
            self._crank: plan.points,
            self._fence: self._tracks,
            self._send_workers_out: self._zones,
            self._call_on: self._call_ons,
            self._tidy_up: True,
            self._take_a_precaution: plan.crossings,
            self._hold_a_button: plan.crossings,
            self._fail_as_a_driver: True,
            self._work_a_cab: True,
        }
        self._habits = {habit: chance.choice((0.1, 1.0, 3.0)) for habit, needed in needs.items() if needed}
        self._habits[self._fail_as_a_driver] *= 2
        self._mean_gap_s = between(chance, 8.0, 80.0)
        self._due_at = chance.expovariate(1 / self._mean_gap_s)

    def plan(self, sight: Sight) -> Iterator[Planned]:
        if sight.at_s >= self._due_at:
            self._due_at = sight.at_s + self._chance.expovariate(1 / self._mean_gap_s)
            (habit,) = self._chance.choices(list(self._habits), list(self._habits.values()))
            yield from habit(sight)

    # In the station

    def _ask_for_a_signal(self, sight: Sight) -> Iterator[Planned]:
        yield 0.0, {"do": "clear_signal", "signal": self._chance.choice(list(self._plan.signals)), "if_safe": True}

    def _cut_out(self, sight: Sight) -> Iterator[Planned]:
        key = "throat" if self._plan.throats and self._chance.random() < 0.5 else "points"
        name = self._chance.choice(list(self._plan.throats if key == "throat" else self._plan.points))
        yield from self._for_a_while({"do": "cut_out", key: name}, "cut_out", name)

    def _crank(self, sight: Sight) -> Iterator[Planned]:
        """The crank may be taken back with the blades half way."""
        name, lie = self._mostly_free(sight, list(self._plan.points)), self._chance.choice(list(OTHER_WAY))
        yield from self._for_a_while({"do": "release_crank", "points": name, **_SEALED}, "crank", name)
        yield 1.5, {"do": "crank_points", "points": name, "to": lie, "if_safe": True}

    def _fence(self, sight: Sight) -> Iterator[Planned]:
        name = self._mostly_free(sight, self._tracks)
        yield from self._for_a_while({"do": "fence", "track": name}, "fence", name)

    def _send_workers_out(self, sight: Sight) -> Iterator[Planned]:
        name = self._chance.choice(self._zones)
        yield from self._for_a_while({"do": "warn_workers", "zone": name}, "workers", name)

    def _call_on(self, sight: Sight) -> Iterator[Planned]:
        """For a train that waits, if there is one, and over the points as they lie."""
        waited_at = {train["stands_at"] for train in sight.physical["trains"]}
        lie_of = {name: seen["position"] for name, seen in sight.physical["points"].items()}
        at_stop = [route for route in self._call_ons if not sight.device(route.entry).get("proceed")]
        routes = [route for route in at_stop if route.entry in waited_at] or at_stop or self._call_ons
        route = self._chance.choice([one for one in routes if one.points.items() <= lie_of.items()] or routes)
        yield 0.0, {"do": "call_on", "route": route.id, **_SEALED}
        yield from self._holding(route.entry, "call_on")

    def _tidy_up(self, sight: Sight) -> Iterator[Planned]:
        yield 0.0, {"do": self._chance.choice(("clear_latches", "acknowledge"))}
        for name in (name for name, seen in sight.believed["objects"].items() if seen.get("vanished")):
            yield 0.0, {"do": "reset_section", "section": name, **_SEALED}

    # At a crossing

    def _take_a_precaution(self, sight: Sight) -> Iterator[Planned]:
        name = self._chance.choice(list(self._plan.crossings))
        command, precaution = self._chance.choice(
            (("close_crossing", "closed"), ("silence_bell", "bell_silenced"), ("protect_crossing", "protected"))
        )
        action = {"do": command, "crossing": name, **({} if precaution == "closed" else _SEALED)}
        if precaution == "protected" and self._chance.random() < 0.5:
            yield 0.0, action
            yield from self._holding(name, "open", self._plan.timing.emergency_release_s)
        else:
            yield from self._for_a_while(action, precaution, name)

    def _hold_a_button(self, sight: Sight) -> Iterator[Planned]:
        name = self._chance.choice(list(self._plan.crossings))
        crossing = self._plan.crossings[name]
        if crossing.closed_by == "crew" and self._chance.random() < 0.5:
            way = self._chance.choice(self._station.signalled_at(name))
            yield 0.0, {"do": "press_crew_button", "crossing": name, "way": way}
        else:
            yield from self._holding(name, self._chance.choice(("open", "hold_barriers")[: 1 + crossing.barriers]))

    # On the footplate

    def _fail_as_a_driver(self, sight: Sight) -> Iterator[Planned]:
        chance, driver = self._chance, self._chance.choice(("asleep", "speeding"))
        anywhere = driver == "speeding" or chance.random() < _ASLEEP_UNPROTECTED
        moving = (train for train in sight.physical["trains"] if train["speed_kmh"])
        if trains := [train["id"] for train in moving if anywhere or train["cab"]["signal"] != "white"]:
            action = {"do": "set_driver", "train": chance.choice(trains), "driver": driver}
            yield 0.0, {**action, "for_s": between(chance, 10.0, 120.0)}

    def _work_a_cab(self, sight: Sight) -> Iterator[Planned]:
        """Someone takes the vigilance handle, and may well press it too late."""
        if trains := sight.physical["trains"]:
            train, after_s = self._chance.choice(trains)["id"], 0.0
            for action in ("take", "press", "reset", "give_back"):
                yield after_s, {"do": "work_cab", "train": train, "action": action}
                after_s += between(self._chance, 1.0, 15.0)

    def _mostly_free(self, sight: Sight, names: list[str]) -> str:
        free = [name for name in names if not sight.believed["objects"][name].get("locked")]
        return self._chance.choice(free if free and self._chance.random() < 0.8 else names)

    def _for_a_while(self, action: Action, precaution: str, name: str) -> Iterator[Planned]:
        yield 0.0, action
        if self._chance.random() < 0.7:
            yield between(self._chance, 2.0, 35.0), {"do": "lift", "precaution": precaution, "object": name}

    def _holding(self, name: str, button: str, after_s: float = 0.0) -> Iterator[Planned]:
        """It is let go, or just no longer repeated, as when a panel is lost."""
        hold, times = {"do": "hold", "object": name, "button": button}, round(between(self._chance, 3.0, 50.0))
        yield from ((after_s + n * _REPEAT_S, {**hold, "if_safe": True}) for n in range(1, times))
        if self._chance.random() < 0.5:
            yield after_s + times * _REPEAT_S, {**hold, "held": False}
