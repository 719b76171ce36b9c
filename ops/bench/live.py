"""Figures from a station of real processes. They are read from /proc, so they need Linux."""

import os
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from blockpost.ops.bench.figure import Figure
from blockpost.ops.chaos.live.client import PanelClient
from blockpost.ops.chaos.live.launcher import launched
from blockpost.ops.errors import UserError
from blockpost.ops.live.state_folder import StateFolder

_SETTLING_S = 15.0
"""The crossings open in this time."""
_IDLE_S = 20.0
_PATIENCE_S = 60.0
_ROUTE, _SIGNAL, _TRACK, _POINTS = "N-N1", "N", "1P", "1"


@contextmanager
def running(station: str, *flags: str) -> Iterator[tuple[int, PanelClient, StateFolder]]:
    """Yields its supervisor's process id, its panel and its state folder."""
    with tempfile.TemporaryDirectory() as folder:
        state = StateFolder(Path(folder))
        with launched([station, *flags], state.path, lambda: None) as supervisor:
            run = state.announcement()
            with closing(PanelClient(run["url"], run["token"])) as panel:
                yield supervisor.pid, panel, state


def family_of(supervisor: int) -> list[int]:
    return [supervisor, *map(int, Path(f"/proc/{supervisor}/task/{supervisor}/children").read_text().split())]


def _time_until(happened: Callable[[], object], what: str) -> float:
    start = time.monotonic()
    while not happened():
        if time.monotonic() - start > _PATIENCE_S:
            raise UserError(f"gave up waiting for {what}; the machine may be too busy to measure")
        time.sleep(0.005)
    return time.monotonic() - start


def start_up() -> Iterator[Figure]:
    start = time.monotonic()
    with running("demo") as (_, panel, _):
        yield Figure("ready_s", "demo, from the command to `ready`", time.monotonic() - start, "s")
        moving_s = _time_until(lambda: any(train["speed_kmh"] for train in panel.get("world")["trains"]), "a train")
        yield Figure("first_train_s", "demo, from `ready` to a moving train", moving_s, "s")


def footprint() -> Iterator[Figure]:
    with running("demo", "--no-traffic") as (supervisor, panel, _):
        time.sleep(_SETTLING_S)
        family = family_of(supervisor)
        before_s, start = sum(map(cpu_s, family)), time.monotonic()
        time.sleep(_IDLE_S)
        cores = (sum(map(cpu_s, family)) - before_s) / (time.monotonic() - start)
        yield Figure("idle_cores", "demo, all processes together when idle", cores, "cores")
        largest_mb = max(pss_mb(seen["pid"]) for seen in panel.get("state")["objects"].values())
        yield Figure("field_actor_mb", "demo, the largest field actor (PSS)", largest_mb, "MB")


def cpu_s(pid: int) -> float:
    """The scheduler's own count, since each process uses too little for clock ticks to show."""
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def pss_mb(pid: int) -> float:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) * 1024 / 1e6


def time_to_stop() -> Iterator[Figure]:
    targets, failures = (_SIGNAL, _TRACK, _POINTS, "interlocking"), ("kill", "freeze", "cut_up", "cut_down")
    with running("loop", "--no-traffic") as (_, panel, _):
        times_s = [_fail(panel, target, failure) for target in targets for failure in failures]
    yield Figure("stop_s", f"loop, the longest of {len(times_s)} failures to put the lamp to stop", max(times_s), "s")


def _fail(panel: PanelClient, target: str, failure: str) -> float:
    def proceeds() -> bool:
        return bool(panel.get("world")["signals"][_SIGNAL]["proceed"])

    _time_until(lambda: panel.post("commands", {"do": "set_route", "route": _ROUTE}).accepted and proceeds(), "a route")
    state = panel.get("state")
    pid = (state["objects"].get(target) or state[target])["pid"]
    start = time.monotonic()
    if failure.startswith("cut"):
        panel.post("faults", {"target": target, "fault": failure})
    else:
        os.kill(pid, signal.SIGKILL if failure == "kill" else signal.SIGSTOP)
    _time_until(lambda: not proceeds(), "the signal to drop")
    taken_s = time.monotonic() - start
    if failure == "freeze":
        os.kill(pid, signal.SIGCONT)
    panel.post("faults", {"target": target, "fault": "none"})
    time.sleep(2)  # For every link that the failure has doomed to close.
    return taken_s
