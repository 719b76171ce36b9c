"""The fault planner. Each seed has its own mix, so that rare combinations are common in some run."""

import math
import random
from collections.abc import Iterator, Sequence
from typing import Any

from blockpost.ops.chaos.actions import JOURNAL_FAULTS, Action
from blockpost.ops.chaos.backend import Sight
from blockpost.ops.chaos.moments import KINDS, TURNING, moments
from blockpost.protocol.commands import LINK_FAULTS
from blockpost.services.links import DISPATCHER, INTERLOCKING, SIGNALLER, WORLD
from blockpost.services.world.trackside import Trackside
from blockpost.topology.station import Station

Planned = tuple[float, Action]
"""What to do, and how long from now."""

_LINK = (*LINK_FAULTS, "partition")
_PROCESS = ("kill", "freeze", "restart", "clock_offset", "clock_drift", "timestamp_wrap")
_SHARES = ("drop", "duplicate", "reorder", "corrupt", "replay", "insert")
_RARE = {"journal_lost": 0.1, "journal_unwritable": 0.5, "trailed": 0.5, "loss_of_shunt": 3.0}
_MOST_DRIFT = 0.001
"""Ten times that of a poor crystal."""


class FaultPlanner:
    def __init__(self, station: Station, chance: random.Random) -> None:
        self._station = station
        self._chance = chance
        self._objects = list(station.plan.objects)
        placement = station.plan.placement
        paths = (path for name in self._objects for path in placement.paths(name, placement.calls[name][0]))
        self._paths = list(dict.fromkeys(paths))
        self._device_faults = {name: device.fault_names for name, device in Trackside(station).devices.items()}
        of_devices = dict.fromkeys(fault for faults in self._device_faults.values() for fault in faults)
        self._weights = {
            name: _RARE.get(name, 1.0) * chance.choice((0.02, 0.3, 1.0, 3.0))
            for name in (*_LINK, *_PROCESS, *JOURNAL_FAULTS, *of_devices)
        }
        self._mean_gap_s = between(chance, 4.0, 40.0)
        self._aims = {kind: chance.choice((0.2, 1.0, 4.0)) for kind in KINDS}
        self._shared = [line.id for line in station.lines.values() if line.beyond]
        self._turning: set[tuple[str, ...]] = set()
        self._due_at = chance.expovariate(1 / self._mean_gap_s)
        self._shunt_lost_until: dict[str, float] = {}

    def plan(self, sight: Sight) -> Iterator[Planned]:
        """Once a fault is due it lies in wait, for a while, for a moment of the kind that it has picked."""
        chance = self._chance
        yield from self._strike_at_a_turn(sight) if self._shared else ()
        if sight.at_s < self._due_at:
            return
        (wanted,) = chance.choices(KINDS, list(self._aims.values()))
        found = [moment for moment in moments(self._station, sight) if moment.kind == wanted]
        brief = wanted in ("setting", "mid-throw", "approaching", "releasing", "cancelling")
        if chance.random() > (0.5 if found and brief else 0.08 if found else 0.01):
            return
        self._due_at = sight.at_s + chance.expovariate(1 / self._mean_gap_s)
        objects = (*chance.choice(found).objects, *self._station.plan.apparatus) if found else self._objects
        for _ in range(chance.choice((1, 1, 1, 2, 2, 3))):
            yield from self.strike(sight, objects, chance.choice((0.0, chance.uniform(0, 0.25), chance.uniform(0, 3))))

    def _strike_at_a_turn(self, sight: Sight) -> Iterator[Planned]:
        """A change of direction is too brief and too rare to be left to chance."""
        chance, before = self._chance, self._turning
        turning = {tuple(sorted(one.objects)) for one in moments(self._station, sight) if one.kind == TURNING}
        self._turning = turning
        for sections in sorted(turning - before):
            if chance.random() < 0.5:
                name = chance.choice(("restart", "kill", "freeze", "crash_before_write", "crash_after_write"))
                target = self._centre_of(chance.choice(sections))
                yield chance.uniform(0, 0.5), {"fault": name, "target": target, **self._details(name)}

    def _centre_of(self, name: str) -> str:
        return self._station.part_of(name).plan.prefix + INTERLOCKING

    def _strike_between_stations(self, after_s: float) -> Iterator[Planned]:
        chance = self._chance
        target = chance.choice((*self._shared, *self._station.parts, DISPATCHER))
        names = ("kill", "freeze", "restart") if target == DISPATCHER else ("cut", chance.choice(list(LINK_FAULTS)))
        name = chance.choice(names)
        yield after_s, {"fault": name, "target": target, **self._details(name)}

    def strike(self, sight: Sight, objects: Sequence[str], after_s: float) -> Iterator[Planned]:
        """One fault, on one of these objects or on a process that they all depend on."""
        chance = self._chance
        if self._station.parts and chance.random() < 0.25:
            yield from self._strike_between_stations(after_s)
            return
        one = chance.choice(objects)
        (target,) = chance.choices((one, self._centre_of(one), WORLD, SIGNALLER), (40, 6, 1, 1))
        names = self._faults_of(target)
        (name,) = chance.choices(names, [self._weights[name] for name in names])
        fault: dict[str, Any] = {"fault": name, "target": target, **self._details(name)}
        if name == "partition":
            fault["target"] = chance.sample(self._objects, chance.randint(1, max(1, len(self._objects) // 2)))
        fault |= self._across_the_network(name, target)
        if name != "loss_of_shunt" or self._may_lose_shunt(target, sight.at_s + after_s, fault["for_s"]):
            yield after_s, fault

    def _across_the_network(self, name: str, target: str) -> dict[str, str]:
        """Where a station has them, some faults hit the target's whole host, and some just one path."""
        chance, placement = self._chance, self._station.plan.placement
        changes = {}
        if len(placement.hosts) > 1 and name in (*_LINK, "kill", "freeze", "restart") and chance.random() < 0.3:
            changes["target"] = placement.seats[target].host
        if name in _LINK and len(self._paths) > 1 and chance.random() < 0.5:
            changes["path"] = chance.choice(self._paths)
        return changes

    def _faults_of(self, target: str) -> Sequence[str]:
        if target in self._station.centres:
            return *_LINK, *_PROCESS, *JOURNAL_FAULTS * 3
        if target in (WORLD, SIGNALLER):
            return "kill", "freeze", *(LINK_FAULTS if target == WORLD else ())
        return *_LINK, *_PROCESS, *self._device_faults[target] * 3

    def _details(self, name: str) -> dict[str, Any]:
        chance = self._chance
        if name in _LINK:
            return self._link_details(name)
        match name:
            case "restart":
                return {"for_s": between(chance, 0.02, 0.5)}
            case "clock_offset" | "timestamp_wrap":
                scale = chance.choice((-1, 1, 100_000)) if name == "clock_offset" else 1
                return {"for_s": between(chance, 0.02, 3.0), "amount": scale * between(chance, 0.5, 30.0)}
            case "clock_drift":
                return {"for_s": between(chance, 30.0, 300.0), "amount": chance.choice((-1, 1)) * _MOST_DRIFT}
            case "crash_before_write" | "crash_after_write":
                return {"for_s": between(chance, 0.02, 10.0), "amount": chance.randint(1, 4)}
            case "loss_of_shunt":
                return {"for_s": round(chance.uniform(0.04, 0.98) * self._station.plan.timing.clear_s, 3)}
            case "blade_gap":
                return {"for_s": between(chance, 1.0, 60.0), "amount": chance.choice((2, 4, 6))}
            case "trailed":
                return {"if_safe": True}
            case "stuck_barrier" | "lights_out" | "obstructed":
                return {"for_s": between(chance, 5.0, 90.0)}
        lasting = name not in _PROCESS and name not in JOURNAL_FAULTS and chance.random() < 0.1
        return {"for_s": between(chance, 150.0, 400.0) if lasting else between(chance, 0.2, 30.0)}

    def _link_details(self, name: str) -> dict[str, Any]:
        chance, max_age_s = self._chance, self._station.plan.timing.max_age_s
        details: dict[str, Any] = {"for_s": between(chance, 0.2, 30.0)}
        if not name.startswith("cut_"):
            details["way"] = chance.choice(("up", "down", "both"))
        if name in _SHARES:
            details["amount"] = round(chance.uniform(0.05, 0.9), 2)
        elif name in ("delay", "jitter", "flapping"):
            details["amount"] = min(60.0, between(chance, 0.2 * max_age_s, 6 * max_age_s))
        return details

    def _may_lose_shunt(self, section: str, from_s: float, for_s: float) -> bool:
        """Two losses that ran together could outlast T2, which is outside the promise."""
        if from_s < self._shunt_lost_until.get(section, 0.0):
            return False
        self._shunt_lost_until[section] = from_s + for_s + 2 * self._station.plan.stop_bound_s
        return True


def between(chance: random.Random, least: float, most: float) -> float:
    """Short and long are equally likely: the logarithm is uniform."""
    return round(math.exp(chance.uniform(math.log(least), math.log(most))), 3)
