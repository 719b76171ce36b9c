"""Loads a station by path or bundled name. Anything wrong is one `StationError` that lists it all."""

from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

from blockpost.topology.crossings import derive_crossed_tracks
from blockpost.topology.derive import Deriver
from blockpost.topology.file.build import PlanBuilder
from blockpost.topology.file.drivers import check_drivers
from blockpost.topology.file.equipment import check_equipment
from blockpost.topology.file.hosts import check_hosts, roster_of
from blockpost.topology.file.layout_checks import (
    check_braking_overlaps,
    check_crossings,
    check_indicators,
    check_joins,
    check_lines,
    check_overlaps,
    check_sections,
    check_zones,
)
from blockpost.topology.file.locate import Locator
from blockpost.topology.file.metro_checks import check_speed_codes, check_train_stops
from blockpost.topology.file.modes import check_modes, check_programs
from blockpost.topology.file.prefixing import prefixed
from blockpost.topology.file.profiles import with_profile
from blockpost.topology.file.route_changes import check_route_changes, conditions_of
from blockpost.topology.file.schema import StationFile
from blockpost.topology.file.shape import validate
from blockpost.topology.file.signalling import check_signalling
from blockpost.topology.file.text import decode, parse, read_bytes
from blockpost.topology.file.timings import check_timings
from blockpost.topology.file.wiring import Wiring, check_ids
from blockpost.topology.joining.build import build_line
from blockpost.topology.joining.schema import LineFile
from blockpost.topology.lines import derive_lines
from blockpost.topology.problems import Problem, StationError, suggest
from blockpost.topology.station import Station

_BUNDLED = resources.files("blockpost.topology.stations")


def bundled_stations() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _BUNDLED.iterdir() if file.name.endswith(".toml"))


def load_station(station: str | Path) -> Station:
    """Or a whole line."""
    return station_from_text(station_text(station), str(station))


def station_text(station: str | Path) -> str:
    """A file of that name wins over a bundled station."""
    path, name = Path(station), str(station)
    if name in bundled_stations() and not path.is_file():
        return (_BUNDLED / f"{name}.toml").read_text(encoding="utf-8")
    if name.isalnum() and len(name) < 100 and not path.exists():
        known = bundled_stations()
        remedy = suggest(name, known, f"Give the path of a TOML file, or one of: {', '.join(known)}.")
        raise StationError(name, [Problem((), "no such file or bundled station", remedy)])
    return decode(read_bytes(path), name)


def station_from_text(text: str, source: str = "station") -> Station:
    document, text, problems = parse(text)
    if document is not None and "stations" in document and "track" not in document:
        line = validate(document, LineFile)
        problems += line.problems
        read = partial(_text_beside, Path(source).parent)
        built = build_line(line.file, text, read, _load_alone, problems) if line.file and not problems else None
        return _or_error(built, problems, text, source)
    return _load(document, text, problems, source)[0]


def _text_beside(folder: Path, name: str) -> str:
    return station_text(name if name in bundled_stations() and not (folder / name).is_file() else folder / name)


def _load_alone(text: str, source: str) -> tuple[Station, StationFile]:
    document, text, problems = parse(text)
    if document is not None and "stations" in document:
        raise StationError(source, [Problem((), "it is a line itself", "List its stations here instead.")])
    return _load(document, text, problems, source)


def _load(
    document: dict[str, Any] | None, text: str, problems: list[Problem], source: str
) -> tuple[Station, StationFile]:
    if document is None:
        raise StationError(source, problems)
    salvage = validate(with_profile(document), StationFile)
    problems += salvage.problems
    file = salvage.file
    if file and file.part_of:
        file = prefixed(file, f"{file.part_of.name}/")
    station = _or_error(_check(file, problems, whole=salvage.whole) if file else None, problems, text, source)
    assert file is not None
    return replace(station, text=text), file


def _or_error(station: Station | None, problems: list[Problem], text: str, source: str) -> Station:
    if station is None or problems:
        lines = Locator(text)
        raise StationError(source, (replace(p, line=p.line or lines.line(p.where)) for p in problems))
    return station


def _check(file: StationFile, problems: list[Problem], *, whole: bool) -> Station | None:
    """Each stage runs if those before it left something sound to look at."""
    problems += [*check_ids(file), *check_timings(file)]
    if not whole:
        return None
    problems += check_hosts(file, roster_of(file))
    unsound = [*Wiring(file).problems(), *check_signalling(file), *check_equipment(file), *check_programs(file)]
    problems += unsound
    if unsound or any(check_ids(file)):
        return None
    plan = PlanBuilder(file).build()
    lines = derive_lines(plan)
    unsound = [*check_sections(plan), *check_lines(plan, lines)]
    problems += unsound
    if unsound:
        return None
    crossed = derive_crossed_tracks(plan, lines)
    routes = {route.id: route for route in Deriver(plan, lines, conditions_of(file, plan)).routes()}
    problems += [*check_crossings(plan, lines, crossed), *check_zones(plan, lines), *check_overlaps(lines, routes)]
    problems += check_route_changes(file, plan, routes)
    suppressed = {name for name, entry in file.routes.items() if entry.suppress}
    station = Station(plan, lines, crossed, {name: route for name, route in routes.items() if name not in suppressed})
    problems += [*check_drivers(station), *check_joins(plan, lines), *check_modes(plan, station.routes)]
    problems += [*check_indicators(plan, station.routes), *check_braking_overlaps(plan, lines)]
    problems += [*check_train_stops(plan, lines), *check_speed_codes(plan)]
    return station
