"""Reads a TS2 simulation into a layout."""

from collections import Counter
from collections.abc import Mapping

from blockpost.topology.importers.archive import ZIP_MARK
from blockpost.topology.importers.layout import (
    ASSUMED_SPEED_KMH,
    CLEARANCE_M,
    MARKS_AND_SPACE,
    Layout,
    SourceRoute,
    plain_text,
)
from blockpost.topology.importers.ts2.document import (
    SQLITE_MARK,
    Item,
    Simulation,
    TrainType,
    load_simulation,
)
from blockpost.topology.importers.ts2.links import POINTS, TRACK, items_by_id
from blockpost.topology.importers.ts2.track import TrackLayer, kmh
from blockpost.topology.settings import Trains


def recognises(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, SQLITE_MARK)) or data.lstrip(MARKS_AND_SPACE).startswith(b"{")


def read(data: bytes, source: str, limit: int) -> Layout:
    simulation = load_simulation(data, source, limit)
    items = items_by_id(simulation, source)
    speed_ms = simulation.options.default_max_speed
    name = plain_text(simulation.options.title) or "Imported station"
    layout = Layout(name, kmh(speed_ms) if speed_ms else ASSUMED_SPEED_KMH, taken=set(items))
    if not speed_ms:
        layout.notes.append(f"The source has no default speed. Assumed {ASSUMED_SPEED_KMH:g} km/h.")
    _note_omissions(layout, simulation, items)
    _choose_trains(layout, simulation)
    TrackLayer(layout, items).lay()
    _pair_points(layout, items)
    layout.routes = [
        SourceRoute(
            name,
            route.begin_signal,
            route.end_signal,
            {points: "reverse" if lie else "normal" for points, lie in route.directions.items()},
        )
        for name, route in simulation.routes.items()
    ]
    return layout


def _note_omissions(layout: Layout, simulation: Simulation, items: Mapping[str, Item]) -> None:
    counts = Counter(plain_text(item.kind) or "unnamed" for item in items.values() if item.kind not in TRACK)
    counts.update(services=len(simulation.services), trains=len(simulation.trains))
    layout.note_all("Left out", (f"{kind} ({count})" for kind, count in counts.items() if count))
    layout.notes.append(
        "Every signal but a buffer is an intermediate train signal. "
        "Left out: the source's signal types, aspects and conditions, and which routes start set."
    )
    if any(item.kind == POINTS for item in items.values()):
        layout.notes.append(
            f"Points have no length in TS2. Each leg is given {CLEARANCE_M:g} m, and clearance_m is the same."
        )
    layout.note_all(
        "Invisible links are drawn as track",
        (name for name, item in items.items() if item.kind == "InvisibleLinkItem"),
    )


def _choose_trains(layout: Layout, simulation: Simulation) -> None:
    """A station has one kind of train. The shortest that runs in the source fits every platform."""
    usable = {code: kind for code, kind in simulation.train_types.items() if _is_usable(kind)}
    running = {train.train_type_code for train in simulation.trains}
    codes = [code for code in usable if code in running] or list(usable)
    if not codes:
        layout.notes.append(f"The source has no usable train type. Assumed {layout.trains.length_m:g} m trains.")
        return
    code = min(codes, key=lambda code: usable[code].length)
    kind = usable[code]
    layout.trains = Trains(
        length_m=kind.length,
        engine_length_m=min(kind.length, layout.trains.engine_length_m),
        acceleration_ms2=round(kind.std_accel, 2),
        braking_ms2=round(kind.std_braking, 2),
    )
    layout.notes.append(f"Trains are of the source's shortest type, {plain_text(code)}: {kind.length:g} m.")


def _is_usable(kind: TrainType) -> bool:
    return 1 <= kind.length <= 3600 and all(0.05 <= rate <= 10 for rate in (kind.std_accel, kind.std_braking))


def _pair_points(layout: Layout, items: Mapping[str, Item]) -> None:
    points = {name: node for name, node in layout.nodes.items() if node.kind == "points"}
    partner: dict[str, str] = {}
    unusable = []
    for name, node in points.items():
        other = items[name].paired_ti_id
        if other is None or partner.get(name) == other:
            continue
        if other == name or other not in points or name in partner or other in partner:
            unusable.append(f"{name} with {other}")
        else:
            node.pair, partner[name], partner[other] = other, other, name
    layout.note_all("Left out pairings that are not of exactly two sets of points", unusable)
