"""Finds what is wrong with the steps of a scenario, before any of them runs."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

from blockpost.ops.chaos.actions import INNER_FAULTS, JOURNAL_FAULTS, SHORTHANDS, faults_of
from blockpost.ops.chaos.process_faults import MAX_DRIFT
from blockpost.ops.chaos.scenario.conditions import BOUNDS, SUBJECTS
from blockpost.protocol.commands import (
    COMMANDS,
    LINK_FAULTS,
    PROCESS_FAULTS,
    WORLD_COMMANDS,
    Fault,
    RefusedError,
    parse_command,
)
from blockpost.protocol.keys import Nonces
from blockpost.services.link_faults import LinkFaults
from blockpost.services.links import DISPATCHER, INTERLOCKING, SIGNALLER, WORLD
from blockpost.services.world.trackside import Trackside
from blockpost.topology.placement import MQTT_PATH, ZMQ_PATHS
from blockpost.topology.problems import KeyPath, Problem, suggest
from blockpost.topology.station import Station

Table = Mapping[str, Any]
Problems = Iterator[Problem]

_LONGEST_S = 86_400
_TYPES: Mapping[str, Callable[[Any], bool]] = {
    "text": lambda value: isinstance(value, str),
    "true or false": lambda value: isinstance(value, bool),
    "true, false or text": lambda value: isinstance(value, bool | str),
    "a whole number": lambda value: type(value) is int,
    "a number": lambda value: type(value) in (int, float) and abs(value) < 1e9,
    "seconds": lambda value: type(value) in (int, float) and 0 <= value <= _LONGEST_S,
    "a table": lambda value: isinstance(value, dict) and bool(value),
    "a list of tables": lambda value: isinstance(value, list) and all(isinstance(item, dict) for item in value),
    "an id or a list of ids": lambda value: (
        isinstance(value, str) or (isinstance(value, list) and bool(value) and all(isinstance(v, str) for v in value))
    ),
    "a list of ids": lambda value: isinstance(value, list) and bool(value) and all(isinstance(v, str) for v in value),
    "up, down or both": lambda value: value in ("up", "down", "both"),
    "zmq, zmq2 or mqtt": lambda value: value in (*ZMQ_PATHS, MQTT_PATH),
    "anything": lambda value: True,
}
_HINTS = {"seconds": f"Give a number from 0 to {_LONGEST_S}.", "text": 'Put it in quotes, such as "1".'}

STEP_KEYS = {
    "at_s": "seconds",
    "when": "a table",
    "after_s": "seconds",
    "refused": "true, false or text",
    "expect": "a table",
    "within_s": "seconds",
    "hold_s": "seconds",
    "order": "a list of ids",
}
_FAULT_KEYS = {
    "fault": "text",
    "target": "an id or a list of ids",
    "for_s": "seconds",
    "way": "up, down or both",
    "amount": "a number",
    "path": "zmq, zmq2 or mqtt",
}
_GUARD = {"if_safe": "true or false"}
_COMMANDS = {name: kind for name, kind in {**COMMANDS, **WORLD_COMMANDS}.items() if name not in ("fault", "confirm")}

_TRACK = ("occupied", "reading", "locked", "locked_by", "releasing", "vanished", "code", "stabled")
_SIGNAL = ("aspect", "proceed", "authority", "call_on", "call_on_for", "call_on_by")
_BELIEVED = {
    "track": _TRACK,
    "signal": _SIGNAL,
    "block": (*_TRACK, *_SIGNAL, "direction"),
    "points": ("position", "moving", "trailed", "locked", "locked_by"),
    "crossing": ("closed", "warning", "barrier", "health", "white", "train_signal", "authority"),
}
_OF_APPARATUS = ("state",)
_SOMETIMES = ("call_on", "excused")
"""A device's view has these only while they are so."""
_FIELDS = {
    "route": ("state", "signal", "sections", "overlap", "release_in_s", "held_by_objects", "alarm"),
    "train": (
        "sections",
        "speed_kmh",
        "next_signal",
        "distance_m",
        "stands_at",
        "past_stop",
        "mode",
        "engine",
        "journeys",
        "called_on",
        "wrecked",
        "driver",
        "cab_signal",
        "cab_lamp",
        "cab_whistle",
        "cab_brake",
        "cab_limit_kmh",
    ),
    "line": ("direction", "state", "sealed", "next_station", "staff_out"),
    "station": ("link", "control"),
}


