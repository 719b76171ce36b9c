"""On a line, every id of a station is led by the station's name: signal N of A is A/N."""

from collections.abc import Callable
from typing import Any

from blockpost.topology.file.schema import SectionEntry, StationFile

_LABELLED = ("ends", "points", "signals", "sections", "blocks", "crossings", "apparatus")
_NAMING_KEYS = (
    "start",
    "to",
    "section",
    "pair",
    "slip",
    "towards",
    "at",
    "clear",
    "at_stop",
    "conflicts",
    "points",
    "indicator",
)


def prefixed(file: StationFile, prefix: str) -> StationFile:
    """Labels keep the short names. Its hosts give way to the line's."""

    def rename(value: Any) -> Any:
        if isinstance(value, dict):
            return {prefix + name: item for name, item in value.items()}
        return [prefix + name for name in value] if isinstance(value, list) else value and prefix + value

    plain = {track.section: SectionEntry() for track in file.track if track.section not in file.blocks}
    file = file.model_copy(update={"sections": {**plain, **file.sections}})
    tables: dict[str, Any] = {
        table: {prefix + name: _entry(entry, rename, name) for name, entry in getattr(file, table).items()}
        for table in (*_LABELLED, "diamonds", "routes")
    }
    tables["track"] = [_entry(track, rename) for track in file.track]
    tables["throats"] = {prefix + name: rename(points) for name, points in file.throats.items()}
    tables["cabinets"] = {
        prefix + name: entry.model_copy(update={"runs": rename(entry.runs), "host": None})
        for name, entry in file.cabinets.items()
    }
    return file.model_copy(update={**tables, "drawing": rename(file.drawing), "hosts": {}})


def _entry(entry: Any, rename: Callable[[Any], Any], name: str | None = None) -> Any:
    keys = type(entry).model_fields
    changes = {key: rename(getattr(entry, key)) for key in _NAMING_KEYS if key in keys}
    return entry.model_copy(update={**changes, "label": entry.label or name} if "label" in keys else changes)
