"""Checks on apparatus, throats and the options of level crossings."""

from collections.abc import Iterator

from blockpost.topology.apparatus import KINDS
from blockpost.topology.file.schema import ApparatusEntry, CrossingEntry, StationFile
from blockpost.topology.problems import KeyPath, Problem, suggest


def check_equipment(file: StationFile) -> Iterator[Problem]:
    taken: dict[tuple[str, str], str] = {}
    for name, entry in file.apparatus.items():
        yield from _check_apparatus(file, name, entry, taken)
    for name, points in file.throats.items():
        for unknown in (other for other in points if other not in file.points):
            remedy = suggest(unknown, file.points, "Name points from [points].")
            yield Problem(("throats", name), f"throat {name!r} names {unknown!r}, which are no points", remedy)
    for name, crossing in file.crossings.items():
        yield from _check_crossing(name, crossing)


def _check_apparatus(
    file: StationFile, name: str, entry: ApparatusEntry, taken: dict[tuple[str, str], str]
) -> Iterator[Problem]:
    where: KeyPath = ("apparatus", name)
    if (kind := KINDS.get(entry.kind)) is None:
        remedy = suggest(entry.kind, KINDS, f"The kinds are: {', '.join(KINDS)}.")
        yield Problem((*where, "kind"), f"unknown kind of apparatus {entry.kind!r}", remedy)
        return
    places = {"sections": {track.section for track in file.track}, "signals": {*file.signals, *file.blocks}}
    if kind.stands_at and not entry.at:
        yield Problem(where, f"{kind.name} {name!r} stands nowhere", f"Name its {kind.stands_at} with `at`.")
    for place in entry.at:
        if kind.stands_at is None:
            yield Problem((*where, "at"), f"a {kind.name} serves the whole station", "Remove `at`.")
        elif place not in places[kind.stands_at]:
            remedy = suggest(place, places[kind.stands_at], f"Name {kind.stands_at}.")
            yield Problem((*where, "at"), f"{name!r} is at {place!r}, which is none of the {kind.stands_at}", remedy)
    for place in entry.at if kind.stands_at else ["the station"]:
        if (other := taken.setdefault((kind.name, place), name)) != name:
            yield Problem(where, f"{place} already has the {kind.name} {other!r}", "Keep one of the two.")


def _check_crossing(name: str, entry: CrossingEntry) -> Iterator[Problem]:
    where: KeyPath = ("crossings", name)
    if entry.works_alone and not entry.own_detection:
        cause = f"crossing {name!r} cannot work alone, since it hears of trains from the interlocking (X9)"
        yield Problem((*where, "works_alone"), cause, "Give it `own_detection = true`.")
    if entry.closed_by != "approach" and len(entry.at) > 1:
        cause = f"crossing {name!r} has train signals, and so can be on one track only (X7)"
        yield Problem((*where, "closed_by"), cause, "Give each track a crossing of its own.")
