"""Commands that read a station file: `check`, `routes` and `schema`."""

from dataclasses import asdict
from typing import Annotated

import typer

from blockpost.ops.cli import checking
from blockpost.ops.cli.common import AsCsv, AsJson, StationName, print_json, print_table
from blockpost.ops.live.logs import printable
from blockpost.services.panel import spreadsheet
from blockpost.topology.file.schema import json_schema
from blockpost.topology.joining.schema import LineFile
from blockpost.topology.load import load_station
from blockpost.topology.problems import StationError

_COLUMNS = ("id", "kind", "points", "sections", "flank", "flank_signals", "fouling", "overlap", "conflicts")


def check(station: StationName = "demo", as_json: AsJson = False) -> None:
    """Report every error in a station file or a line file, with its line, cause and remedy."""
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
    stations = checking.station_figures(loaded)
    if as_json:
        found = {"name": plan.name, "counts": counts, "cautions": cautions, "crossings": crossings}
        print_json({"valid": True, "errors": [], **found, "stations": stations})
        return
    typer.echo(f"{plan.name} is sound: " + ", ".join(f"{kind} {count}" for kind, count in counts.items()) + ".")
    bound_s = max(part.plan.stop_bound_s for part in loaded.centres.values())
    typer.echo(f"A signal shows stop within {bound_s:g} s of any one failure (L6).")
    for name, figures in stations.items():
        typer.echo(printable(checking.describe_station(name, figures)))
    for name, figures in crossings.items():
        typer.echo("\n".join(checking.describe_crossing(name, figures)))
    for caution in cautions:
        typer.echo(f"Caution: {caution}")


def routes(
    station: StationName = "demo",
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Print the interlocking table that is derived from the track."""
    if as_json and as_csv:
        raise typer.BadParameter("choose --json or --csv, not both")
    table = load_station(station).table()
    if as_json:
        print_json({"routes": table})
    elif as_csv:
        rows = (map(_cell, row.values()) for row in table)
        typer.echo(spreadsheet.as_csv(list(table[0]) if table else _COLUMNS, rows), nl=False)
    else:
        columns = [column for column in _COLUMNS if any(row[column] for row in table)]
        headings = [column.replace("_", " ").capitalize() for column in columns]
        print_table(headings, ([_cell(row[column]) for column in columns] for row in table))


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{points} {lie}" for points, lie in value.items())
    return ", ".join(value) if isinstance(value, list) else str(value)


def schema(line: Annotated[bool, typer.Option("--line", help="That of line files instead.")] = False) -> None:
    """Print the JSON Schema of station files, for an editor to check and complete them."""
    print_json({"$schema": json_schema()["$schema"], **LineFile.model_json_schema()} if line else json_schema())
