"""Makes a scenario of a run that failed, and takes out every step that the failure does not need."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from blockpost.ops.chaos.results import Run
from blockpost.ops.chaos.scenario.file import step_from
from blockpost.ops.chaos.scenario.script import Scenario, Step
from blockpost.topology.station import Station

Replay = Callable[[Sequence[Scenario]], Sequence[Run]]
"""Runs several scenarios, perhaps at once."""

_AFTERMATH_S = 30.0


def scenario_of(run: Run, station: Station, station_source: str) -> Scenario:
    """In the simulator, it repeats the run exactly. Once steps are gone, the rest may be refused."""
    steps = tuple(step_from({**table, "refused": "maybe"}) for table in run.steps)
    calm = run.calm_at_s is not None
    for_s = run.calm_at_s or math.ceil(run.seconds + _AFTERMATH_S)
    return Scenario(run.name, station, station_source, steps, run.findings[0].text, run.seed, True, for_s, calm)


def shrink(scenario: Scenario, failed: Run, replay: Replay, *, tries: int, at_once: int = 1) -> Scenario:
    """Takes out half of the steps, then quarters and so on, for as long as it fails in the same way."""
    size = len(scenario.steps)
    while size and tries > 0:
        size, end, before = math.ceil(size / 2), len(scenario.steps), len(scenario.steps)
        while end > 0 and tries > 0:
            ends = range(end, 0, -size)[:at_once]
            fewer = [replace(scenario, steps=(*scenario.steps[: max(0, e - size)], *scenario.steps[e:])) for e in ends]
            tries, end = tries - len(fewer), ends[-1] - size
            for cut_at, candidate, run in zip(ends, fewer, replay(fewer), strict=True):
                if _kind(run) == _kind(failed):
                    scenario = _ending_with(candidate, run)
                    end = min(cut_at - size, len(scenario.steps))
                    break
        if size == 1 and len(scenario.steps) == before:
            break
    return scenario


def _kind(run: Run) -> object:
    return [finding.property for finding in run.findings[:1]]


def _ending_with(scenario: Scenario, run: Run) -> Scenario:
    finding = run.findings[0]
    if run.calm_at_s is not None:
        return replace(scenario, about=finding.text)
    steps = tuple(step for step in scenario.steps if (step.at_s or 0.0) <= finding.at_s)
    return replace(scenario, about=finding.text, steps=steps, for_s=math.ceil(finding.at_s + _AFTERMATH_S), calm=False)


def scenario_text(scenario: Scenario) -> str:
    heading = {
        "format": 1,
        "name": scenario.name,
        "about": scenario.about,
        "station": scenario.station_source,
        **{key: getattr(scenario, key) for key in ("seed", "traffic", "for_s", "calm")},
    }
    return "\n[[step]]\n".join(map(_lines, (heading, *map(_table, scenario.steps))))


def _table(step: Step) -> Mapping[str, Any]:
    return {"at_s": step.at_s, **(step.action or {}), "refused": "maybe"}


def _lines(table: Mapping[str, Any]) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())
