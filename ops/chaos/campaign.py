"""Runs seeds and scenarios in the simulator, on every core."""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

from blockpost.ops.chaos.results import Run
from blockpost.ops.chaos.scenario.runner import run_scenario
from blockpost.ops.chaos.scenario.script import Scenario
from blockpost.ops.chaos.simulated import Simulated
from blockpost.ops.chaos.storm import RUN_S, run_storm
from blockpost.topology.station import Station

Job = TypeVar("Job")


def simulate_seed(station: Station, seed: int, for_s: float = RUN_S) -> Run:
    return run_storm(Simulated(station, seed, traffic=True), seed, for_s)


def simulate_scenario(scenario: Scenario) -> Run:
    return run_scenario(Simulated(scenario.station, scenario.seed, traffic=scenario.traffic), scenario)


def simulate_seeds(station: Station, seeds: Sequence[int], for_s: float, jobs: int) -> Iterator[Run]:
    return _spread(partial(simulate_seed, station, for_s=for_s), seeds, jobs)


def simulate_scenarios(scenarios: Sequence[Scenario], jobs: int) -> Iterator[Run]:
    return _spread(simulate_scenario, scenarios, jobs)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _spread(work: Callable[[Job], Run], items: Sequence[Job], jobs: int) -> Iterator[Run]:
    """In order, so that the outcome does not depend on the number of cores."""
    if min(jobs, len(items)) <= 1:
        yield from map(work, items)
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(min(jobs, len(items)), multiprocessing.get_context("fork"), _prepare_worker)
    try:
        yield from pool.map(work, items)
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to deal with.
    gc.freeze()
