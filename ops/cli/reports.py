"""`--report` and `--junit`, which `sim` and `chaos` share."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from blockpost.ops.chaos.campaign import cores
from blockpost.ops.chaos.report.baseline import undisturbed
from blockpost.ops.chaos.report.case import Campaign, Case
from blockpost.ops.chaos.report.junit import junit_xml
from blockpost.ops.chaos.report.page import report_html
from blockpost.ops.errors import UserError
from blockpost.ops.files import write_whole

ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write a report that opens in any browser.")
]
JunitFile = Annotated[Path | None, typer.Option("--junit", metavar="FILE.xml", help="Write JUnit XML, for CI.")]


@dataclass(frozen=True)
class Reports:
    """Make it before the runs, so that a bad path is refused while nothing is yet lost."""

    html: Path | None
    junit: Path | None

    def __post_init__(self) -> None:
        if self.html and self.junit and os.path.realpath(self.html) == os.path.realpath(self.junit):
            raise typer.BadParameter("--report and --junit need a file each")
        for path in filter(None, (self.html, self.junit)):
            _check(path)

    def write(
        self, command: Literal["sim", "chaos"], cases: Sequence[Case], wall_seconds: float, jobs: int | None = None
    ) -> None:
        campaign = Campaign(command, cases, wall_seconds)
        if self.junit:
            _write(self.junit, junit_xml(campaign))
        if self.html:
            typer.echo("Drawing the report ...", err=True)
            campaign = replace(campaign, undisturbed=undisturbed(cases, jobs or cores()))
            _write(self.html, report_html(campaign).encode(errors="backslashreplace"))


def _check(path: Path) -> None:
    try:
        if path.suffix.lower() == ".toml":
            raise UserError(f"{path} looks like a station or a scenario; give the report a name of its own")
        if path.exists() and not path.is_file():
            raise UserError(f"cannot write {path}: it is not a plain file")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise UserError(f"cannot write {path}: its folder is read-only")


def _write(path: Path, data: bytes) -> None:
    try:
        write_whole(path, data)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    typer.echo(f"Wrote {path}", err=True)
