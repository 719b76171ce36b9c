"""CSV in which users' text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

_PASSING = ("train", "time", "station", "event", "section", "km")


def as_csv(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([headings, *(map(_inert, row) for row in rows)])
    return text.getvalue()


def passings_csv(passings: Iterable[Mapping[str, Any]]) -> str:
    dated = ({**row, "time": datetime.fromtimestamp(row["time"], UTC).isoformat("T", "seconds")} for row in passings)
    return as_csv(_PASSING, ([row[key] for key in _PASSING] for row in dated))


def _inert(cell: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
