"""Trains wait for each other even on a quiet day, so delay is measured against the same traffic left alone."""

from collections.abc import Sequence

from blockpost.ops.chaos.campaign import simulate_scenarios
from blockpost.ops.chaos.report.case import Case
from blockpost.ops.chaos.results import Run
from blockpost.ops.chaos.scenario.script import Scenario

_ONE_IN = 10
_MOST = 10
_LONGEST_S = 1800.0


def undisturbed(cases: Sequence[Case], jobs: int) -> list[Run]:
    """A few of the storms again in virtual time, with no steps. A scenario's trains are its own, and have no twin."""
    storms = [case for case in cases if _is_storm(case.run) and case.run.trains_completed][::_ONE_IN][:_MOST]
    quiet = [
        Scenario(run.name, case.station, "", (), seed=run.seed, traffic=True, for_s=min(run.seconds, _LONGEST_S))
        for case in storms
        for run in [case.run]
    ]
    return list(simulate_scenarios(quiet, jobs))


def _is_storm(run: Run) -> bool:
    return any(entry.kind == "phase" and entry.what == "storm" for entry in run.timeline)
