"""`blockpost chaos`: a seed or scenarios, against real processes and sockets."""

import math
import shlex
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.chaos.backend import BackendError
from blockpost.ops.chaos.live import stand_ins
from blockpost.ops.chaos.live.session import STEPS_FILE, Job, Outcome, Session
from blockpost.ops.chaos.results import Entry, Run, summary
from blockpost.ops.chaos.scenario.file import load_scenario
from blockpost.ops.chaos.scenario.runner import run_scenario
from blockpost.ops.chaos.scenario.script import Scenario
from blockpost.ops.chaos.storm import RUN_S, run_storm
from blockpost.ops.cli.common import AsJson, print_json
from blockpost.ops.cli.reports import JunitFile, ReportFile, Reports
from blockpost.ops.cli.running import TransportName
from blockpost.ops.cli.simulate import OptionalStation, Scenarios, print_outcome, say_all_is_simulated
from blockpost.ops.errors import UserError
from blockpost.ops.live.logs import printable
from blockpost.topology.devices.simulating import all_simulated
from blockpost.topology.load import load_station

_PROGRESS_EVERY_S = 15.0


def chaos(
    station: OptionalStation = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Chooses the faults. [default: 1]")] = None,
    for_s: Annotated[
        float | None,
        typer.Option("--for", metavar="SECONDS", min=1, max=86_400, help=f"How long to run. [default: {RUN_S:g}]"),
    ] = None,
    overtime_s: Annotated[
        float | None,
        typer.Option(
            "--overtime", metavar="SECONDS", min=0, help="How much longer trains may take to finish. [default: --for]"
        ),
    ] = None,
    scenarios: Scenarios = None,
    transport: Annotated[TransportName | None, typer.Option(help="As for `run`.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="mqtt://HOST:PORT", help="As for `run`.")] = None,
    broker_ca: Annotated[Path | None, typer.Option(metavar="FILE", help="As for `run`.")] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Keep the state folder even if the run passes.")] = False,
    report: ReportFile = None,
    junit: JunitFile = None,
    as_json: AsJson = False,
) -> None:
    """Start a station of real processes, break its links, processes and devices, and judge its safety."""
    if scenarios and (seed, for_s, overtime_s) != (None, None, None):
        raise typer.BadParameter("a scenario has its own seed and length; leave out --seed, --for and --overtime")
    if any(math.isnan(seconds or 0.0) for seconds in (for_s, overtime_s)):
        raise typer.BadParameter("--for and --overtime take a number of seconds")
    if scenarios:
        jobs = [_scenario_job(load_scenario(source, station)) for source in scenarios]
    else:
        jobs = [_storm_job(station or "demo", 1 if seed is None else seed, for_s or RUN_S, overtime_s)]
    say_all_is_simulated(job.station for job in jobs)
    jobs = [replace(job, station=all_simulated(job.station)) for job in jobs]
    reports, started = Reports(report, junit), time.monotonic()
    given = {"--transport": transport, "--broker": broker, "--broker-ca": broker_ca}
    flags = [f"{flag}={value}" for flag, value in given.items() if value]
    session = Session(flags, keep=keep, say=_say, watch=_Progress())
    with _ending_on_signals(session):
        outcomes = _conduct(session, jobs)
    wall_seconds = time.monotonic() - started
    try:
        reports.write("chaos", [outcome.case for outcome in outcomes], wall_seconds)
    finally:
        _print(outcomes, wall_seconds, as_json=as_json)
    if session.interrupted_by:
        raise typer.Exit(128 + signal.Signals[session.interrupted_by])
    if not all(outcome.case.run.passed for outcome in outcomes):
        raise typer.Exit(1)


def _storm_job(source: str, seed: int, for_s: float, overtime_s: float | None) -> Job:
    limit_s = for_s + (for_s if overtime_s is None else overtime_s)
    return Job(load_station(source), source, lambda live, watch: run_storm(live, seed, for_s, watch), limit_s=limit_s)


def _scenario_job(scenario: Scenario) -> Job:
    for remark in stand_ins.remark_on(step.action for step in scenario.steps if step.action):
        _say(f"{scenario.name}: {remark}")
    source = scenario.station_source
    return Job(scenario.station, source, lambda live, watch: run_scenario(live, scenario, watch), scenario.traffic)


@contextmanager
def _ending_on_signals(session: Session) -> Iterator[None]:
    """The run ends at its next look, so that it is still reported. A signal that is ignored, as by nohup, stays so."""

    def interrupt(number: int, _: object) -> None:
        session.interrupted_by = signal.Signals(number).name

    heeded = (n for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) != signal.SIG_IGN)
    before = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _conduct(session: Session, jobs: Sequence[Job]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for job in jobs:
        _say(f"[{len(outcomes) + 1}/{len(jobs)}] Starting {job.station.plan.name} ...")
        try:
            outcomes.append(session.conduct(job))
        except (BackendError, OSError) as error:
            if not (outcomes and session.interrupted_by):
                raise UserError(printable(str(error))) from None
        else:
            _say_what_is_left(outcomes[-1])
        if session.interrupted_by:
            break
    return outcomes


def _say_what_is_left(outcome: Outcome) -> None:
    run = outcome.case.run
    _say(f"{run.name}: {'passed' if run.passed else f'FAILED: {run.findings[0].text}'}")
    if folder := outcome.folder:
        _say(f"The journal and the log are kept. To check each decision: blockpost replay {shlex.quote(str(folder))}")
        if (steps := folder / STEPS_FILE).exists():
            _say(f"To try the same steps in virtual time: blockpost sim --scenario {shlex.quote(str(steps))}")


def _print(outcomes: Sequence[Outcome], wall_seconds: float, *, as_json: bool) -> None:
    cases = [outcome.case for outcome in outcomes]
    runs = [case.run for case in cases]
    remarks = [f"{case.run.name}: {remark}" for case in cases for remark in case.remarks]
    for remark in remarks:
        typer.echo(printable(remark), err=as_json)
    if not as_json:
        print_outcome(runs, wall_seconds, as_json=False)
        return
    live = {
        "runs_recovered": sum(case.recovered for case in cases),
        "simulator_only": stand_ins.simulator_only(step for run in runs for step in run.steps),
        "latest_look_s": round(max(outcome.latest_look_s for outcome in outcomes), 3),
        "state_folders": [str(outcome.folder) for outcome in outcomes if outcome.folder],
        "remarks": remarks,
    }
    print_json({**summary(runs, wall_seconds), **live})


def _say(text: str) -> None:
    with suppress(OSError):  # A terminal that has gone must not keep the station from being stopped and reported.
        typer.echo(printable(text), err=True)


class _Progress:
    """Each fault as it strikes, each signal that it stops, and the totals now and then."""

    def __init__(self) -> None:
        self._run: Run | None = None
        self._entries = self._stops = 0
        self._totals_at = 0.0

    def __call__(self, run: Run) -> None:
        if run is not self._run:
            self._run, self._entries, self._stops, self._totals_at = run, 0, 0, 0.0
        lines = [line for entry in run.timeline[self._entries :] if (line := _told(entry))]
        lines += (f"{stop.signal} at stop after {stop.after_s:.2f} s" for stop in run.stops[self._stops :])
        self._entries, self._stops = len(run.timeline), len(run.stops)
        if run.seconds >= self._totals_at + _PROGRESS_EVERY_S:
            self._totals_at = run.seconds
            running = sum(journey.to_s is None for journey in run.journeys)
            faults = sum(run.faults.values())
            lines.append(f"so far: faults {faults}, trains completed {run.trains_completed}, under way {running}")
        for line in lines:
            _say(f"{run.seconds:7.1f} s  {line}")


def _told(entry: Entry) -> str | None:
    match entry.kind, entry.what:
        case "phase", "calm":
            return "calm: everything is mended, and every train must finish"
        case "fault", "none":
            return f"{entry.subject} mended"
        case "fault", name:
            how = f"{entry.detail} " * bool(entry.detail) + f"on {entry.subject}"
            return f"{name} {how}" + (f" for {entry.for_s:g} s" if entry.for_s else "")
    return None
