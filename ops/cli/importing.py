"""`blockpost import`: converts another program's layout into a station file."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.cli.common import AsJson, print_json
from blockpost.ops.files import write_whole
from blockpost.topology.importers.convert import Imported, import_layout
from blockpost.topology.problems import Problem, StationError


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A railML 2 or 3 file, or a TS2 simulation.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="STATION", help="The station file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Replace a different file of that name.")] = False,
    as_json: AsJson = False,
) -> None:
    """Convert another program's layout into a station file, and say what was left out or assumed."""
    imported = import_layout(file)
    data = imported.text.encode()
    try:
        replaced = _check_output(output, file, data, force=force)
        write_whole(output, data)
    except (OSError, RuntimeError) as error:  # A loop of symbolic links is a RuntimeError.
        cause = f"cannot be written: {getattr(error, 'strerror', error)}"
        raise _refusal(output, cause, "Check that its folder exists, and its permissions.") from None
    counts = _counts(imported)
    if as_json:
        report = {"output": str(output), "replaced": replaced, "format": imported.format}
        details = {"counts": counts, "notes": imported.notes, "source_routes": asdict(imported.comparison)}
        print_json({**report, "name": imported.station.plan.name, **details})
        return
    verb = "Replaced" if replaced else "Wrote"
    typer.echo(f"{verb} {typer.format_filename(output)}: {imported.station.plan.name}, from {imported.format}.")
    typer.echo(", ".join(f"{what} {count}" for what, count in counts.items()).capitalize() + ".")
    for note in imported.notes:
        typer.echo(f"- {note}")


def _counts(imported: Imported) -> dict[str, int]:
    plan = imported.station.plan
    counts = {kind: len(getattr(plan, kind)) for kind in ("signals", "points", "diamonds", "sections", "ends")}
    return {**counts, "routes": len(imported.station.routes)}


def _check_output(output: Path, source: Path, data: bytes, *, force: bool) -> bool:
    """Whether writing will replace something different."""
    if not output.exists():
        return False
    if not output.is_file():
        raise _refusal(output, "is not an ordinary file", "Give -o the name of a file, such as station.toml.")
    if output.samefile(source):
        raise _refusal(output, "is the file being imported", "Give -o another name.")
    size = output.stat().st_size
    if size == 0 or (size == len(data) and output.read_bytes() == data):
        return False
    if not force:
        raise _refusal(output, "already exists, and differs", "Give -o another name, or --force to replace it.")
    return True


def _refusal(output: Path, cause: str, remedy: str) -> StationError:
    return StationError(str(output), [Problem((), cause, remedy)])
