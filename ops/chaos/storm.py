"""A seed's run: a storm of faults and meddling over ordinary traffic, and then a calm."""

import heapq
import random
from collections.abc import Callable
from itertools import count

from blockpost.ops.chaos.actions import Action
from blockpost.ops.chaos.backend import Backend
from blockpost.ops.chaos.faults import FaultPlanner
from blockpost.ops.chaos.meddler import Meddler
from blockpost.ops.chaos.operators import Operators
from blockpost.ops.chaos.results import Run
from blockpost.ops.chaos.staff import Staff
from blockpost.ops.chaos.trial import Trial

RUN_S = 600.0
_STORMY_SHARE = 0.7


def run_storm(backend: Backend, seed: int, for_s: float = RUN_S, watch: Callable[[Run], None] | None = None) -> Run:
    """The backend must have traffic. The run lasts `for_s`, and longer if its trains have yet to finish."""
    trial = Trial(backend, f"seed {seed}", seed, watch)

    def script() -> None:
        _storm(trial, seed, round(for_s * _STORMY_SHARE, 3))
        trial.calm(until_s=for_s)

    return trial.conduct(script)


def _storm(trial: Trial, seed: int, until_s: float) -> None:
    faults = FaultPlanner(trial.station, random.Random(f"faults {seed}"))
    meddler = Meddler(trial.station, random.Random(f"meddler {seed}"), faults)
    staff = Staff(trial.station, random.Random(f"staff {seed}"))
    operators = Operators(trial.station, random.Random(f"operators {seed}"))
    agenda: list[tuple[float, int, Action]] = []
    order = count()
    trial.phase("storm")
    while (sight := trial.sight).at_s < until_s:
        for after_s, action in (*faults.plan(sight), *meddler.plan(sight), *staff.plan(sight), *operators.plan(sight)):
            heapq.heappush(agenda, (round(sight.at_s + after_s, 3), next(order), action))
        while agenda and agenda[0][0] <= trial.sight.at_s:
            trial.act(operators.at_a_panel(trial.sight, heapq.heappop(agenda)[-1]))
        trial.tick(min(agenda[0][0], until_s) if agenda else until_s)
