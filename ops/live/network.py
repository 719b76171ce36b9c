"""The listening sockets of a run, and the transports that each of its processes uses."""

import ipaddress
import os
import socket
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from blockpost.ops.errors import UserError
from blockpost.ops.live import front_door
from blockpost.ops.live.setup import Setup
from blockpost.protocol.keys import address
from blockpost.protocol.transports.base import Connection, Transport
from blockpost.protocol.transports.broker import Broker
from blockpost.protocol.transports.combine import Redundant, Several, Shared
from blockpost.protocol.transports.zeromq import ZmqConnection, ZmqListener
from blockpost.services.actor import Note
from blockpost.topology.placement import MQTT_PATH, ZMQ_PATHS, Host, Placement, in_topics

_LOOPBACK = ipaddress.ip_address(front_door.LOOPBACK)


@dataclass(frozen=True)
class Listening:
    """The supervisor keeps these open, so each port stays ours while its actor restarts."""

    descriptor: int
    address: str
    port: int
    path: str = ZMQ_PATHS[0]

    @property
    def endpoint(self) -> str:
        return _endpoint(self.address, self.port)


Sockets = Mapping[str, list[Listening]]
"""By listener. Those on loopback come first, one for each path."""


def keep(listening: socket.socket, path: str = ZMQ_PATHS[0]) -> Listening:
    listening.setblocking(False)
    host, port = listening.getsockname()[:2]
    return Listening(listening.detach(), host, port, path)


def open_sockets(placement: Placement, host: str | None) -> dict[str, list[Listening]]:
    sockets = {}
    for listener in placement.listeners:
        home = placement.host_of(listener)
        if host in (None, home.name):
            local = ZMQ_PATHS[: 1 if host else max(1, len(home.addresses))]
            sockets[listener] = [keep(front_door.listen(_LOOPBACK, 0), path) for path in local]
            public = zip(ZMQ_PATHS, home.addresses if host else (), strict=False)
            sockets[listener] += [keep(_listen(home, at, placement.port_of(listener)), path) for path, at in public]
    return sockets


def _listen(host: Host, at: str, port: int) -> socket.socket:
    """A name may resolve to loopback on its own machine, so a named host listens on every interface."""
    try:
        where = ipaddress.ip_address(at)
    except ValueError:
        where = ipaddress.ip_address("0.0.0.0")
    try:
        return front_door.listen(where, port)
    except OSError as error:
        why = os.strerror(error.errno or 0)
        raise UserError(
            f"cannot listen on {at} port {port} ({why}); check `address` and `port` of host {host.name}"
        ) from None


def _endpoint(host: str, port: int) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def endpoint_of(placement: Placement, sockets: Sockets, listener: str, path: str) -> str:
    if listener in sockets:
        return next(listening.endpoint for listening in sockets[listener] if listening.path == path)
    far = placement.host_of(listener)
    return _endpoint(far.addresses[ZMQ_PATHS.index(path)], placement.port_of(listener))


class Switchboard:
    """One process's transports. The actors of a cabinet share one connection for each path."""

    def __init__(self, setup: Setup, sockets: Sockets, process: str, log: Callable[[Note], None]) -> None:
        self._setup = setup
        self._sockets = sockets
        self._process = process
        self._log = log
        self._shared: dict[tuple[str, str], Shared] = {}

    def listeners(self, actor: str) -> list[Transport]:
        own = self._sockets[actor] if actor in self._setup.placement.listeners else []
        if not self._setup.broker and all(one.path == ZMQ_PATHS[0] for one in own):
            return [ZmqListener(one.endpoint, one.descriptor) for one in own]  # With one path, no frame has a copy.
        transports: list[Transport] = [Several({s.path: ZmqListener(s.endpoint, s.descriptor)}) for s in own]
        if own and self._setup.broker:
            from blockpost.protocol.transports.mqtt import MqttListener

            listener = MqttListener(self._setup.broker, self._setup.keyring.station, in_topics(actor), self._report)
            transports.append(Several({MQTT_PATH: listener}))
        return transports

    def connection(self, actor: str, listener: str) -> Connection:
        paths = self._setup.placement.paths(actor, listener)
        ports = {path: self._line(actor, listener, path).port(address(actor)) for path in paths}
        return Redundant(ports) if len(ports) > 1 else ports[paths[0]]

    def _line(self, actor: str, listener: str, path: str) -> Shared:
        if (listener, path) not in self._shared:
            broker = self._setup.broker
            if path == MQTT_PATH and broker:
                connection = self._through(broker, actor, listener)
            else:
                endpoint = endpoint_of(self._setup.placement, self._sockets, listener, path)
                connection = ZmqConnection(endpoint, bundling=actor != self._process)
            self._shared[listener, path] = Shared(connection)
        return self._shared[listener, path]

    def _through(self, broker: Broker, actor: str, listener: str) -> Connection:
        from blockpost.protocol.transports.mqtt import MqttConnection

        host, process = self._setup.placement.seats[actor].host, address(self._process).hex()
        return MqttConnection(broker, self._setup.keyring.station, host, in_topics(listener), process, self._report)

    def _report(self, text: str, well: bool) -> None:
        self._log(Note("broker", text, "info" if well else "error"))
