"""Checks a line file, and builds the line from its stations."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

from blockpost.topology.file.drivers import check_drivers
from blockpost.topology.file.hosts import NAME, Roster, check_hosts, entries_of, placement_of
from blockpost.topology.file.prefixing import prefixed
from blockpost.topology.file.schema import ObjectEntry, StationFile
from blockpost.topology.joining.merge import merge
from blockpost.topology.joining.schema import LineFile
from blockpost.topology.lines import Line
from blockpost.topology.plan import SERVICE_NAMES
from blockpost.topology.problems import KeyPath, Problem, StationError, suggest
from blockpost.topology.station import Station

_MATCHING_WAYS = {"in": "out", "out": "in", "both": "both"}

Reader = Callable[[str], str]
"""The text of a station file."""
Loader = Callable[[str, str], tuple[Station, StationFile]]
"""Takes a station's text and its name for errors."""


def build_line(file: LineFile, text: str, read: Reader, load: Loader, problems: list[Problem]) -> Station | None:
    texts: dict[str, str] = {}
    alone: dict[str, tuple[Station, StationFile]] = {}
    for name, entry in file.stations.items():
        problems += _check_name(name)
        try:
            if entry.file not in alone:
                texts[entry.file] = file.included.get(entry.file) or read(entry.file)
                alone[entry.file] = load(texts[entry.file], entry.file)
        except StationError as error:
            problems.append(Problem(("stations", name, "file"), f"station {name!r} cannot be used", _indented(error)))
    if problems:
        return None
    stations = {name: alone[entry.file][0] for name, entry in file.stations.items()}
    problems += _check_joins(file, stations)
    files = {name: prefixed(alone[entry.file][1], f"{name}/") for name, entry in file.stations.items()}
    cabinets = {key: entry for own in files.values() for key, entry in own.cabinets.items()}
    file, roster = file.model_copy(update={"cabinets": {**cabinets, **file.cabinets}}), _roster(file, files)
    problems += problems or check_hosts(file, roster)
    if problems:
        return None
    placement = placement_of(file, roster)
    parts = {
        name: load(texts[entry.file] + _part_of(file, name, stations), entry.file)[0]
        for name, entry in file.stations.items()
    }
    parts = {name: replace(part, plan=replace(part.plan, placement=placement)) for name, part in parts.items()}
    line = merge(file.name, parts, placement, text if file.included else text + _included(texts))
    # Each station is sound alone, so these are devices that two of them claim.
    problems += (replace(one, where=("stations", _station_of(str(one.where[1])))) for one in check_drivers(line))
    return line


def _indented(error: StationError) -> str:
    return str(error).replace("\n", "\n    ")


def _check_name(name: str) -> Iterator[Problem]:
    if not NAME.fullmatch(name) or name in SERVICE_NAMES:
        remedy = (
            "Use up to 32 Latin letters, digits, - and _, since it names a folder. Any other name can be its label."
        )
        yield Problem(("stations", name), f"{name!r} cannot name a station", remedy)


def _check_joins(file: LineFile, stations: Mapping[str, Station]) -> Iterator[Problem]:
    ends = {f"{name}/{line.id}": line for name, one in stations.items() for line in one.lines.values() if line.at_edge}
    used: set[str] = set()
    for index, pair in enumerate(file.joins):
        where: KeyPath = ("joins", index)
        for end in pair:
            if end not in ends:
                yield Problem(where, f"{end!r} is no line end", suggest(end, ends, "Write STATION/END."))
            elif end in used:
                yield Problem(where, f"{end!r} is joined twice", "A line end meets one other.")
            used.add(end)
        if all(end in ends for end in pair):
            yield from _check_pair(where, pair[0], pair[1], ends)
    yield from _check_connected(file)
    if len({one.plan.options.speed_codes for one in stations.values()}) > 1:
        cause = "only some of the stations have speed codes, and a train has one kind of equipment"
        yield Problem(("stations",), cause, "Give them all the same profile.")
    if len({name.lower() for name in stations}) < len(stations):
        yield Problem(
            ("stations",), "two stations' names differ only in case", "Rename one, since each names a folder."
        )


