"""The [modes] table: each mode's own strands, or a standard program with its names filled in."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

from pydantic import ValidationError

from blockpost.topology.file.profiles import bundled
from blockpost.topology.file.schema import ModeEntry, StationFile, StrandEntry
from blockpost.topology.modes import Mode, ModeStep, Strand
from blockpost.topology.plan import Plan
from blockpost.topology.problems import KeyPath, Problem, suggest
from blockpost.topology.route import Route

_NAME = re.compile(r"\{(\w+)\}")


def check_programs(file: StationFile) -> Iterator[Problem]:
    for name, entry in file.modes.items():
        where: KeyPath = ("modes", name)
        if (entry.program is None) == (not entry.strands):
            yield Problem(where, f"mode {name!r} needs either a `program` or `strands`", "Give one of the two.")
        elif entry.program:
            yield from _check_program(where, entry.program, entry)
        else:
            yield from _check_strands(where, entry)


def _check_strands(where: KeyPath, entry: ModeEntry) -> Iterator[Problem]:
    if entry.given:
        yield Problem((*where, "with"), "`with` fills in a `program`, and this mode has `strands`", "Remove it.")
    for step in (step for strand in entry.strands for step in strand.steps):
        if step.when == "always" and step.after_s:
            cause = f"the step for {step.route!r} waits for no train, so `after_s` has nothing to count from"
            yield Problem((*where, "strands"), cause, 'Remove `after_s`, or `when = "always"`.')


def _check_program(where: KeyPath, name: str, entry: ModeEntry) -> Iterator[Problem]:
    programs = bundled("programs")
    if name not in programs:
        remedy = suggest(name, programs, f"The programs are: {', '.join(programs)}.")
        yield Problem((*where, "program"), f"unknown program {name!r}", remedy)
    elif set(entry.given) != (names := set(_NAME.findall(str(programs[name]["strands"])))):
        yield Problem((*where, "with"), f"program {name!r} takes other names", f"Give: {', '.join(sorted(names))}.")
    else:
        try:
            _strands(entry)
        except ValidationError as error:
            cause = f"program {name!r} cannot take {str(error.errors()[0]['input'])[:80]!r}"
            yield Problem((*where, "with"), cause, "Give routes by their ids, and a count as a number from 1 to 20.")


def modes_of(file: StationFile, prefix: str) -> dict[str, Mode]:
    return {prefix + name: _mode(prefix, name, entry) for name, entry in file.modes.items()}


def _mode(prefix: str, name: str, entry: ModeEntry) -> Mode:
    strands: list[Strand] = []
    for strand in _strands(entry):
        repeated = (step for step in strand.steps for _ in range(step.times))
        steps = tuple(ModeStep(prefix + step.route, step.when, step.after_s, step.stables) for step in repeated)
        groups = [(step,) for step in steps] if strand.order == "together" else [steps]
        strands += (Strand(group, strict=strand.order != "in_turn") for group in groups)
    once = entry.once or bool(entry.program and bundled("programs")[entry.program].get("once"))
    return Mode(prefix + name, entry.label or name, tuple(strands), once, entry.usual, entry.call_on_after_s)


def _strands(entry: ModeEntry) -> list[StrandEntry]:
    if entry.program is None:
        return entry.strands
    return [
        StrandEntry.model_validate(
            {**strand, "steps": [one for step in strand["steps"] for one in _filled(step, entry)]}
        )
        for strand in bundled("programs")[entry.program]["strands"]
    ]


def _filled(step: Mapping[str, Any], entry: ModeEntry) -> list[dict[str, Any]]:
    names = {key: _NAME.fullmatch(str(value)) for key, value in step.items()}
    filled = {key: entry.given[name[1]] if name else step[key] for key, name in names.items()}
    routes = filled["route"] if isinstance(filled["route"], list) else [filled["route"]]
    return [{**filled, "route": route} for route in routes]


def check_modes(plan: Plan, routes: Mapping[str, Route]) -> Iterator[Problem]:
    for name, mode in plan.modes.items():
        where: KeyPath = ("modes", name)
        for route in (route for route in mode.routes if route not in routes):
            remedy = suggest(route, routes, "`blockpost routes` lists them.")
            yield Problem(where, f"mode {name!r} asks for {route!r}, which is no route", remedy)
        if plan.options.control == "separate":
            yield Problem(where, "a mode throws no points by itself (S1)", 'Set `control = "route"`.')
        if name in routes:
            yield Problem(where, f"duplicate id {name!r}: it is already a route", "Rename the mode.")
        yield from _check_call_on(where, plan, mode, routes)
    yield from _check_usual(plan, routes)


def _check_call_on(where: KeyPath, plan: Plan, mode: Mode, routes: Mapping[str, Route]) -> Iterator[Problem]:
    if not mode.call_on_after_s:
        return
    fleeted = [step.route for strand in mode.strands for step in strand.steps if step.when == "always"]
    if not fleeted:
        yield Problem(where, f"mode {mode.id!r} has no `always` step to call on at (M12)", "Remove `call_on_after_s`.")
    elif not any(plan.signals[signal].call_on for signal in _signals(fleeted, routes)):
        cause = f"no signal of mode {mode.id!r} has a call-on lamp at an `always` step"
        yield Problem(where, cause, "Give one `call_on = true`.")


def _check_usual(plan: Plan, routes: Mapping[str, Route]) -> Iterator[Problem]:
    for one, other in combinations((mode for mode in plan.modes.values() if mode.usual), 2):
        shared = sorted(_signals(one.routes, routes) & _signals(other.routes, routes))
        if shared and one.once == other.once:
            cause = f"modes {one.id!r} and {other.id!r} are both usual, and both work {', '.join(shared)} (M11)"
            yield Problem(("modes", other.id, "usual"), cause, "Make only one of them usual.")


def _signals(names: Iterable[str], routes: Mapping[str, Route]) -> set[str]:
    return {routes[name].entry for name in names if name in routes}
