"""`blockpost replay`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from blockpost.ops import replay as replaying
from blockpost.ops.cli.common import AsJson, print_json
from blockpost.ops.errors import UserError
from blockpost.ops.live.logs import printable
from blockpost.ops.live.state_folder import StateFolder
from blockpost.topology.load import load_station


def replay(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL", help="A journal file, or its state folder.")],
    station: Annotated[
        str | None,
        typer.Option(
            "--station", metavar="STATION", help="Try this station or line file in place of the recorded one."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Feed a journal's recorded inputs to the interlocking, and report the first decision that differs."""
    if (
        journal.is_dir()
        and not StateFolder(journal).journal.exists()
        and (own := StateFolder(journal).station_journals())
    ):
        raise UserError(f"each station of a line has its own journal; name one: {', '.join(map(str, own.values()))}")
    path = StateFolder(journal).journal if journal.is_dir() else journal
    report = replaying.replay(path, None if station is None else load_station(station))
    if as_json:
        print_json({"same": report.difference is None, "steps": report.steps, **asdict(report)})
    else:
        for line in _describe(report):
            typer.echo(printable(line))
    if report.difference:
        raise typer.Exit(1)


def _describe(report: replaying.Report) -> Iterator[str]:
    for stretch in report.stretches:
        origin = f"the checkpoint after step {stretch.after_step}" if stretch.after_step else "its start"
        span = f", {_moment(stretch.first_time)} to {_moment(stretch.last_time)}" if stretch.steps else ""
        yield f"Run {stretch.run}, from {origin}: {stretch.steps} steps{span}"
    if report.skipped_steps:
        yield f"Not replayed: {report.skipped_steps} steps between a gap in the recording and the next checkpoint."
    for failure in report.failures:
        yield f"The interlocking failed, and fails again in the replay: {failure}"
    if (difference := report.difference) is None:
        yield f"{report.station}: every decision in {report.steps} steps is the same."
        return
    where = f"step {difference.step} of run {difference.run}"
    yield f"{report.station}: the first difference is at {where}, {_moment(difference.time)}."
    yield f"  input: {_shown(difference.input)}"
    for change in difference.changes:
        yield f"  {change.what}"
        yield f"    recorded: {_shown(change.recorded)}"
        yield f"    replayed: {_shown(change.replayed)}"


def _shown(value: Any) -> str:
    return "none" if value is None else json.dumps(value, ensure_ascii=False)


def _moment(time: float | None) -> str:
    try:
        return datetime.fromtimestamp(time or 0).isoformat(" ", "milliseconds")
    except (ValueError, OverflowError, OSError):
        return "an unknown time"