def check_keys(where: KeyPath, table: Table, known: Mapping[str, str]) -> Problems:
    for key, value in table.items():
        if key not in known:
            remedy = suggest(key, known, f"The keys here are: {', '.join(known)}.")
            yield Problem((*where, key), f"unknown key {key[:80]!r}", remedy)
        elif not _TYPES[known[key]](value):
            yield Problem((*where, key), f"{key} must be {known[key]}", _HINTS.get(known[key], "Change its value."))


class StepChecker:
    def __init__(self, station: Station, *, traffic: bool) -> None:
        plan = station.plan
        self._station = station
        self._devices = Trackside(station).devices
        self._between = (*station.parts, *(line.id for line in station.lines.values() if line.beyond))
        """These stand for links, and have no process."""
        self._processes = (
            *plan.objects,
            *station.centres,
            *([DISPATCHER] if station.parts else []),
            *self._between,
            WORLD,
            *([SIGNALLER] if traffic else []),
            *plan.placement.groups,
        )
        others = (*station.lines, *plan.modes, *station.centres)
        self._named: Mapping[str, tuple[str, Collection[str]]] = {
            "route": ("route", station.routes),
            "points": ("points", plan.points),
            "entry": ("signal", plan.signals),
            "signal": ("signal", (*plan.signals, *plan.blocks, *plan.crossings)),
            "section": ("section", plan.sections),
            "track": ("section", plan.sections),
            "throat": ("throat", plan.throats),
            "zone": ("zone", [zone.id for zone in plan.apparatus_of("warning")]),
            "crossing": ("crossing", plan.crossings),
            "object": ("object", (*plan.objects, *plan.throats, *station.routes, *others)),
            "sections": ("section", plan.sections),
            "at": ("place to start", (*station.lines, *station.berths)),
            "physical": ("object", plan.objects),
            "believed": ("object", (*plan.objects, INTERLOCKING)),
            "line": ("line", station.lines),
            "station": ("station", station.parts),
            "at_station": ("station", station.parts),
        }

    def problems(self, where: KeyPath, step: Table) -> Problems:
        if "do" in step and "fault" in step:
            yield Problem(where, "a step has either 'do' or 'fault'", "Make two steps of it.")
        elif "do" in step:
            yield from self._command(where, step)
        elif "fault" in step:
            yield from self._fault(where, step)
        else:
            yield from check_keys(where, step, {**STEP_KEYS, "do": "text", "fault": "text"})
        for key, needs in (("within_s", ["expect"]), ("hold_s", ["expect"]), ("refused", ["do", "fault"])):
            if key in step and step.keys().isdisjoint(needs):
                yield Problem((*where, key), f"{key} means nothing without {' or '.join(needs)}", "Add or remove one.")
        for name in step["order"] if _TYPES["a list of ids"](step.get("order")) else ():
            yield from _unknown((*where, "order"), name, "route", self._station.routes)
        for key in ("when", "expect"):
            if isinstance(step.get(key), dict):
                yield from self._condition((*where, key), step[key])

    def _command(self, where: KeyPath, step: Table) -> Problems:
        if unknown := list(_unknown((*where, "do"), str(step["do"]), "command", _COMMANDS)):
            yield from unknown
            return
        own = {"do": "text", **{item.name: "anything" for item in fields(_COMMANDS[step["do"]])}}
        yield from check_keys(where, step, {**own, **STEP_KEYS, **_GUARD, "at_station": "text"})
        try:
            parse_command({key: value for key, value in step.items() if key in own}, _COMMANDS)
        except RefusedError as refusal:
            yield Problem(where, str(refusal), f"Its keys are: {', '.join(own)}. Ids go in quotes.")
        else:
            yield from self._names(where, step)
            if "mode" in step:
                yield from _unknown((*where, "mode"), step["mode"], "mode", self._station.plan.modes)
            if "reason" in own and not step.get("reason"):
                yield Problem(where, f"{step['do']} is sealed, and needs a reason (R12)", 'Add: reason = "..."')

    def _fault(self, where: KeyPath, step: Table) -> Problems:
        if problems := list(check_keys(where, step, {**_FAULT_KEYS, **STEP_KEYS, **_GUARD})):
            yield from problems
        elif "target" not in step:
            yield Problem(where, "the fault has no target", 'Add a line such as: target = "interlocking"')
        else:
            for fault in faults_of(step):
                found = [*_unknown((*where, "target"), fault.target, "target", self._processes)]
                found = found or [*_unknown((*where, "fault"), step["fault"], "fault", self._faults_of(fault.target))]
                yield from found or _amounts(where, fault)

    def _faults_of(self, target: str) -> list[str]:
        if target in self._station.plan.placement.groups:
            return [*LINK_FAULTS, *SHORTHANDS, *PROCESS_FAULTS, "none"]
        if target in self._between:
            return [*LINK_FAULTS, "partition", "none"]
        own = self._devices[target].fault_names if target in self._devices else ()
        inner = (name for name in INNER_FAULTS if target in self._station.centres or name not in JOURNAL_FAULTS)
        links = (*LINK_FAULTS, *SHORTHANDS) if target not in (SIGNALLER, DISPATCHER) else ("restart",)
        return [*own, *links, *PROCESS_FAULTS, *inner, "none"]

    def _condition(self, where: KeyPath, condition: Table) -> Problems:
        subject = {key: condition[key] for key in SUBJECTS if key in condition}
        if len(subject) > 1 or len(subject) == len(condition):
            example = '{ physical = "N", proceed = false }'
            yield Problem(where, "a condition names one subject and what it must be", f"For example: {example}")
            return
        problems = [*check_keys(where, subject, dict.fromkeys(SUBJECTS, "text"))] or [*self._names(where, subject)]
        if problems:
            yield from problems
            return
        yield from check_keys(
            where, condition, dict.fromkeys((*(subject or SUBJECTS), *self._fields(subject)), "anything")
        )
        for key, value in condition.items():
            if isinstance(value, dict):
                yield from check_keys((*where, key), value, dict.fromkeys(BOUNDS, "a number"))

    def _fields(self, subject: Table) -> Collection[str]:
        if "physical" in subject:
            return (*self._devices[subject["physical"]].view(), "faults", *_SOMETIMES)
        if "believed" in subject:
            item = self._station.plan.objects.get(subject["believed"])
            if item is None:
                return "link", "alarm", "ready", "sealed_actions"
            return "link", "alarm", "precautions", "latched", *_BELIEVED.get(item.object_kind, _OF_APPARATUS)
        return _FIELDS[next(iter(subject))] if subject else ("trains_completed",)

    def _names(self, where: KeyPath, table: Table) -> Problems:
        for key, (what, known) in self._named.items():
            names = table.get(key, [])
            for name in [names] if isinstance(names, str) else names:
                yield from _unknown((*where, key), name, what, known)


def _unknown(where: KeyPath, name: str, what: str, known: Collection[str]) -> Problems:
    if name not in known:
        choices = ", ".join(list(known)[:40]) + (", ..." if len(known) > 40 else "")
        yield Problem(where, f"unknown {what} {name[:80]!r}", suggest(name, known, f"It can be: {choices or 'none'}."))


def _amounts(where: KeyPath, fault: Fault) -> Problems:
    try:
        fault.until(0.0)
        if fault.fault in LINK_FAULTS:
            LinkFaults([fault.target], Nonces(b"")).inject(0.0, fault)
        elif fault.fault == "clock_drift" and abs(fault.amount or 0.0) > MAX_DRIFT:
            raise RefusedError(f"the 'amount' of clock_drift is a share, from -{MAX_DRIFT} to {MAX_DRIFT}")
    except RefusedError as refusal:
        yield Problem(where, str(refusal), "Change its value.")
