"""What every transport must do, on loopback sockets; and what only ZeroMQ's own port can be sent."""

import asyncio
import random
import socket
from contextlib import ExitStack, closing

import pytest
import zmq

from blockpost.protocol.frame import MAX_FRAME_BYTES
from blockpost.protocol.link import Closed, LinkSpec
from blockpost.protocol.messages import Order, Status

pytestmark = pytest.mark.system
NAMES = ("Н1", "2/+#")
# Long leases, so that a busy machine closes no link.
SPECS = [LinkSpec(name, "interlocking", name.encode(), bytes(16), 0.05, 20.0) for name in NAMES]


class Station:
    async def open(self, bench):
        self.bench, self.number = bench, 1
        self.callers = [await bench.start(spec.caller, [spec], Order, Status(order=0)) for spec in SPECS]
        self.listener = await bench.start("interlocking", SPECS, Status, Order(order=1))
        await self.converse()
        return self

    async def converse(self):
        """A new order reaches each caller, and each one's answer comes back."""
        self.number += 1
        order, status = Order(order=self.number), Status(order=self.number)
        for caller in self.callers:
            self.listener.say(caller.name, order)
            caller.say("interlocking", status)
        await self.bench.until(lambda: all(caller.heard("interlocking") == order for caller in self.callers))
        await self.bench.until(lambda: all(self.listener.heard(name) == status for name in NAMES))

    async def counts_and_is_unharmed(self, **counts):
        await self.bench.until(lambda: self.listener.exchange.rejected == counts)
        await self.converse()
        assert not [event for peer in (self.listener, *self.callers) for event in peer.events if type(event) is Closed]


def bare(transport, stack):
    received = []
    transport.start(received.extend)
    stack.callback(transport.close)
    return transport, received


async def introduced(bench, stack):
    """A bare connection and listener that have heard each other. A transport may lose frames until then."""
    (_, at_listener), (caller, at_caller) = (
        bare(bench.network.listener(), stack),
        bare(bench.network.connection(), stack),
    )
    await bench.until(lambda: caller.send(b"hello") or at_listener)
    await bench.until(lambda: at_listener[0][1](b"welcome") or at_caller)
    return caller, at_caller, at_listener


@pytest.mark.rule("L2", "L9")
async def test_callers_that_start_before_their_listener_each_get_their_own_frames(bench):
    station = await Station().open(bench)
    assert not any(caller.exchange.rejected for caller in station.callers)


async def test_frames_of_every_size_arrive_whole(bench):
    with ExitStack() as stack:
        caller, at_caller, at_listener = await introduced(bench, stack)
        for size in (62, 255, 256, MAX_FRAME_BYTES):
            frame = random.Random(size).randbytes(size)
            caller.send(frame)
            await bench.until(lambda frame=frame: at_listener[-1][0] == frame)
            at_listener[-1][1](frame)
            await bench.until(lambda frame=frame: at_caller[-1][0] == frame)


@pytest.mark.rule("L4", "L9")
@pytest.mark.parametrize("who", ["caller", "listener"])
async def test_a_link_returns_when_either_end_starts_again(bench, who):
    spec = LinkSpec("N", "interlocking", b"key", bytes(16), 0.05, 0.3)
    casts = {"caller": ("N", [spec], Order), "listener": ("interlocking", [spec], Status)}
    peers = {role: await bench.start(*cast, Status(order=1)) for role, cast in casts.items()}
    (other,) = (peer for role, peer in peers.items() if role != who)
    await bench.until(lambda: other.heard(casts[who][0]))
    await bench.stop(peers[who])
    await bench.start(*casts[who], Status(order=2))
    await bench.until(lambda: getattr(other.heard(casts[who][0]), "order", 0) == 2)
    assert Closed(casts[who][0]) in other.events


@pytest.mark.rule("L3")
async def test_garbage_frames_are_counted_and_harm_no_link(bench):
    station, chance = await Station().open(bench), random.Random(1)
    with ExitStack() as stack:
        stranger, answers = bare(bench.network.connection(), stack)
        rejected = station.listener.exchange.rejected
        await bench.until(lambda: stranger.send(b"?") or rejected)
        await asyncio.sleep(1 if bench.network.paths > 1 else 0)  # For the other path to connect too.
        stranger.send(bytes(100))
        await bench.until(lambda: rejected["misaddressed"] == bench.network.paths)
        before, paths = rejected["garbage"], bench.network.paths
        for size in (0, 61, 62, 5000, MAX_FRAME_BYTES + 1):
            stranger.send(chance.randbytes(size))
        await station.counts_and_is_unharmed(garbage=before + 3 * paths, misaddressed=3 * paths)
        assert not answers


