"""Turns another program's layout into a station file, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from blockpost.topology.file.text import MAX_FILE_BYTES, read_bytes
from blockpost.topology.importers.compare import Comparison, compare_routes
from blockpost.topology.importers.ends import EndSettler, lengthen_for_locking
from blockpost.topology.importers.labels import tell_labels_apart
from blockpost.topology.importers.layout import Layout
from blockpost.topology.importers.overlaps import measure_overlaps
from blockpost.topology.importers.railml import reader as railml
from blockpost.topology.importers.sections import SectionFormer
from blockpost.topology.importers.stretches import find_stretches
from blockpost.topology.importers.ts2 import reader as ts2
from blockpost.topology.importers.warning import lengthen_approaches
from blockpost.topology.importers.writer import station_file
from blockpost.topology.load import station_from_text
from blockpost.topology.problems import Problem, StationError
from blockpost.topology.station import Station

MAX_LAYOUT_BYTES = 16 * 1024 * 1024


class Format(NamedTuple):
    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, str, int], Layout]
    """From the file's bytes, its name for errors, and the size limit for anything packed inside it."""


FORMATS = (Format("railML", railml.recognises, railml.read), Format("TS2", ts2.recognises, ts2.read))


@dataclass(frozen=True)
class Imported:
    text: str
    station: Station
    notes: list[str]
    """What was left out, formed or assumed, and how the routes differ from the source's."""
    format: str
    comparison: Comparison


def import_layout(path: str | Path) -> Imported:
    source = str(path)
    data = read_bytes(Path(path), MAX_LAYOUT_BYTES)
    format_ = _format_of(data, source)
    layout = format_.read(data, source, MAX_LAYOUT_BYTES)
    tell_labels_apart(layout)
    stretches = find_stretches(layout)
    if not stretches:
        raise _refusal(source, "holds no track with a signal or points", "Check that it is the right file.")
    EndSettler(layout, stretches).settle()
    SectionFormer(layout).form(stretches)
    lengthen_approaches(layout)
    text, station = _write(layout, format_.name, source)
    comparison = compare_routes(station, layout.routes)
    return Imported(text, station, [*layout.notes, *comparison.notes()], format_.name, comparison)


def _write(layout: Layout, origin: str, source: str) -> tuple[str, Station]:
    """Some things are known only from a first draft of the station. Each that changes it leaves a note."""
    text = station_file(layout, origin)
    draft, noted = _load(text, source), len(layout.notes)
    lengthen_for_locking(layout, draft)
    measure_overlaps(layout, draft.plan)
    signals = layout.signals.values()
    routeless = (signal.id for signal in signals if not (signal.fixed or draft.routes_from.get(signal.id)))
    layout.note_all("No route can be derived from these signals", routeless)
    suppressed = [route.id for signal in signals if signal.fixed for route in draft.routes_from[signal.id]]
    if len(layout.notes) == noted and not suppressed:
        return text, draft
    text = station_file(layout, origin, suppressed)
    return text, _load(text, source)


def _format_of(data: bytes, source: str) -> Format:
    for format_ in FORMATS:
        if format_.recognises(data):
            return format_
    cause = "is in no format that can be imported" if data.strip() else "is empty"
    raise _refusal(source, cause, f"The formats are: {', '.join(format_.name for format_ in FORMATS)}.")


def _load(text: str, source: str) -> Station:
    if len(text.encode()) > MAX_FILE_BYTES:
        cause = f"would make a station file over the limit of {MAX_FILE_BYTES // 1024 // 1024} MiB"
        raise _refusal(source, cause, "Split the layout into several stations.")
    try:
        return station_from_text(text)
    except StationError as error:
        # The lines and remedies of these problems are those of a file that the user never sees.
        remedy = "Change the layout there, in the program that made it."
        problems = (Problem((), f"makes no valid station: {p.cause}", remedy) for p in error.problems)
        raise StationError(source, problems) from None


def _refusal(source: str, cause: str, remedy: str) -> StationError:
    return StationError(source, [Problem((), cause, remedy)])
