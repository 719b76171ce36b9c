"""Every kind of field object."""

from collections.abc import Mapping
from typing import Any

from blockpost.services.field.apparatus import ApparatusLogic
from blockpost.services.field.block import BlockLogic
from blockpost.services.field.crossing import CrossingLogic
from blockpost.services.field.logic import FieldLogic
from blockpost.services.field.points import PointsLogic
from blockpost.services.field.signal import SignalLogic
from blockpost.services.field.track import TrackLogic
from blockpost.topology.plan import FieldObject

_KINDS: Mapping[str, type[FieldLogic[Any, Any]]] = {
    "sections": TrackLogic,
    "points": PointsLogic,
    "signals": SignalLogic,
    "blocks": BlockLogic,
    "crossings": CrossingLogic,
    "apparatus": ApparatusLogic,
}


def logic_for(item: FieldObject) -> type[FieldLogic[Any, Any]]:
    return _KINDS[item.table]
