"""Checks that ids are unique, that every name refers to something, and that the track joins up."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from blockpost.topology.file.schema import StationFile
from blockpost.topology.graph import DIAMOND_LEGS, POINTS_LEGS, Port
from blockpost.topology.plan import SERVICE_NAMES
from blockpost.topology.problems import KeyPath, Problem, suggest


def port(file: StationFile, name: str) -> Port:
    node, _, leg = name.rpartition(".")
    if (node in file.points and leg in POINTS_LEGS) or (node in file.diamonds and leg in DIAMOND_LEGS):
        return Port(node, leg)
    return Port(name)


def partners(file: StationFile, key: str) -> dict[str, str]:
    """`pair` and `slip` need to be written on one of the two only."""
    given = {name: other for name, entry in file.points.items() if (other := getattr(entry, key))}
    return {**{other: name for name, other in given.items()}, **given}


def check_ids(file: StationFile) -> Iterator[Problem]:
    first_use: dict[str, KeyPath] = {}
    for index, track in enumerate(file.track):
        first_use.setdefault(track.section, ("track", index, "section"))
    declared: list[tuple[str, str, KeyPath]] = [(name, "a section", at) for name, at in first_use.items()]
    for table in ("ends", "points", "diamonds", "signals", "crossings", "apparatus", "modes"):
        declared += [(name, f"in [{table}]", (table, name)) for name in getattr(file, table)]
    seen: dict[str, str] = {}
    for name, what, where in declared:
        if name in SERVICE_NAMES:
            yield Problem(where, f"the id {name!r} is kept for one of Blockpost's own actors", "Rename it.")
        elif name in seen:
            cause = f"duplicate id {name!r}: it is already {seen[name]}"
            yield Problem(where, cause, "Ids are unique across all kinds of object. Rename one of the two.")
        seen.setdefault(name, what)
    for name in file.sections.keys() & file.blocks.keys():
        yield Problem(("sections", name), f"duplicate id {name!r}: it is in [blocks] too", "Keep it there only.")


class Wiring:
    def __init__(self, file: StationFile) -> None:
        self._file = file
        self._uses: dict[Port, list[tuple[int, str]]] = defaultdict(list)
        for index, track in enumerate(file.track):
            self._uses[port(file, track.start)].append((index, "from"))
            self._uses[port(file, track.to)].append((index, "to"))
        self._joints = {end.node for end in self._uses if not end.leg and end.node not in file.ends}
        self._slips = partners(file, "slip")

    def problems(self) -> Iterator[Problem]:
        yield from self._track_ends()
        yield from self._partners()
        yield from self._junctions()
        yield from self._signals()
        yield from self._crossings()
        yield from self._unused()

    def _sections_at(self, *ends: Port) -> list[str]:
        return [self._file.track[index].section for end in ends for index, _ in self._uses.get(end, ())]

    def _track_ends(self) -> Iterator[Problem]:
        file = self._file
        loose = [str(end) for end, uses in self._uses.items() if len(uses) == 1 and end.node in self._joints]
        for end, uses in self._uses.items():
            where: KeyPath = ("track", *uses[-1])
            stem = end.node if end.node in file.points or end.node in file.diamonds else end.node.rpartition(".")[0]
            if not end.leg and (stem in file.points or stem in file.diamonds) and (stem == end.node or len(uses) == 1):
                legs = POINTS_LEGS if stem in file.points else DIAMOND_LEGS
                remedy = "Write one of " + ", ".join(f"{stem}.{leg}" for leg in legs) + "."
                yield Problem(where, f"{end.node!r} names no leg of {stem!r}", remedy)
            elif len(uses) > (2 if end.node in self._joints and not end.leg else 1):
                remedy = "A joint takes two tracks; a leg or an end takes one. Use points to branch."
                yield Problem(where, f"{len(uses)} tracks meet at {str(end)!r}", remedy)
            elif not end.leg and end.node in self._joints and len(uses) == 1:
                remedy = "Join another track to it, or declare it in [ends] as a line or a buffer stop."
                if end.node.rpartition(".")[2] in (*POINTS_LEGS, *DIAMOND_LEGS):
                    remedy = f"Declare {stem!r} in [points] or [diamonds]."
                known = (*loose[:50], *file.ends) if len(loose) < 200 else ()
                yield Problem(where, f"dangling track end {end.node!r}", suggest(end.node, known, remedy))

    def _partners(self) -> Iterator[Problem]:
        for key in ("pair", "slip"):
            partner = partners(self._file, key)
            for name, entry in self._file.points.items():
                other, where = getattr(entry, key), ("points", name, key)
                if other is not None and (other == name or other not in self._file.points):
                    remedy = suggest(other, self._file.points, "Name other points from [points].")
                    yield Problem(where, f"the {key} of points {name!r} cannot be {other!r}", remedy)
                elif other is not None and partner[other] != name:
                    cause = f"points {other!r} already make a {key} with {partner[other]!r}"
                    yield Problem(where, cause, f"A {key} has exactly two sets of points.")

    def _junctions(self) -> Iterator[Problem]:
        for name in self._file.points:
            if name not in self._slips:
                yield from self._legs("points", name, [Port(name, leg) for leg in POINTS_LEGS])
            elif Port(name, "toe") in self._uses:
                where: KeyPath = ("track", *self._uses[Port(name, "toe")][0])
                yield Problem(where, f"{name}.toe lies inside a double slip", "Use its other two legs only.")
            elif name < self._slips[name] and self._slips[name] in self._file.points:
                heels = [Port(half, leg) for half in (name, self._slips[name]) for leg in POINTS_LEGS[1:]]
                yield from self._legs("points", name, heels)
        for name in self._file.diamonds:
            for road in (DIAMOND_LEGS[:2], DIAMOND_LEGS[2:]):
                yield from self._legs("diamonds", name, [Port(name, leg) for leg in road])

    def _legs(self, table: str, name: str, legs: list[Port]) -> Iterator[Problem]:
        if bare := [str(leg) for leg in legs if leg not in self._uses]:
            yield Problem((table, name), f"no track is joined to {', '.join(bare)}", "Give each leg one track.")
        sections = sorted(set(self._sections_at(*legs)))
        if len(sections) > 1:
            cause = f"the legs of {name!r} are in different sections: {', '.join(sections)}"
            yield Problem((table, name), cause, "Put them in one section, and end it at joints further out.")

    def _signals(self) -> Iterator[Problem]:
        standing: dict[tuple[str, str], str] = {}
        for name, entry in self._file.signals.items():
            joint, where = entry.at or name, ("signals", name)
            sections = self._sections_at(Port(joint))
            if joint not in self._joints:
                remedy = f"Use {joint!r} as the joint between two tracks, or name a joint with `at`."
                yield Problem(where, f"signal {name!r} stands at no joint", suggest(joint, self._joints, remedy))
            elif len(sections) != 2:
                continue  # Already reported as a fault of the track.
            elif sections[0] == sections[1]:
                cause = f"signal {name!r} stands in the middle of section {sections[0]!r}"
                yield Problem(where, cause, "A signal needs a different section on each side.")
            elif entry.towards not in sections:
                cause = f"signal {name!r} does not stand next to section {entry.towards!r}"
                yield Problem((*where, "towards"), cause, f"Write {sections[0]!r} or {sections[1]!r}.")
            elif (other := standing.setdefault((joint, entry.towards), name)) != name:
                cause = f"signals {other!r} and {name!r} stand at one joint and face the same way"
                yield Problem(where, cause, "Keep one; `shunt = true` gives a train signal a shunt aspect.")

    def _crossings(self) -> Iterator[Problem]:
        crossed: set[str] = set()
        for name, entry in self._file.crossings.items():
            for joint in entry.at:
                where = ("crossings", name, "at")
                if joint not in self._joints:
                    remedy = suggest(joint, self._joints, "Split the track there, and name the new joint.")
                    yield Problem(where, f"crossing {name!r} lies at {joint!r}, which is no joint", remedy)
                elif joint in crossed:
                    yield Problem(where, f"joint {joint!r} is crossed twice", "Give each road its own joint.")
                crossed.add(joint)

    def _unused(self) -> Iterator[Problem]:
        file = self._file
        sections = {track.section for track in file.track}
        nodes = {end.node for end in self._uses}
        known: Mapping[str, set[str]] = {
            "sections": sections,
            "blocks": sections,
            "ends": nodes,
            "drawing": nodes,
        }
        for table, names in known.items():
            for name in getattr(file, table):
                if name not in names:
                    remedy = suggest(name, names, "Use it in `track`, or remove it.")
                    yield Problem((table, name), f"{name!r} is in [{table}], but no track uses it", remedy)
