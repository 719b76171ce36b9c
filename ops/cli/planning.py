"""Commands that read a station file: `check`, `routes` and `schema`."""

import csv
import io
from dataclasses import asdict
from typing import Annotated

import typer

from blockpost.ops.cli import checking
from blockpost.ops.cli.common import AsJson, StationName, print_json, print_table
from blockpost.topology.file.schema import json_schema
from blockpost.topology.load import load_station
from blockpost.topology.problems import StationError

_COLUMNS = ("id", "kind", "points", "sections", "flank", "flank_signals", "fouling", "overlap", "conflicts")


def check(station: StationName = "demo", as_json: AsJson = False) -> None:
    """Report every error in a station file, with its line, cause and remedy."""
    try:
        loaded = load_station(station)
    except StationError as error:
        if not as_json:
            raise
        print_json({"valid": False, "errors": [asdict(problem) for problem in error.problems]})
        raise typer.Exit(1) from None
    plan = loaded.plan
    counts = {kind: len(getattr(plan, kind)) for kind in ("signals", "points", "sections", "blocks", "crossings")}
    counts["routes"] = len(loaded.routes)
    cautions, crossings = list(checking.cautions(loaded)), checking.crossing_figures(loaded)
    if as_json:
        found = {"name": plan.name, "counts": counts, "cautions": cautions, "crossings": crossings}
        print_json({"valid": True, "errors": [], **found})
        return
    typer.echo(f"{plan.name} is sound: " + ", ".join(f"{kind} {count}" for kind, count in counts.items()) + ".")
    typer.echo(f"A signal shows stop within {plan.stop_bound_s:g} s of any one failure (L6).")
    for name, figures in crossings.items():
        typer.echo("\n".join(checking.describe_crossing(name, figures)))
    for caution in cautions:
        typer.echo(f"Caution: {caution}")


def routes(
    station: StationName = "demo",
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
) -> None:
    """Print the interlocking table that is derived from the track."""
    if as_json and as_csv:
        raise typer.BadParameter("choose --json or --csv, not both")
    table = load_station(station).table()
    if as_json:
        print_json({"routes": table})
    elif as_csv:
        text = io.StringIO()
        csv.writer(text).writerows([list(table[0]) if table else _COLUMNS])
        csv.writer(text).writerows([_inert(_cell(value)) for value in row.values()] for row in table)
        typer.echo(text.getvalue(), nl=False)
    else:
        columns = [column for column in _COLUMNS if any(row[column] for row in table)]
        headings = [column.replace("_", " ").capitalize() for column in columns]
        print_table(headings, ([_cell(row[column]) for column in columns] for row in table))


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{points} {lie}" for points, lie in value.items())
    return ", ".join(value) if isinstance(value, list) else str(value)


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def schema() -> None:
    """Print the JSON Schema of station files, for an editor to check and complete them."""
    print_json(json_schema())
