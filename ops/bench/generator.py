"""Stations and lines of any size."""

from collections.abc import Iterator

OBJECTS_A_MODULE = 10
_MODULES_A_ROAD = 12


def large_station(objects: int, cabinet_size: int | None = None) -> str:
    """Parallel one-way roads, each a row of passing loops with a home signal and two exits. It has about this many."""
    modules = max(1, objects // OBJECTS_A_MODULE)
    roads = [range(first, min(modules, first + _MODULES_A_ROAD)) for first in range(0, modules, _MODULES_A_ROAD)]
    lines = ["format = 1", f'name = "Generated, {objects} objects"', "track = ["]
    lines += (
        f'{{ from = "{a}", to = "{b}", length_m = {m}, section = "{s}" }},' for r in roads for a, b, m, s in _track(r)
    )
    lines += ["]", "[ends]"]
    for road in roads:
        lines += [f'W{road[0]} = {{ kind = "line", way = "in" }}', f'E{road[0]} = {{ kind = "line", way = "out" }}']
    lines += ["[points]", *(f"m{n}-{points} = {{}}" for n in range(modules) for points in "ab"), "[signals]"]
    for n in range(modules):
        lines.append(f'm{n}-H = {{ kind = "home", towards = "m{n}-aSP" }}')
        lines += (f'm{n}-X{track} = {{ kind = "exit", towards = "m{n}-bSP" }}' for track in (1, 2))
    if cabinet_size:
        each = max(1, cabinet_size // OBJECTS_A_MODULE)
        groups = (range(first, min(modules, first + each)) for first in range(0, modules, each))
        lines += ["[cabinets]", *(f"c{group[0]} = {{ runs = {[f'm{n}-*' for n in group]} }}" for group in groups)]
    return "\n".join(lines) + "\n"


def _track(road: range) -> Iterator[tuple[str, str, int, str]]:
    behind = f"W{road[0]}"
    for m in (f"m{n}" for n in road):
        yield behind, f"{m}-H", 500, f"{m}-AP"
        yield f"{m}-H", f"{m}-a.toe", 40, f"{m}-aSP"
        for track, leg in ((1, "normal"), (2, "reverse")):
            yield f"{m}-a.{leg}", f"{m}-j{track}", 50, f"{m}-aSP"
            yield f"{m}-j{track}", f"{m}-X{track}", 300, f"{m}-{track}P"
            yield f"{m}-X{track}", f"{m}-b.{leg}", 50, f"{m}-bSP"
        behind = f"{m}-j"
        yield f"{m}-b.toe", behind, 40, f"{m}-bSP"
    yield behind, f"E{road[0]}", 500, f"m{road[-1]}-EP"


def long_line(stations: int) -> str:
    """Of passing loops, named S0, S1 and so on."""
    joins = [[f"S{n}/E", f"S{n + 1}/W"] for n in range(stations - 1)]
    listed = "".join(f'S{n}.file = "loop"\n' for n in range(stations))
    return f'format = 1\nname = "Generated, {stations} stations"\njoins = {joins}\n[stations]\n{listed}'
