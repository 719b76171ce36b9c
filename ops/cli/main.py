"""The `blockpost` command."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from blockpost.ops.cli import (
    attaching,
    attending,
    bench,
    certify,
    chaos,
    deploying,
    draw,
    driving,
    importing,
    line_work,
    metro,
    node,
    operating,
    planning,
    replay,
    running,
    simulate,
    station_work,
    watching,
)
from blockpost.ops.cli.at_station import offer_station
from blockpost.ops.errors import UserError
from blockpost.topology.problems import StationError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(running.run)
app.command()(planning.check)
app.command()(planning.routes)
app.command()(planning.schema)
app.command("import")(importing.import_)
app.command()(draw.draw)
app.command()(deploying.deploy)
app.command()(running.tokens)
app.command()(node.node)
app.command()(certify.certify)
app.command()(simulate.sim)
app.command()(chaos.chaos)
app.command()(watching.status)
app.command()(watching.log)
app.command()(replay.replay)
app.command()(attaching.attach)
app.command()(attaching.detach)
app.command()(attaching.wires)
app.command()(bench.bench)
app.command()(operating.points)
app.command()(operating.fault)
app.command()(operating.acknowledge)
app.command()(station_work.cut_out)
app.command()(station_work.workers)
app.command()(station_work.lift)
app.command()(metro.darken)
app.command()(driving.cab)
app.command()(line_work.passings)
operating.train.command()(driving.driver)
operating.train.command()(line_work.describe)
app.add_typer(operating.route, name="route")
app.add_typer(operating.train, name="train")
app.add_typer(station_work.signal, name="signal")
app.add_typer(station_work.crank, name="crank")
app.add_typer(station_work.section, name="section")
app.add_typer(station_work.latch, name="latch")
app.add_typer(attending.crossing, name="crossing")
app.add_typer(line_work.line, name="line")
app.add_typer(line_work.control, name="control")
app.add_typer(metro.mode, name="mode")
offer_station(app)
app.command()(deploying.reload)  # It is for a whole run.


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"blockpost {version('blockpost')}")
        raise typer.Exit


@app.callback()
def _blockpost(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A distributed railway interlocking. It is not certified for a public railway."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # An id may be in a script that the terminal lacks.
    try:
        app(prog_name="blockpost")
    except StationError as error:
        sys.exit(str(error))
    except UserError as error:
        sys.exit(f"blockpost: {error}")
