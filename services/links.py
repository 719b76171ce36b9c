"""Which links a station has, and what the two ends of each must agree on."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from blockpost.protocol.codec import as_data
from blockpost.protocol.keys import config_hash
from blockpost.protocol.link import LinkSpec
from blockpost.services.field.kinds import logic_for
from blockpost.topology.settings import Timing
from blockpost.topology.station import Station

INTERLOCKING, WORLD, PANEL, SIGNALLER = "interlocking", "world", "panel", "signaller"
CLIENTS = (PANEL, SIGNALLER)

Keys = Callable[[str, str], bytes]
"""The key of the link between a caller and a listener."""


def configuration(station: Station, name: str) -> dict[str, Any]:
    """L2: all that an object and the interlocking must agree on."""
    item = station.plan.objects[name]
    own = as_data(logic_for(item).configure(station, item))
    return {"kind": item.object_kind, "heartbeat_s": item.heartbeat_s, "max_age_s": item.max_age_s, **own}


class Links:
    def __init__(self, station: Station, keys: Keys) -> None:
        self.station = station
        self._keys = keys

    def of_object(self, name: str, listener: str = INTERLOCKING) -> LinkSpec:
        """An object's link to the interlocking, or its simulated driver's wire to the world."""
        item, config = self.station.plan.objects[name], configuration(self.station, name)
        key = self._keys(name, listener)
        return LinkSpec(name, listener, key, config_hash(config), item.heartbeat_s, item.max_age_s)

    def of_service(self, caller: str, listener: str) -> LinkSpec:
        """The world is given permissions, so it keeps the station's timing. Clients keep the default."""
        timing = self.station.plan.timing if caller == WORLD else Timing()
        key = self._keys(caller, listener)
        return LinkSpec(caller, listener, key, self._station_hash, timing.heartbeat_s, timing.max_age_s)

    @cached_property
    def _station_hash(self) -> bytes:
        plan = self.station.plan
        return config_hash([plan.name, sorted(plan.objects), sorted(self.station.routes)])
