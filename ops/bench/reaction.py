"""From a track actor's input to a signal actor's output, on `demo`, against bare frames over the same two hops.

The two actors run here, so that one clock times both ends. The interlocking and the relay each have their own process.
"""

import asyncio
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack
from pathlib import Path
from statistics import median, quantiles

import zmq
import zmq.asyncio

from blockpost.ops.bench.figure import Figure
from blockpost.ops.bench.live import running
from blockpost.ops.chaos.live.client import PanelClient
from blockpost.ops.errors import UserError
from blockpost.ops.keyring import FORMAT, Master
from blockpost.ops.live.setup import broker_of
from blockpost.ops.live.state_folder import StateFolder
from blockpost.ops.nodes import branch_of
from blockpost.protocol.keys import address
from blockpost.protocol.link import NEVER
from blockpost.protocol.transports.base import Connection
from blockpost.protocol.transports.mqtt import MqttConnection
from blockpost.protocol.transports.zeromq import ZmqConnection
from blockpost.services import shell
from blockpost.services.drivers.base import Inputs, Outputs
from blockpost.services.field.actor import FieldActor
from blockpost.services.links import INTERLOCKING, Links
from blockpost.topology.load import station_from_text, station_text

_ROUTE, _SIGNAL, _TRACK = "N-N1", "N", "1P"
_SAMPLES = 100
_PATIENCE_S = 30.0
_REST_S = 0.1
"""Before each sample, so that every process has gone back to sleep."""
_FRAME = bytes(120)
_RELAY = """
import asyncio, zmq, zmq.asyncio
async def relay():
    socket = zmq.asyncio.Context().socket(zmq.ROUTER)
    print(socket.bind_to_random_port("tcp://127.0.0.1"), flush=True)
    while True:
        await socket.send_multipart([b"out", (await socket.recv_multipart())[1]])
asyncio.run(relay())
"""


class _Bench:
    """A driver whose lamps follow at once, and whose track relay is worked by hand."""

    def __init__(self, at_rest: str) -> None:
        self.energised = frozenset({at_rest})
        self.dropped_at = NEVER
        self._at_rest = self.energised
        self._fed: frozenset[str] = frozenset()
        self.wake: Callable[[], object] = lambda: None

    def sense(self, now: float) -> Inputs:
        return Inputs(self.energised, NEVER, True)

    def drive(self, now: float, outputs: Outputs) -> None:
        fed = frozenset(wire for wire in outputs.energised if not wire.startswith("code"))
        if fed != self._fed:
            self._fed, self.energised, self.dropped_at = (
                fed,
                fed or self._at_rest,
                NEVER if fed else time.perf_counter(),
            )
            asyncio.get_running_loop().call_soon(self.wake)


def reaction(broker: str | None = None) -> Iterator[Figure]:
    text = station_text("demo").replace('towards = "NAP"', 'towards = "NAP", driver = "node:"')
    text += f'[sections]\n{_TRACK} = {{ driver = "node:" }}\n[timing]\nclear_s = 1.01\n'
    for transport in ("zmq", "mqtt") if broker else ("zmq",):
        flags = ("--transport", transport, "--broker", broker) if broker and transport == "mqtt" else ()
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "demo.toml").write_text(text)
            with running(str(path), "--no-traffic", "--no-simulate", *flags) as (_, panel, state):
                ours, bare = asyncio.run(_measure(text, panel, state, broker if flags else None))
        what = f"demo, from a track's input to its signal's output over {transport}"
        yield Figure(f"reaction_{transport}_ms", f"{what} (median)", median(ours) * 1e3, "ms")
        yield Figure(
            f"reaction_{transport}_p99_ms", f"{what} (p99)", quantiles(ours, n=100, method="inclusive")[-1] * 1e3, "ms"
        )
        yield Figure(
            f"reaction_{transport}_ratio",
            "the median, against bare ZeroMQ frames",
            median(ours) / median(bare),
            "times",
        )


async def _measure(
    text: str, panel: PanelClient, state: StateFolder, broker: str | None
) -> tuple[list[float], list[float]]:
    master = Master(FORMAT, state.secret().hex())
    links, track, signal = Links(station_from_text(text), master.key), _Bench("track_clear"), _Bench("red")
    ours, bare = [], []
    async with AsyncExitStack() as stack:
        for name, driver in ((_TRACK, track), (_SIGNAL, signal)):
            actor = FieldActor(name, links, shell.birth(), _given(driver))
            running_ = shell.Shell(
                actor, [], {INTERLOCKING: _connection(name, master, state, broker)}, lambda note: None
            )
            driver.wake = running_.step
            stack.callback(asyncio.create_task(running_.run()).cancel)
        sender, receiver = await _relay(stack)
        for _ in range(_SAMPLES):
            await _clear_signal(panel, signal)
            ours.append(await _occupy(track, signal))
            await asyncio.sleep(_REST_S)
            start = time.perf_counter()
            await sender.send(_FRAME)
            await receiver.recv()
            bare.append(time.perf_counter() - start)
    return ours, bare


def _given(driver: _Bench) -> Callable[[object], _Bench]:
    return lambda exchange: driver


def _connection(name: str, master: Master, state: StateFolder, broker: str | None) -> Connection:
    if broker is None:
        return ZmqConnection(state.announcement()["links"][INTERLOCKING])
    process = address(name).hex()
    return MqttConnection(broker_of(broker), master.station, branch_of(name), INTERLOCKING, process, lambda *said: None)


async def _relay(stack: AsyncExitStack) -> tuple[zmq.asyncio.Socket, zmq.asyncio.Socket]:
    relay = await asyncio.create_subprocess_exec(sys.executable, "-c", _RELAY, stdout=asyncio.subprocess.PIPE)
    stack.push_async_callback(relay.wait)
    stack.callback(relay.kill)
    assert relay.stdout is not None
    endpoint, context = f"tcp://127.0.0.1:{int(await relay.stdout.readline())}", zmq.asyncio.Context()
    stack.callback(context.destroy, 0)
    sender, receiver = context.socket(zmq.DEALER), context.socket(zmq.DEALER)
    receiver.routing_id = b"out"
    for socket in (sender, receiver):
        socket.connect(endpoint)
    return sender, receiver


async def _clear_signal(panel: PanelClient, signal: _Bench) -> None:
    give_up_at = time.monotonic() + _PATIENCE_S
    while "red" in signal.energised:
        if time.monotonic() > give_up_at:
            raise UserError("gave up waiting for the signal to clear; the machine may be too busy to measure")
        await asyncio.to_thread(panel.post, "commands", {"do": "set_route", "route": _ROUTE})
        await asyncio.sleep(2 * _REST_S)


async def _occupy(track: _Bench, signal: _Bench) -> float:
    start, track.energised = time.perf_counter(), frozenset()
    track.wake()
    while signal.dropped_at == NEVER:
        await asyncio.sleep(_REST_S)
    track.energised = frozenset({"track_clear"})
    track.wake()
    return signal.dropped_at - start
