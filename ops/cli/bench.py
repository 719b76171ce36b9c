"""`blockpost bench`."""

import os
import sys
from enum import StrEnum
from typing import Annotated

import typer

from blockpost.ops.bench import live, simulator
from blockpost.ops.bench.figure import Figure
from blockpost.ops.chaos.backend import BackendError
from blockpost.ops.chaos.live.client import NoAnswerError
from blockpost.ops.cli.common import AsJson, print_json, print_table
from blockpost.ops.errors import UserError


class Part(StrEnum):
    start = "start"
    footprint = "footprint"
    stop = "stop"
    sim = "sim"


_PARTS = {
    Part.start: live.start_up,
    Part.footprint: live.footprint,
    Part.stop: live.time_to_stop,
    Part.sim: simulator.speed,
}


def bench(
    only: Annotated[list[Part] | None, typer.Option(help="Measure just this. It can be repeated.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure the figures in the manual, on this machine. It takes about three minutes."""
    if sys.platform != "linux" and Part.footprint in (only or _PARTS):
        raise UserError("the footprint is read from Linux's /proc; choose other parts with --only")
    figures: list[Figure] = []
    for part in only or _PARTS:
        typer.echo(f"measuring: {part}", err=True)
        try:
            figures += _PARTS[part]()
        except (BackendError, NoAnswerError) as error:
            raise UserError(str(error)) from None
    if as_json:
        measured = {
            item.name: {"value": round(item.value, 3), "unit": item.unit, "what": item.what} for item in figures
        }
        print_json({"cores": os.cpu_count(), "load_average": round(os.getloadavg()[0], 2), "figures": measured})
    else:
        print_table(("Measure", "Result"), ((item.what, f"{item.value:.3g} {item.unit}") for item in figures))
