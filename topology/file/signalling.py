"""The station's aspect tables: the standard ones with the file's laid over them, and their checks."""

from collections.abc import Iterator, Mapping

from blockpost.topology.aspects import ASPECTS, SIGNAL_KINDS, Ahead, Aspect, Meaning, SignalKind
from blockpost.topology.file.schema import AspectChoice, StationFile
from blockpost.topology.problems import KeyPath, Problem, suggest

_OTHER_WIRES = ("code_", "track_", "facing_", "reserve_", "whole_", "held_", "indicator_", "darken")
_FOR_TRAINS: tuple[Meaning, ...] = ("caution", "clear")
_MAY_FALL_TO: Mapping[Meaning, tuple[Meaning, ...]] = {
    "stop": (),
    "shunt": ("shunt",),
    "caution": ("caution",),
    "clear": _FOR_TRAINS,
}


def aspects_of(file: StationFile) -> dict[str, Aspect]:
    own = {
        name: Aspect(entry.means, tuple(entry.lamps), entry.flashing, entry.fallback)
        for name, entry in file.aspects.items()
    }
    return {**ASPECTS, **own}


def kinds_of(file: StationFile) -> dict[str, SignalKind]:
    own = {
        name: SignalKind(entry.stop, _choice(entry.main), _choice(entry.side), entry.shunt, entry.held)
        for name, entry in file.signal_kinds.items()
    }
    return {**SIGNAL_KINDS, **own}


def _choice(entry: AspectChoice | None) -> dict[Ahead, str] | None:
    return {"stop": entry.stop, "caution": entry.caution, "clear": entry.clear} if entry else None


def check_signalling(file: StationFile) -> Iterator[Problem]:
    aspects, kinds = aspects_of(file), kinds_of(file)
    for name in aspects:
        yield from _check_aspect(name, aspects)
    used = {entry.kind for entry in file.signals.values()} | {entry.kind for entry in file.blocks.values()}
    for name, kind in kinds.items():
        if name in used or name in file.signal_kinds or name == "shunt":
            yield from _check_kind(name, kind, aspects)
    for table in ("signals", "blocks"):
        for name, entry in getattr(file, table).items():
            where = (table, name, "kind")
            if entry.kind not in kinds:
                remedy = suggest(entry.kind, kinds, f"The kinds are: {', '.join(kinds)}.")
                yield Problem(where, f"unknown kind of signal {entry.kind!r}", remedy)
            elif table == "blocks" and kinds[entry.kind].main is None:
                yield Problem(where, f"kind {entry.kind!r} has no train aspects", "Choose one that has `main`.")


def _check_aspect(name: str, aspects: Mapping[str, Aspect]) -> Iterator[Problem]:
    aspect, where = aspects[name], ("aspects", name)
    if any(lamp in ("flash", "code", "call_on") or lamp.startswith(_OTHER_WIRES) for lamp in aspect.lamps):
        yield Problem(where, f"a lamp of {name!r} has the name of another wire", "Name lamps by their colour.")
    if aspect.fallback is None:
        return
    yield from _expect(where, aspect.fallback, _MAY_FALL_TO[aspect.means], aspects)
    seen: list[str | None] = [name]
    while (last := aspects.get(seen[-1] or "")) and last.fallback not in seen:
        seen.append(last.fallback)
    if last and last.fallback == name:
        yield Problem(where, f"aspect {name!r} falls back to itself", "End the chain: no fallback means stop.")


def _check_kind(name: str, kind: SignalKind, aspects: Mapping[str, Aspect]) -> Iterator[Problem]:
    where = ("signal_kinds", name)
    if kind.main is None and (kind.side or not kind.shunt):
        yield Problem(where, f"kind {name!r} has no aspect to clear to", "Give it `main` or `shunt`.")
    yield from _expect(where, kind.stop, ("stop",), aspects)
    if kind.held:
        yield from _expect(where, kind.held, ("stop",), aspects)
    if kind.shunt:
        yield from _expect(where, kind.shunt, ("shunt",), aspects)
    for table in filter(None, (kind.main, kind.side)):
        for ahead, aspect in table.items():
            yield from _expect(where, aspect, ("caution",) if ahead == "stop" else _FOR_TRAINS, aspects)


def _expect(
    where: KeyPath, name: str, meanings: tuple[Meaning, ...], aspects: Mapping[str, Aspect]
) -> Iterator[Problem]:
    if name not in aspects:
        yield Problem(where, f"unknown aspect {name!r}", suggest(name, aspects, "Define it in [aspects]."))
    elif aspects[name].means not in meanings:
        cause = f"aspect {name!r} means {aspects[name].means}, which is unsafe in {where[1]!r} (G2, G3)"
        yield Problem(where, cause, f"Use one that means {' or '.join(meanings)}." if meanings else "Remove it.")
