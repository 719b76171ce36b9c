"""Long runs of real processes: large stations, and memory under faults."""

import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import mean

from blockpost.ops.bench.figure import Figure
from blockpost.ops.bench.generator import large_station
from blockpost.ops.bench.live import cpu_s, family_of, pss_mb, running
from blockpost.ops.chaos.live.client import NoAnswerError, PanelClient
from blockpost.ops.chaos.live.launcher import LOG_FILE, complaints_in

_CABINET_SIZE = 250
_COUNT_EVERY_S = 15.0
_FAULT_EVERY_S = 3.0
_FAULTS = ("cut", "drop", "delay", "corrupt", "replay", "kill", "freeze")


def processes(minutes: float = 10, objects: int = 250) -> Iterator[Figure]:
    return _large("processes", f"{objects} objects, one process each", large_station(objects), minutes)


def cabinets(minutes: float = 10, objects: int = 3000) -> Iterator[Figure]:
    what = f"{objects} objects in cabinets of {_CABINET_SIZE}"
    return _large("cabinets", what, large_station(objects, _CABINET_SIZE), minutes)


def _large(name: str, what: str, text: str, minutes: float) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "station.toml").write_text(text)
        start = time.monotonic()
        with running(str(path)) as (supervisor, panel, state):
            yield Figure(f"{name}_ready_s", f"{what}: ready", time.monotonic() - start, "s")
            family, log = family_of(supervisor), state.path / LOG_FILE
            losses, warnings = _losses(panel.get("state")["objects"]), _warnings(log)
            before_s, start = sum(map(cpu_s, family)), time.monotonic()
            moving = mean(_moving_trains(panel, start + minutes * 60))
            cores = (sum(map(cpu_s, family)) - before_s) / (time.monotonic() - start)
            losses = _losses(panel.get("state")["objects"]) - losses
            yield Figure(f"{name}_losses", f"{what}: false link losses in {minutes:g} minutes of traffic", losses, "")
            yield Figure(f"{name}_warnings", f"{what}: alarms and other warnings", _warnings(log) - warnings, "")
            yield Figure(f"{name}_moving", f"{what}: trains on the move (mean)", moving, "")
            yield Figure(f"{name}_cores", f"{what}: all processes together", cores, "cores")


def _moving_trains(panel: PanelClient, until: float) -> Iterator[int]:
    """A station whose trains all stand would be too easy to keep up with."""
    while True:
        time.sleep(max(0.0, min(_COUNT_EVERY_S, until - time.monotonic())))
        yield sum(train["speed_kmh"] > 0 for train in panel.get("world")["trains"])
        if time.monotonic() >= until:
            return


def _warnings(log: Path) -> int:
    """They also tell of what is no object's link: a lost wire to the world, or a process that has restarted."""
    return len(complaints_in(log.read_text(errors="replace")))


def _losses(objects: dict[str, dict[str, int]]) -> int:
    return sum(seen["link_losses"] for seen in objects.values())


def memory(minutes: float = 30) -> Iterator[Figure]:
    """The services are never killed, so that anything they leak adds up. The first third fills their caches."""
    chance, sizes_mb = random.Random(0), []
    with running("demo") as (supervisor, panel, _):
        state = panel.get("state")
        services = [supervisor, *(seen["pid"] for seen in state["services"].values() if seen.get("pid"))]
        for _third in range(3):
            until = time.monotonic() + minutes * 20
            while time.monotonic() < until:
                fault = {"target": chance.choice(list(state["objects"])), "fault": chance.choice(_FAULTS), "for_s": 2}
                with suppress(NoAnswerError):
                    panel.post("faults", fault)
                time.sleep(_FAULT_EVERY_S)
            sizes_mb.append(sum(map(pss_mb, services)))
    what = f"demo with faults: the services' memory after {minutes:g} minutes, against that after {minutes / 3:.3g}"
    yield Figure("memory_ratio", what, sizes_mb[-1] / sizes_mb[0], "times")
