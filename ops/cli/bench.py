"""`blockpost bench`."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from functools import partial
from typing import Annotated, Any

import typer

from blockpost.ops.bench import core, endurance, line, live, reaction, reading, simulator
from blockpost.ops.bench.figure import Figure
from blockpost.ops.chaos.backend import BackendError
from blockpost.ops.chaos.live.client import NoAnswerError
from blockpost.ops.cli.common import AsJson, print_json, print_table
from blockpost.ops.errors import UserError


class Part(StrEnum):
    start = "start"
    footprint = "footprint"
    stop = "stop"
    reaction = "reaction"
    route = "route"
    input = "input"
    table = "table"
    line = "line"
    sim = "sim"
    processes = "processes"
    cabinets = "cabinets"
    memory = "memory"


_LONG = (Part.processes, Part.cabinets, Part.memory)


def _parts(
    broker: str | None, minutes: float | None, objects: int | None
) -> Mapping[Part, Callable[[], Iterable[Figure]]]:
    lasting: dict[str, Any] = {"minutes": minutes} if minutes else {}
    sized = {**lasting, "objects": objects} if objects else lasting
    return {
        Part.start: live.start_up,
        Part.footprint: live.footprint,
        Part.stop: live.time_to_stop,
        Part.reaction: partial(reaction.reaction, broker),
        Part.route: core.route_setting,
        Part.input: core.scaling,
        Part.table: reading.scaling,
        Part.line: line.scaling,
        Part.sim: simulator.speed,
        Part.processes: partial(endurance.processes, **sized),
        Part.cabinets: partial(endurance.cabinets, **sized),
        Part.memory: partial(endurance.memory, **lasting),
    }


def bench(
    only: Annotated[list[Part] | None, typer.Option(help="Measure just this. It can be repeated.")] = None,
    long: Annotated[bool, typer.Option("--long", help="Add the three long runs, which take 50 minutes.")] = False,
    minutes: Annotated[float | None, typer.Option(min=0.1, max=1440, help="The length of each long run.")] = None,
    objects: Annotated[int | None, typer.Option(min=10, max=10_000, help="The size of a long run's station.")] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="mqtt://HOST:PORT", help="Time the reaction over this broker too.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure the figures in the manual, on this machine. It takes about seven minutes."""
    parts, chosen = _parts(broker, minutes, objects), only or [part for part in Part if long or part not in _LONG]
    if sys.platform != "linux" and not {Part.footprint, *_LONG}.isdisjoint(chosen):
        raise UserError("CPU and memory are read from Linux's /proc; choose other parts with --only")
    figures: list[Figure] = []
    for part in chosen:
        typer.echo(f"measuring: {part}", err=True)
        try:
            figures += parts[part]()
        except (BackendError, NoAnswerError) as error:
            raise UserError(str(error)) from None
    if as_json:
        measured = {
            item.name: {"value": round(item.value, 3), "unit": item.unit, "what": item.what} for item in figures
        }
        print_json({"cores": os.cpu_count(), "load_average": round(os.getloadavg()[0], 2), "figures": measured})
    else:
        print_table(("Measure", "Result"), ((item.what, f"{item.value:.3g} {item.unit}") for item in figures))
