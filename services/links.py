"""Which links a station has, and what the two ends of each must agree on."""

from collections.abc import Callable
from typing import Any

from blockpost.protocol.codec import as_data
from blockpost.protocol.keys import config_hash
from blockpost.protocol.link import LinkSpec
from blockpost.services.field.kinds import logic_for
from blockpost.topology.settings import Timing
from blockpost.topology.station import Station

INTERLOCKING, WORLD, PANEL, SIGNALLER = "interlocking", "world", "panel", "signaller"
DISPATCHER = "dispatcher"
CLIENTS = (PANEL, SIGNALLER)

Keys = Callable[[str, str], bytes]
"""The key of the link between a caller and a listener."""


def configuration(station: Station, name: str) -> dict[str, Any]:
    """L2: all that an object and the interlocking must agree on."""
    station = station.part_of(name)
    item = station.plan.objects[name]
    own = as_data(logic_for(item).configure(station, item))
    return {"kind": item.object_kind, "heartbeat_s": item.heartbeat_s, "max_age_s": item.max_age_s, **own}


class Links:
    def __init__(self, station: Station, keys: Keys) -> None:
        """`station` may be a whole line."""
        self.station = station
        self._keys = keys

    def centre_of(self, name: str) -> str:
        """The interlocking of an object or of a station's panel. For the clients of a whole line, the dispatcher."""
        return self.station.plan.placement.calls[name][0]

    def clients_of(self, server: str) -> list[str]:
        callers = self.station.plan.placement.callers_of(server)
        return [
            name for name in callers if name.rpartition("/")[2] in (*CLIENTS, DISPATCHER) and self._is_service(name)
        ]

    def of_object(self, name: str, listener: str | None = None) -> LinkSpec:
        """An object's link to its interlocking, or its simulated driver's wire to the world."""
        item, config = self.station.plan.objects[name], configuration(self.station, name)
        listener = listener or self.centre_of(name)
        return LinkSpec(
            name, listener, self._keys(name, listener), config_hash(config), item.heartbeat_s, item.max_age_s
        )

    def of_service(self, caller: str, listener: str) -> LinkSpec:
        """The world is given permissions, so it keeps the station's timing. Clients keep the default."""
        station = self.station.part_of(caller if "/" in caller else listener)
        timing = station.plan.timing if caller == WORLD else Timing()
        config = config_hash([station.plan.name, sorted(station.plan.objects), sorted(station.routes)])
        return LinkSpec(caller, listener, self._keys(caller, listener), config, timing.heartbeat_s, timing.max_age_s)

    def between(self, one: str, other: str) -> LinkSpec:
        """Two interlockings agree only on their joins, so either station can be altered alone."""
        caller, listener = (one, other) if other in self.station.plan.placement.calls[one] else (other, one)
        near, far = self.station.centres[caller], self.station.centres[listener]
        joins = [
            (name, vars(join), vars(far.plan.joins[join.line]), near.lines[name].way, near.lines[name].has_blocks)
            for name, join in near.plan.joins.items()
            if join.centre == listener
        ]
        timing = min(near.plan.timing, far.plan.timing, key=lambda timing: timing.max_age_s)
        return LinkSpec(
            caller, listener, self._keys(caller, listener), config_hash(joins), timing.heartbeat_s, timing.max_age_s
        )

    def _is_service(self, name: str) -> bool:
        return name in self.station.plan.placement.services