def _check_connected(file: LineFile) -> Iterator[Problem]:
    pairs = [set(map(_station_of, pair)) for pair in file.joins]
    joined = [name for name in file.stations if any(name in pair for pair in pairs)]
    for name in (name for name in file.stations if name not in joined):
        yield Problem(("stations", name), f"station {name!r} is joined to no other", "Add one of its ends to `joins`.")
    reached = set(joined[:1])
    while further := {name for pair in pairs if pair & reached for name in pair} - reached:
        reached |= further
    if apart := [name for name in joined if name not in reached]:
        cause = f"no joins lead from station {joined[0]!r} to {', '.join(map(repr, apart[:8]))}"
        yield Problem(("stations", apart[0]), cause, "Join the two parts, or give each a line file of its own.")


def _check_pair(where: KeyPath, one: str, other: str, ends: Mapping[str, Line]) -> Iterator[Problem]:
    if _station_of(one) == _station_of(other):
        yield Problem(where, f"{one!r} and {other!r} are ends of one station", "Join two stations.")
    elif _MATCHING_WAYS[ends[one].way] != ends[other].way:
        cause = f"trains run {ends[one].way} at {one!r}, and {ends[other].way} at {other!r}"
        yield Problem(where, cause, "Join `out` to `in`, or `both` to `both`.")
    elif ends[one].has_blocks != ends[other].has_blocks:
        yield Problem(where, f"only one of {one!r} and {other!r} has blocks", "A line is all blocks, or has none.")


def _station_of(name: str) -> str:
    return name.partition("/")[0]


def _roster(file: LineFile, files: Mapping[str, StationFile]) -> Roster:
    centres = tuple(f"{name}/interlocking" for name in files)
    through_dispatcher = ("dispatcher", "world")
    calls = {"panel": through_dispatcher, "dispatcher": (*centres, "world"), "world": centres}
    calls["signaller"] = through_dispatcher
    entries: dict[str, ObjectEntry] = {}
    for (name, own), centre in zip(files.items(), centres, strict=True):
        met = chain.from_iterable(map(_station_of, pair) for pair in file.joins if name in map(_station_of, pair))
        calls[centre] = tuple(f"{other}/interlocking" for other in dict.fromkeys(met) if other > name)
        calls[f"{name}/panel"] = centre, "world"
        entries |= entries_of(own)
    services = tuple(calls)
    calls |= {name: (f"{_station_of(name)}/interlocking", "world") for name in entries}
    return Roster({**dict.fromkeys(services, ObjectEntry()), **entries}, calls, services, tuple(files))


def _part_of(file: LineFile, name: str, stations: Mapping[str, Station]) -> str:
    """Added to a station's text, so that its journal can be replayed with nothing else."""
    entry = file.stations[name]
    lines = [
        f"name = {_quoted(name)}",
        f"label = {_quoted(entry.label or name)}",
        f"control = {_quoted(entry.control)}",
    ]
    for pair in file.joins:
        for near, far in (pair, pair[::-1]):
            if _station_of(near) == name:
                first, speed_kmh = json.dumps(near == pair[0]), _top_speed_kmh(far, stations)
                join = f"line = {_quoted(far)}, first = {first}, speed_kmh = {speed_kmh}"
                lines.append(f"joins.{_quoted(near)} = {{ {join} }}")
    return "\n[part_of]\n" + "\n".join(lines) + "\n"


def _top_speed_kmh(end: str, stations: Mapping[str, Station]) -> float:
    station, _, line = end.partition("/")
    return round(max(run.speed_ms for run in stations[station].lines[line].outward) * 3.6, 6)


def _included(texts: Mapping[str, str]) -> str:
    return "\n[included]\n" + "".join(f"{_quoted(name)} = {_quoted(text)}\n" for name, text in texts.items())


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too, but TOML also wants one for DEL."""
    return re.sub("\x7f", r"\\u007f", json.dumps(text, ensure_ascii=False))
