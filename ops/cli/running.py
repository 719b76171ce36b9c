"""`blockpost run`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.cli.common import StationName
from blockpost.ops.live.launch import DEFAULT_PORT, Options, become_supervisor, prepare
from blockpost.topology.load import load_station


class LogFormat(StrEnum):
    text = "text"
    json = "json"


class TransportName(StrEnum):
    zmq = "zmq"


def run(
    station: StationName = "demo",
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help=f"The panel's port; 0 for any. Without it, {DEFAULT_PORT} if free."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the journal here, and take up the locks and trains that it holds."),
    ] = None,
    no_traffic: Annotated[bool, typer.Option("--no-traffic", help="Run no trains unless asked.")] = False,
    transport: Annotated[TransportName, typer.Option(help="What carries the links.")] = TransportName.zmq,
    log_format: Annotated[LogFormat, typer.Option(help="How to write the log.")] = LogFormat.text,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log every section and detection.")] = False,
) -> None:
    """Start a station, one process to each object, and print `ready URL` once routes can be set."""
    options = Options(port, state, not no_traffic, log_format.value, verbose)
    become_supervisor(prepare(load_station(station), options))
