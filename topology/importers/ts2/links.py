"""Which TS2 items are track, and how they link up."""

from collections.abc import Iterator, Mapping

from blockpost.topology.graph import Port
from blockpost.topology.importers.ts2.document import MAX_PROBLEMS, SAVE_AGAIN, Item, Simulation
from blockpost.topology.plan import SERVICE_NAMES
from blockpost.topology.problems import Problem, StationError

LINES = ("LineItem", "InvisibleLinkItem")
POINTS, SIGNAL, END = "PointsItem", "SignalItem", "EndItem"
TRACK = (*LINES, POINTS, SIGNAL, END)


def items_by_id(simulation: Simulation, source: str) -> dict[str, Item]:
    """Sorted, so that the order of the file's keys does not change the station."""
    items: dict[str, Item] = {}
    problems = []
    for key, item in sorted(simulation.track_items.items()):
        name = item.ti_id or key
        if name in items:
            problems.append(Problem((), f"duplicate id: two items have the tiId {name!r}", "Renumber one."))
        elif name in SERVICE_NAMES:
            cause = f"the tiId {name!r} is kept for one of Blockpost's own actors"
            problems.append(Problem((), cause, "Renumber that item."))
        items[name] = item
    if problems := problems or list(_broken_links(items)):
        raise StationError(source, problems[:MAX_PROBLEMS])
    return items


def legs(item: Item) -> dict[str, str | None]:
    """The item that each leg or side is linked to. A signal reads from side a towards side b."""
    if item.kind == POINTS:
        return {"toe": item.previous_ti_id, "normal": item.next_ti_id, "reverse": item.reverse_ti_id}
    if item.kind == END:
        return {"": item.previous_ti_id or item.next_ti_id}
    return {"a": item.previous_ti_id, "b": item.next_ti_id} if item.kind in TRACK else {}


def linked_ports(items: Mapping[str, Item]) -> dict[Port, Port]:
    """What each linked leg meets. Two items may be linked twice, as points are that form a loop."""
    met: dict[Port, Port] = {}
    for name, item in items.items():
        for leg, other in legs(item).items():
            port = Port(name, leg)
            if other and port not in met:
                back = (Port(other, side) for side, to in legs(items[other]).items() if to == name)
                answer = next(free for free in back if free not in met)
                met[port], met[answer] = answer, port
    return met


def _broken_links(items: Mapping[str, Item]) -> Iterator[Problem]:
    for name, item in items.items():
        linked = list(legs(item).values())
        for other in dict.fromkeys(filter(None, linked)):
            if other not in items:
                fault = "which does not exist"
            elif other == name:
                fault = "which is itself"
            elif items[other].kind not in TRACK:
                fault = f"a {items[other].kind[:40]!r}, which is no known kind of track"
            elif list(legs(items[other]).values()).count(name) < linked.count(other):
                fault = "which does not link back"
            else:
                continue
            yield Problem((), f"dangling link: {item.kind} {name!r} links to {other!r}, {fault}", SAVE_AGAIN)
