"""Which links a station has, and what the two ends of each must agree on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from blockpost.protocol.codec import as_data
from blockpost.protocol.keys import address, config_hash
from blockpost.protocol.link import RETRIES, LinkSpec
from blockpost.services.field.kinds import logic_for
from blockpost.topology.settings import Timing
from blockpost.topology.station import Station

INTERLOCKING, WORLD, PANEL, SIGNALLER = "interlocking", "world", "panel", "signaller"
DISPATCHER = "dispatcher"
CLIENTS = (PANEL, SIGNALLER)

Keys = Callable[[str, str], bytes]
"""The key of the link between a caller and a listener."""

_RETRIES_OF_A_STATION = 2500
"""When an interlocking is late, all its objects retry. Too many retries would keep it late."""
_CABINET_PHASES = 8
_FEWEST_CORES, _MOST_CORES = 20, 100
"""Fewer save too little to be worth restarting the world when they are regrouped. More might not fit a frame."""


class CableSpec(NamedTuple):
    link: LinkSpec
    cores: tuple[str, ...]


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
        fewest = 1 if item.max_age_s >= 4 * item.heartbeat_s else 2  # Enough to outlast one lost frame.
        retries = min(RETRIES, max(fewest, _RETRIES_OF_A_STATION // len(self.station.part_of(name).plan.objects)))
        # A cabinet is polled all at once, so that it wakes once.
        process = self.station.plan.placement.seats[name].process
        phase = None if process == name else address(process)[0] % _CABINET_PHASES / _CABINET_PHASES
        key = self._keys(name, listener)
        return LinkSpec(name, listener, key, config_hash(config), item.heartbeat_s, item.max_age_s, retries, phase)

    def cabled(self) -> Iterator[tuple[str, ...]]:
        """The objects that share each cable to the world. Only its own host, which has all their keys, has any."""
        plan, seats = self.station.plan, self.station.plan.placement.seats
        alike: dict[object, list[str]] = {}
        for name, item in plan.objects.items():
            if name not in plan.nodes and seats[name].host == seats[WORLD].host:
                alike.setdefault((seats[name].process, item.heartbeat_s, item.max_age_s), []).append(name)
        for names in alike.values():
            if len(names) >= _FEWEST_CORES:
                yield from (tuple(names[at : at + _MOST_CORES]) for at in range(0, len(names), _MOST_CORES))

    def of_cable(self, cores: tuple[str, ...]) -> CableSpec:
        """It takes the place of the first one's wire."""
        config = config_hash([(name, configuration(self.station, name)) for name in cores])
        return CableSpec(replace(self.of_object(cores[0], WORLD), config=config), cores)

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