@pytest.mark.rule("L3")
async def test_a_flood_of_garbage_does_not_starve_a_link(zmq_bench):
    """A broker has one queue for all senders, so there a flood is the broker's to stop."""
    bench = zmq_bench
    station = await Station().open(bench)
    with ExitStack() as stack:
        stranger, _ = bare(bench.network.connection(), stack)

        async def flood():
            while True:
                for _ in range(200):
                    stranger.send(bytes(100))
                await asyncio.sleep(0)

        stack.callback(asyncio.create_task(flood()).cancel)
        await bench.until(lambda: station.listener.exchange.rejected.total() > 1000)
        for _ in range(3):
            await station.converse()


async def test_sending_to_nobody_neither_blocks_nor_queues_without_bound(bench):
    with ExitStack() as stack:
        caller, _ = bare(bench.network.connection(), stack)
        for _ in range(5000):
            caller.send(bytes(10_000))
        _, received = bare(bench.network.listener(), stack)
        await bench.until(lambda: caller.send(b"last") or b"last" in dict(received))
        assert len(received) < 2500


def dealer(bench, stack, kind=zmq.DEALER):
    peer = stack.enter_context(closing(zmq.Context.instance().socket(kind)))
    peer.linger, peer.rcvhwm = 0, 1
    peer.connect(f"tcp://127.0.0.1:{bench.network.port}")
    return peer


async def test_a_peer_that_never_reads_blocks_nothing(zmq_bench):
    with ExitStack() as stack:
        _, at_caller, at_listener = await introduced(zmq_bench, stack)
        slow = dealer(zmq_bench, stack)
        slow.send(b"slow")
        await zmq_bench.until(lambda: b"slow" in dict(at_listener))
        paths = dict(at_listener)
        for _ in range(3000):
            paths[b"slow"](bytes(MAX_FRAME_BYTES))
        paths[b"hello"](b"still served")
        await zmq_bench.until(lambda: at_caller[-1][0] == b"still served")
        kept = 0
        while slow.poll(200):
            kept += bool(slow.recv())
        assert kept < 1500


RAW = {
    "nothing": b"",
    "http": b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n",
    "noise": random.Random(2).randbytes(50_000),
    "zeros": bytes(5000),
    "half a greeting": b"\xff" + bytes(8) + b"\x7f\x03",
    "a greeting, then noise": b"\xff" + bytes(8) + b"\x7f\x03\x00NULL" + bytes(48) + b"\x06" + b"\xff" * 100,
}


@pytest.mark.rule("L3")
@pytest.mark.parametrize("case", RAW)
async def test_raw_tcp_garbage_is_counted_and_harms_no_link(zmq_bench, case):
    station = await Station().open(zmq_bench)
    for _ in range(3):
        with socket.create_connection(("127.0.0.1", zmq_bench.network.port)) as stranger:
            stranger.sendall(RAW[case])
    await station.counts_and_is_unharmed(garbage=3)


@pytest.mark.rule("L3")
async def test_silent_connections_hold_up_no_link_and_are_dropped(zmq_bench):
    station = await Station().open(zmq_bench)
    with ExitStack() as stack:
        for _ in range(20):
            stack.enter_context(socket.create_connection(("127.0.0.1", zmq_bench.network.port)))
        await station.converse()
        await station.counts_and_is_unharmed(garbage=20)


@pytest.mark.rule("L3")
async def test_a_zeromq_message_of_several_parts_is_garbage(zmq_bench):
    station = await Station().open(zmq_bench)
    with ExitStack() as stack:
        dealer(zmq_bench, stack).send_multipart([b"", bytes(100), bytes(100)])
        await station.counts_and_is_unharmed(garbage=1)


@pytest.mark.rule("L3")
async def test_a_huge_zeromq_message_is_never_read(zmq_bench):
    station = await Station().open(zmq_bench)
    with ExitStack() as stack:
        stranger = dealer(zmq_bench, stack)
        dropped = stack.enter_context(closing(stranger.get_monitor_socket(zmq.EVENT_DISCONNECTED)))
        stack.callback(stranger.disable_monitor)
        stranger.send(bytes(8_000_000))
        await zmq_bench.until(lambda: dropped.poll(0))
        await station.counts_and_is_unharmed()
