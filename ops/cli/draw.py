"""`blockpost draw`: the panel's track diagram, as an SVG file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.cli.common import StationName
from blockpost.ops.files import write_whole
from blockpost.topology.load import load_station
from blockpost.topology.schematic.svg import draw_svg


def draw(
    station: StationName = "demo",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.svg", readable=False, help="Without it, standard output."),
    ] = None,
    auto: Annotated[bool, typer.Option("--auto", help="Ignore the coordinates in the file.")] = False,
) -> None:
    """Draw the track plan as SVG."""
    picture = draw_svg(load_station(station), use_coordinates=not auto).encode()
    if output is None or str(output) == "-":
        typer.echo(picture, nl=False)
        return
    try:
        if output.exists() and Path(station).exists() and output.samefile(station):
            raise OSError(0, "it is the station file")
        _write(output, picture)
    except (OSError, RuntimeError) as error:  # A loop of symbolic links is a RuntimeError.
        cause = getattr(error, "strerror", error)
        typer.echo(f"Cannot write {typer.format_filename(output)}: {cause}.", err=True)
        raise typer.Exit(1) from None
    typer.echo(f"Wrote {typer.format_filename(output)}.", err=True)


def _write(output: Path, picture: bytes) -> None:
    """A full disk leaves the old picture as it was."""
    if output.exists() and not (output.is_file() and os.access(output, os.W_OK)):
        output.write_bytes(picture)  # A pipe takes it; a folder or a read-only file gives its own error.
        return
    write_whole(output, picture)
