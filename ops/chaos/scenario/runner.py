"""Plays a scenario against any backend."""

from collections.abc import Callable

from blockpost.ops.chaos.backend import Backend
from blockpost.ops.chaos.results import Run
from blockpost.ops.chaos.scenario.conditions import describe, found_instead, holds
from blockpost.ops.chaos.scenario.script import Condition, Scenario, Step
from blockpost.ops.chaos.trial import Trial

_WHEN_WITHIN_S = 600.0
_ORDER_WITHIN_S = 1200.0
_EXPECT_WITHIN_S = 1.0
_LOOK_CLOSELY_S = 5.0


def run_scenario(backend: Backend, scenario: Scenario, watch: Callable[[Run], None] | None = None) -> Run:
    """The backend must have the scenario's station, with or without traffic as the scenario says."""
    trial = Trial(backend, scenario.name, scenario.seed, watch)

    def script() -> None:
        trial.phase("script")
        for step in scenario.steps:
            _play(trial, step)
        trial.wait_until(scenario.for_s)
        if scenario.calm:
            trial.calm(traffic=scenario.traffic)

    return trial.conduct(script)


def _play(trial: Trial, step: Step) -> None:
    trial.wait_until(step.at_s or 0.0)
    if step.when:
        _await(trial, step, step.when, _WHEN_WITHIN_S)
    trial.wait_until(trial.sight.at_s + step.after_s)
    if step.action:
        _act(trial, step)
    if step.expect:
        _await(trial, step, step.expect, _EXPECT_WITHIN_S if step.within_s is None else step.within_s)
        since = trial.sight.at_s
        while trial.sight.at_s < round(since + step.hold_s, 3):
            if not holds(step.expect, sight := trial.tick(round(since + step.hold_s, 3))):
                held = f"held for only {sight.at_s - since:.2f} s of {step.hold_s:g}"
                _fail(trial, step, f"{describe(step.expect)} {held}; found {found_instead(step.expect, sight)}")
    if step.order:
        _await_order(trial, step)


def _await_order(trial: Trial, step: Step) -> None:
    routes, wanted, deadline = trial.station.routes, list(step.order), trial.sight.at_s + _ORDER_WITHIN_S
    signals = {routes[name].entry for name in wanted}
    while (found := [name for name in trial.signalled if routes[name].entry in signals]) != wanted:
        if found != wanted[: len(found)] or trial.sight.at_s >= deadline:
            _fail(trial, step, f"the order of routes was to be {', '.join(wanted)}; found {', '.join(found) or 'none'}")
        trial.tick()


def _act(trial: Trial, step: Step) -> None:
    assert step.action is not None
    reply, name = trial.act(step.action), step.action.get("do") or step.action["fault"]
    if reply is None or step.refused is None:
        return
    if reply.accepted and step.refused:
        _fail(trial, step, f"{name} was accepted, and should have been refused")
    if not reply.accepted and not (step.refused is True or (step.refused and step.refused in reply.reason)):
        _fail(trial, step, f"{name} was refused{f', but not for {step.refused}' * bool(step.refused)}: {reply.reason}")


def _await(trial: Trial, step: Step, condition: Condition, within_s: float) -> None:
    deadline = round(trial.sight.at_s + within_s, 3)
    while not holds(condition, sight := trial.sight):
        if sight.at_s >= deadline:
            missed = f"{describe(condition)} did not come within {within_s:g} s"
            _fail(trial, step, f"{missed}; found {found_instead(condition, sight)}")
        trial.tick(deadline, closely=within_s <= _LOOK_CLOSELY_S)


def _fail(trial: Trial, step: Step, text: str) -> None:
    trial.fail(f"line {step.line}: {text}" if step.line else text)
