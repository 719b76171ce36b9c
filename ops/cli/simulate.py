"""`blockpost sim`: seeds and scenarios in virtual time."""

import os
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.chaos import campaign
from blockpost.ops.chaos.backend import BackendError
from blockpost.ops.chaos.report.case import Case
from blockpost.ops.chaos.results import Run, summary
from blockpost.ops.chaos.scenario.file import load_scenario
from blockpost.ops.chaos.scenario.shrink import scenario_of, scenario_text, shrink
from blockpost.ops.chaos.storm import RUN_S
from blockpost.ops.cli.common import AsJson, print_json
from blockpost.ops.cli.reports import JunitFile, ReportFile, Reports
from blockpost.ops.errors import UserError
from blockpost.ops.files import write_whole
from blockpost.ops.live.logs import printable
from blockpost.topology.devices.simulating import real_objects
from blockpost.topology.load import load_station
from blockpost.topology.station import Station

_MAX_SEEDS = 100_000

OptionalStation = Annotated[
    str | None,
    typer.Argument(metavar="STATION", help="A station file or a bundled name. [default: demo, or a scenario's own]"),
]
Scenarios = Annotated[
    list[str] | None,
    typer.Option("--scenario", metavar="FILE", help="Run this scenario file or bundled scenario. May be repeated."),
]


def sim(
    station: OptionalStation = None,
    seeds: Annotated[str | None, typer.Option(metavar="A..B", help="The seeds to run. [default: 1..4]")] = None,
    scenarios: Scenarios = None,
    for_s: Annotated[
        float, typer.Option("--for", metavar="SECONDS", min=1, max=86_400, help="The least length of each seed's run.")
    ] = RUN_S,
    jobs: Annotated[int | None, typer.Option(min=1, help="How many to run at once. [default: every core]")] = None,
    save: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the first seed that fails is saved as a scenario.")
    ] = Path(),
    tries: Annotated[
        int, typer.Option("--shrink", metavar="RUNS", min=0, help="How many runs to spend on shrinking it.")
    ] = 60,
    report: ReportFile = None,
    junit: JunitFile = None,
    as_json: AsJson = False,
) -> None:
    """Run a station in virtual time, under faults and a meddling operator, and judge its safety."""
    if scenarios and seeds:
        raise typer.BadParameter("choose --seeds or --scenario, not both")
    if not for_s >= 1:
        raise typer.BadParameter("--for takes a number of seconds")
    reports, started, jobs = Reports(report, junit), time.monotonic(), jobs or campaign.cores()
    if scenarios:
        scripts = [load_scenario(source, station) for source in scenarios]
        say_all_is_simulated(script.station for script in scripts)
        runs = _collect(campaign.simulate_scenarios(scripts, jobs), len(scripts))
    else:
        numbers, loaded = _seeds(seeds or "1..4"), load_station(station or "demo")
        say_all_is_simulated([loaded])
        runs = _collect(campaign.simulate_seeds(loaded, numbers, for_s, jobs), len(numbers))
    print_outcome(runs, wall_seconds := time.monotonic() - started, as_json=as_json)
    stations = [script.station for script in scripts] if scenarios else [loaded] * len(runs)
    reports.write("sim", list(map(Case, runs, stations)), wall_seconds, jobs)
    if failed := next((run for run in runs if not run.passed), None):
        if not scenarios:
            _save_shrunk(failed, loaded, station or "demo", save, tries, jobs)
        raise typer.Exit(1)


def say_all_is_simulated(stations: Iterable[Station]) -> None:
    if real := list(dict.fromkeys(name for station in stations for name in real_objects(station))):
        typer.echo(
            printable(f"No real device is touched: {', '.join(real)} will be simulated like the rest."), err=True
        )


def print_outcome(runs: Sequence[Run], wall_seconds: float, *, as_json: bool) -> None:
    total = summary(runs, wall_seconds)
    if as_json:
        print_json(total)
        return
    for run in runs:
        for finding in run.findings:
            broken = f", property {finding.property}" if finding.property else ""
            typer.echo(printable(f"{run.name}, at {finding.at_s:.1f} s{broken}: {finding.text}"))
    typer.echo(
        f"Runs {total['runs']}, railway time {total['sim_seconds']} s, wall time {total['wall_seconds']} s, "
        f"faults {sum(total['faults'].values())}, trains completed {total['trains_completed']}."
    )
    if total["slowest_stop_s"] is not None:
        typer.echo(f"The slowest signal was at stop {total['slowest_stop_s']:g} s after its fault.")
    counts = ", ".join(f"{kind} {len(total[kind])}" for kind in ("violations", "stalls", "failures"))
    typer.echo(f"{'Passed' if all(run.passed for run in runs) else 'FAILED'}: {counts}. Digest {total['digest']}.")


def _seeds(text: str) -> range:
    found = re.fullmatch(r"([0-9]{1,18})(?:\.\.([0-9]{1,18}))?", text)
    if not found or not 0 <= int(found[2] or found[1]) - int(found[1]) < _MAX_SEEDS:
        raise typer.BadParameter(f"--seeds takes one number, or a rising range of up to {_MAX_SEEDS} such as 1..20")
    return range(int(found[1]), int(found[2] or found[1]) + 1)


def _collect(results: Iterable[Run], count: int) -> list[Run]:
    runs: list[Run] = []
    try:
        for run in results:
            runs.append(run)
            verdict = "passed" if run.passed else f"FAILED: {run.findings[0].text}"
            figures = f"{run.seconds:.0f} s, faults {sum(run.faults.values())}, trains {run.trains_completed}"
            typer.echo(printable(f"[{len(runs)}/{count}] {run.name}: {figures}, {verdict}"), err=True)
    except BackendError as error:
        raise UserError(str(error)) from None
    return runs


def _save_shrunk(failed: Run, station: Station, source: str, folder: Path, tries: int, jobs: int) -> None:
    whole = scenario_of(failed, station, source)
    typer.echo(f"Shrinking the {len(whole.steps)} steps of {failed.name} ...", err=True)
    few = shrink(whole, failed, lambda some: list(campaign.simulate_scenarios(some, jobs)), tries=tries, at_once=jobs)
    if Path(source).is_file():
        few = replace(few, station_source=os.path.relpath(source, folder))
    stem = f"{Path(source).stem}-seed-{failed.seed}"
    names = (folder / f"{stem}{f'-{copy}' if copy > 1 else ''}.toml" for copy in range(1, _MAX_SEEDS))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(path := next(name for name in names if not name.exists()), scenario_text(few).encode())
    except OSError as error:
        raise UserError(f"cannot save the scenario in {folder}: {error.strerror}") from None
    typer.echo(f"Saved {len(few.steps)} steps. To run them: blockpost sim --scenario {path}", err=True)
