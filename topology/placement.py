"""Where each actor runs, and over what its links go."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

TransportName = Literal["zmq", "mqtt", "both"]

LOCAL = "local"
"""The one host of a station that names none."""
SERVICES = ("panel", "interlocking", "world", "signaller")
LISTENERS = ("interlocking", "world")
"""These two are a lone station's. A line has more."""
ZMQ_PATHS = ("zmq", "zmq2")
MQTT_PATH = "mqtt"


@dataclass(frozen=True)
class Host:
    name: str
    addresses: tuple[str, ...] = ()
    """Where others reach it over ZeroMQ. Two addresses give two paths."""
    port: int = 0


@dataclass(frozen=True)
class Seat:
    host: str
    process: str
    """The actor's own name, or its cabinet's."""
    transport: TransportName


@dataclass(frozen=True)
class Placement:
    hosts: Mapping[str, Host]
    seats: Mapping[str, Seat]
    """For every actor."""
    calls: Mapping[str, tuple[str, ...]]
    """The listeners that each actor has a link to. A field object's or a client's first is the one that it obeys."""
    services: tuple[str, ...]
    broker: str | None = None
    broker_ca: str | None = None

    def host_of(self, actor: str) -> Host:
        return self.hosts[self.seats[actor].host]

    @cached_property
    def listeners(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(listener for own in self.calls.values() for listener in own))

    @cached_property
    def panels(self) -> tuple[str, ...]:
        """The whole railway's comes first."""
        return tuple(name for name in self.services if name.rpartition("/")[2] == "panel")

    def callers_of(self, listener: str) -> list[str]:
        return [caller for caller, own in self.calls.items() if listener in own]

    def port_of(self, listener: str) -> int:
        """A host's port is the interlocking's, and the next is the world's. On a line, its listeners count up."""
        if "dispatcher" not in self.seats:
            return self.host_of(listener).port + LISTENERS.index(listener)
        beside = [name for name in self.listeners if self.seats[name].host == self.seats[listener].host]
        return self.host_of(listener).port + beside.index(listener)

    def actors_in(self, name: str) -> list[str]:
        """Those that a host, a cabinet, a station of a line or an actor's own name stands for."""
        if f"{name}/interlocking" in self.services:
            return [actor for actor in self.seats if actor.startswith(f"{name}/")]
        return [actor for actor, seat in self.seats.items() if name in (actor, seat.host, seat.process)]

    def sharing_with(self, name: str) -> list[str]:
        """Those actors, and any others in their processes."""
        processes = {self.seats[actor].process for actor in self.actors_in(name)}
        return [actor for actor, seat in self.seats.items() if seat.process in processes]

    @property
    def groups(self) -> list[str]:
        """The names of the cabinets, and of the hosts if there are several."""
        cabinets = dict.fromkeys(seat.process for actor, seat in self.seats.items() if seat.process != actor)
        return [*cabinets, *(self.hosts if len(self.hosts) > 1 else ())]

    def processes(self, host: str | None = None) -> dict[str, list[str]]:
        """The actors of each process, on one host or on all."""
        processes: dict[str, list[str]] = {}
        for actor, seat in self.seats.items():
            if host in (None, seat.host):
                processes.setdefault(seat.process, []).append(actor)
        return processes

    def paths(self, caller: str, listener: str) -> tuple[str, ...]:
        """Within a host only the field links use the broker, so the panel still shows what its loss does."""
        seat, far = self.seats[caller], self.host_of(listener)
        near = seat.host == far.name
        is_client = caller in self.services and not caller.endswith("/interlocking")
        if near and (is_client or listener == "world"):
            return ZMQ_PATHS[:1]
        direct = ZMQ_PATHS[: 1 if near else max(1, len(far.addresses))]
        return {"zmq": direct, "mqtt": (MQTT_PATH,), "both": (*direct, MQTT_PATH)}[seat.transport]

    def links(self) -> list[tuple[str, str]]:
        """Every caller and listener."""
        return [(caller, listener) for caller, own in self.calls.items() for listener in own]

    def uses_broker(self) -> bool:
        return any(MQTT_PATH in self.paths(*link) for link in self.links())

    def overridden(self, transport: TransportName | None, broker: str | None) -> "Placement":
        seats = {actor: replace(seat, transport=transport or seat.transport) for actor, seat in self.seats.items()}
        return replace(self, seats=seats, broker=broker or self.broker)


def in_topics(listener: str) -> str:
    """A slash would part an MQTT topic."""
    return listener.replace("/", ".")
