"""Reads a scenario file, by path or bundled name. Anything wrong is one `StationError` that lists it all."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from blockpost.ops.chaos.scenario.checks import STEP_KEYS, StepChecker, check_keys
from blockpost.ops.chaos.scenario.script import Scenario, Step
from blockpost.topology.file.locate import Locator
from blockpost.topology.file.text import decode, parse, read_bytes
from blockpost.topology.load import bundled_stations, load_station
from blockpost.topology.problems import Problem, StationError, suggest

_BUNDLED = resources.files("blockpost.ops.chaos") / "scenarios"
_TOP_KEYS = {
    "format": "a whole number",
    "name": "text",
    "about": "text",
    "station": "text",
    "seed": "a whole number",
    "traffic": "true or false",
    "for_s": "seconds",
    "calm": "true or false",
    "step": "a list of tables",
}


def bundled_scenarios() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _BUNDLED.iterdir() if file.name.endswith(".toml"))


def load_scenario(source: str | Path, station: str | None = None) -> Scenario:
    """`station` takes the place of the one that the file names."""
    path, name = Path(source), str(source)
    if name in bundled_scenarios() and not path.is_file():
        text = (_BUNDLED / f"{name}.toml").read_text(encoding="utf-8")
    elif len(name) < 100 and name.replace("-", "").isalnum() and not path.exists():
        known = bundled_scenarios()
        remedy = suggest(name, known, f"Give the path of a TOML file, or one of: {', '.join(known)}.")
        raise StationError(name, [Problem((), "no such file or bundled scenario", remedy)])
    else:
        text = decode(read_bytes(path), name)
    return scenario_from_text(text, name, station)


def scenario_from_text(text: str, source: str = "scenario", station: str | None = None) -> Scenario:
    document, text, problems = parse(text)
    if document is None:
        raise StationError(source, problems)
    lines = Locator(text)

    def refuse_if_any() -> None:
        if problems:
            raise StationError(source, (replace(item, line=item.line or lines.line(item.where)) for item in problems))

    problems += check_keys((), document, _TOP_KEYS)
    if not isinstance(document.get("station", ""), str) or not (station or "station" in document):
        problems += _check_heading(document, station)
        refuse_if_any()
    station = station or _beside(source, document["station"])
    problems += _check_heading(document, station)
    try:
        loaded = load_station(station)
    except StationError as error:
        problems.append(Problem(("station",), f"its station cannot be used: {error}", "Mend or rename the station."))
        refuse_if_any()
    tables = document.get("step", [])
    checker = StepChecker(loaded, traffic=document.get("traffic") is True)
    for index, table in enumerate(tables if isinstance(tables, list) else ()):
        problems += checker.problems(("step", index), table) if isinstance(table, dict) else ()
    refuse_if_any()
    steps = tuple(step_from(table, lines.line(("step", index))) for index, table in enumerate(tables))
    given = {key: document[key] for key in ("about", "seed", "traffic", "for_s", "calm") if key in document}
    return Scenario(document.get("name", Path(source).stem), loaded, station, steps, **given)


def step_from(table: Mapping[str, Any], line: int | None = None) -> Step:
    timing = {key: value for key, value in table.items() if key in STEP_KEYS}
    if timing.get("refused") == "maybe":
        timing["refused"] = None
    action = {key: value for key, value in table.items() if key not in STEP_KEYS}
    return Step(**timing, action=action or None, line=line)


def _check_heading(document: Mapping[str, Any], station: str | None) -> Iterator[Problem]:
    if document.get("format") != 1:
        yield Problem(("format",), "this version reads scenarios of format 1", "Begin the file with: format = 1")
    if station is None and "station" not in document:
        yield Problem((), "no station is named", 'Add a line such as: station = "loop"')
    if not document.get("step") and not document.get("for_s") and not document.get("calm"):
        yield Problem((), "the scenario does nothing", "Add a [[step]].")


def _beside(source: str, station: str) -> str:
    """A station's path is relative to the scenario, so that the two can be moved together."""
    return station if station in bundled_stations() else str(Path(source).parent / station)
