"""One live run from start to end: its state folder, its processes, and what is to be said of it."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from blockpost.ops.chaos.backend import Backend, BackendError
from blockpost.ops.chaos.live import stand_ins
from blockpost.ops.chaos.live.backend import Live
from blockpost.ops.chaos.live.client import PanelClient
from blockpost.ops.chaos.live.launcher import Process, launched
from blockpost.ops.chaos.report.case import Case
from blockpost.ops.chaos.results import Run
from blockpost.ops.chaos.scenario.shrink import scenario_of, scenario_text
from blockpost.ops.live.launch import login_url
from blockpost.ops.live.state_folder import StateFolder
from blockpost.topology.station import Station

STEPS_FILE = "scenario.toml"
_LAST_LOOK_S = 1.0
"""A run that is ending by itself at its limit is not to be taken for one cut short."""

Watch = Callable[[Run], None]
Play = Callable[[Backend, Watch], Run]


class _OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class Job:
    station: Station
    source: str
    """The station's bundled name or path."""
    play: Play
    traffic: bool = True
    limit_s: float = math.inf
    """After this, it no longer waits for trains to finish."""


@dataclass(frozen=True)
class Outcome:
    case: Case
    latest_look_s: float
    folder: Path | None
    """If it has been kept."""


class Session:
    def __init__(self, flags: Sequence[str], *, keep: bool, say: Callable[[str], None], watch: Watch) -> None:
        """`flags` are passed on to `run`."""
        self.interrupted_by: str | None = None
        """Set it, as from a signal handler, to end the run at its next look."""
        self._flags = flags
        self._keep = keep
        self._say = say
        self._watch = watch

    def conduct(self, job: Job) -> Outcome:
        """Raises `BackendError` if the station never starts."""
        folder = Path(tempfile.mkdtemp(prefix="blockpost-chaos-"))
        arguments = [*self._flags, *([] if job.traffic else ["--no-traffic"]), "--", job.source]
        try:
            with launched(arguments, folder, self._check) as supervisor:
                case, latest_look_s = self._play(job, folder, supervisor)
        except BackendError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if case.run.passed and not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
            return Outcome(case, latest_look_s, None)
        if not case.run.passed:
            _save_steps(job, case.run, folder)
        return Outcome(case, latest_look_s, folder)

    def _check(self, supervisor: Process | None = None) -> None:
        if self.interrupted_by:
            raise BackendError(f"interrupted by {self.interrupted_by}")
        if supervisor and supervisor.poll() is not None:
            raise BackendError(f"the station's supervisor ended, with status {supervisor.returncode}")

    def _play(self, job: Job, folder: Path, supervisor: Process) -> tuple[Case, float]:
        announced = StateFolder(folder).announcement()
        self._say(f"Watch it at {login_url(announced['url'], announced['tokens']['viewer'])}")
        with ExitStack() as stack:
            urls = {"": announced["url"], **announced["station_panels"]}
            own = {name: stack.enter_context(closing(PanelClient(at, announced["token"]))) for name, at in urls.items()}
            live = Live(job.station, own.pop(""), lambda: self._check(supervisor), own)
            run, cut_short = self._until_limit(job, live)
        remarks = [*stand_ins.remark_on(run.steps), *_remark_on_load(job.station, live.latest_look_s)]
        if run.passed and run.calm_at_s is not None and not run.faults:
            remarks.append("No fault fell in this run. Try a longer `--for`, or another `--seed`.")
        if cut_short:
            remarks.append(
                f"Every link returned, but at {run.seconds:.0f} s the trains had yet to finish, so a stall "
                "(property 6) is not ruled out. `--overtime inf` waits for them."
            )
        return Case(run, job.station, tuple(remarks), cut_short), live.latest_look_s

    def _until_limit(self, job: Job, live: Live) -> tuple[Run, bool]:
        """A link that stays down is a stall, and soon shown to be one, so that is always waited for."""

        def watch(run: Run) -> None:
            self._watch(run)
            if (
                run.calm_at_s is not None
                and run.seconds > job.limit_s + _LAST_LOOK_S
                and run.passed
                and _is_linked(live)
            ):
                raise _OutOfTimeError(run)

        try:
            return job.play(live, watch), False
        except _OutOfTimeError as error:
            return error.args[0], True


def _is_linked(live: Live) -> bool:
    believed = live.believed()
    ends = (
        believed["interlocking"],
        live.physical()["world"],
        *believed["objects"].values(),
        *believed["stations"].values(),
    )
    return all(end["link"] == "up" for end in ends)


def _remark_on_load(station: Station, latest_look_s: float) -> list[str]:
    if latest_look_s < station.plan.timing.heartbeat_s:
        return []
    return [
        f"The machine was busy: one look at the station came {latest_look_s:.2f} s late, and the load average is "
        f"{os.getloadavg()[0]:.1f} on {os.cpu_count()} cores. Times to stop may be too long by that much."
    ]


def _save_steps(job: Job, run: Run, folder: Path) -> None:
    """If the simulator fails on them too, the machine was not to blame."""
    source = str(Path(job.source).resolve()) if Path(job.source).is_file() else job.source
    scenario = replace(scenario_of(run, job.station, source), traffic=job.traffic)
    with suppress(OSError):
        (folder / STEPS_FILE).write_text(scenario_text(scenario), encoding="utf-8")
