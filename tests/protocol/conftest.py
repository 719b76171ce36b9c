"""Real links on real loopback sockets. A transport joins the suite by adding a network to `NETWORKS`."""

import asyncio
import os
import socket
import time
from itertools import count

import pytest

from blockpost.protocol.link import LinkSpec
from blockpost.protocol.transports.broker import parse_broker
from blockpost.protocol.transports.combine import Redundant, Several
from blockpost.protocol.transports.mqtt import MqttConnection, MqttListener
from blockpost.protocol.transports.zeromq import ZmqConnection, ZmqListener
from blockpost.services import shell
from blockpost.services.actor import Actor
from support.broker import Broker


class ZmqNetwork:
    paths = 1

    def __init__(self, folder=None):
        self._listening = socket.create_server(("127.0.0.1", 0))
        self._listening.setblocking(False)
        self.port = self._listening.getsockname()[1]

    def listener(self):
        return ZmqListener(f"tcp://127.0.0.1:{self.port}", os.dup(self._listening.fileno()))

    def connection(self):
        return ZmqConnection(f"tcp://127.0.0.1:{self.port}")

    def close(self):
        self._listening.close()


class MqttNetwork:
    paths = 1

    def __init__(self, folder):
        self._mosquitto = Broker(folder)
        self._mosquitto.start()
        self._broker, self._processes = parse_broker(self._mosquitto.url), count()

    def listener(self):
        return MqttListener(self._broker, "station", "interlocking", lambda *_: None)

    def connection(self):
        return MqttConnection(self._broker, "station", "host", "interlocking", next(self._processes), lambda *_: None)

    def close(self):
        self._mosquitto.kill()


class BothNetworks:
    paths = 2

    def __init__(self, folder):
        self._networks = {"zmq": ZmqNetwork(), "mqtt": MqttNetwork(folder)}

    def listener(self):
        return Several({name: network.listener() for name, network in self._networks.items()})

    def connection(self):
        return Redundant({name: network.connection() for name, network in self._networks.items()})

    def close(self):
        for network in self._networks.values():
            network.close()


NETWORKS = {"zmq": ZmqNetwork, "mqtt": MqttNetwork, "both": BothNetworks}


class Peer(Actor):
    """An actor that does nothing but keep its links, in the production shell."""

    def __init__(self, name, specs: list[LinkSpec], hears, says):
        super().__init__(name, shell.birth())
        self.events = []
        for spec in specs:
            self.exchange.add(spec, hears).say(says)

    def say(self, peer, message):
        self.exchange.say(peer, message)
        self.shell.step()

    def heard(self, peer):
        return self.exchange.links[peer].heard

    def _on_link(self, now, event):
        self.events.append(event)


class Bench:
    def __init__(self, network):
        self.network, self._tasks = network, {}

    async def start(self, name, specs, hears, says):
        peer, listens = Peer(name, specs, hears, says), specs[0].listener == name
        listeners = [self.network.listener()] if listens else []
        connections = {} if listens else {specs[0].listener: self.network.connection()}
        peer.shell = shell.Shell(peer, listeners, connections, lambda note: None)
        self._tasks[peer] = asyncio.create_task(peer.shell.run())
        await asyncio.sleep(0)
        return peer

    async def stop(self, peer):
        task = self._tasks.pop(peer)
        task.cancel()
        (outcome,) = await asyncio.gather(task, return_exceptions=True)
        assert isinstance(outcome, asyncio.CancelledError), outcome

    async def close(self):
        for peer in list(self._tasks):
            await self.stop(peer)
        self.network.close()

    @staticmethod
    async def until(happened):
        """The timeout only ends a test that has failed."""
        give_up_at = time.monotonic() + 30
        while not happened():
            assert time.monotonic() < give_up_at, "it never happened"
            await asyncio.sleep(0.005)


@pytest.fixture(params=NETWORKS)
async def bench(request, tmp_path):
    bench = Bench(NETWORKS[request.param](tmp_path))
    yield bench
    await bench.close()


@pytest.fixture
async def zmq_bench():
    bench = Bench(ZmqNetwork())
    yield bench
    await bench.close()
