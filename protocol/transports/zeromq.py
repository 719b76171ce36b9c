"""ZeroMQ: a listener is a ROUTER, and each caller a DEALER. One message is one frame, or a bundle.

Sockets are read from the event loop's own callbacks. That leaves no pending receive to cancel, and costs
much less than a future for each frame.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

import zmq
from zmq.utils.monitor import parse_monitor_message

from blockpost.protocol.frame import MAX_FRAME_BYTES
from blockpost.protocol.link import NEVER, Path
from blockpost.protocol.transports.base import Deliver
from blockpost.protocol.transports.bundles import MARK, Bundler, frames_in

_QUEUE_MESSAGES = 256
"""For each peer."""
_BATCH_MESSAGES = 128
_BATCH_BYTES = 2 * MAX_FRAME_BYTES
_BACKLOG_S = 1.0
"""After being behind this long, queued bundles are dropped: working through old frames would keep all frames old."""
_SHED_MESSAGES, _SHED_BYTES = 4096, 256 * MAX_FRAME_BYTES
_MAX_BUNDLERS = 1024
_GIVE_UP_MS = 2000
# Plain integers, because arithmetic on pyzmq's enums is slow enough to show.
_EVENTS, _POLLIN, _NOBLOCK, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.NOBLOCK), int(zmq.SNDMORE)


class _Watched:
    """A socket whose messages are handed on in bounded batches, so that a flood cannot starve the timers."""

    def __init__(self, socket: zmq.Socket[bytes], take: Callable[[list[list[bytes]]], None]) -> None:
        self._socket = socket
        self._take = take
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._due = False
        self._behind_since = NEVER
        self._loop.add_reader(self._descriptor, self._drain)
        self.look_again()

    def look_again(self) -> None:
        """The descriptor signals edges only, and a send can swallow one."""
        if not self._due:
            self._due = True
            self._loop.call_soon(self._drain)

    def close(self) -> None:
        self._loop.remove_reader(self._descriptor)
        self._socket.close()

    def _drain(self) -> None:
        self._due = True
        messages = self._read(_BATCH_MESSAGES, _BATCH_BYTES)
        if self._loop.time() > self._behind_since + _BACKLOG_S:
            self._behind_since = NEVER
            messages += [parts for parts in self._read(_SHED_MESSAGES, _SHED_BYTES) if not parts[-1].startswith(MARK)]
        if messages:
            self._take(messages)
        self._due = False
        if messages and self._readable():
            self._behind_since = min(self._behind_since, self._loop.time())
            self.look_again()
        else:
            self._behind_since = NEVER

    def _read(self, count: int, room: int) -> list[list[bytes]]:
        messages: list[list[bytes]] = []
        while len(messages) < count and room > 0 and self._readable():
            parts = [self._socket.recv(copy=False)]
            while parts[-1].more:
                parts.append(self._socket.recv(copy=False))
            messages.append([part.bytes for part in parts])
            room -= len(parts[-1])
        return messages

    def _readable(self) -> bool:
        events = None if self._socket.closed else self._socket.get(_EVENTS)
        return isinstance(events, int) and bool(events & _POLLIN)


def _socket(kind: zmq.SocketType, endpoint: str) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.sndhwm = socket.rcvhwm = _QUEUE_MESSAGES
    socket.ipv6 = "[" in endpoint
    # After a partition, TCP's own retries would be many seconds apart. Give up, and connect afresh.
    socket.tcp_maxrt, socket.connect_timeout = _GIVE_UP_MS, _GIVE_UP_MS
    socket.maxmsgsize = 2 * MAX_FRAME_BYTES
    socket.handshake_ivl = 2000
    return socket


class ZmqConnection:
    """With no routing id of its own, the DEALER is given a new one each time it connects."""

    def __init__(self, endpoint: str, *, bundling: bool = False) -> None:
        self._endpoint = endpoint
        self._send = Bundler(self._send_message).send if bundling else self._send_message

    def start(self, deliver: Deliver) -> None:
        self._deliver = deliver
        self._socket = _socket(zmq.SocketType.DEALER, self._endpoint)
        self._socket.reconnect_ivl = 100
        self._socket.connect(self._endpoint)
        self._watched = _Watched(self._socket, self._take)

    def send(self, frame: bytes) -> None:
        self._send(frame)

    def _take(self, batch: list[list[bytes]]) -> None:
        self._deliver([(frame, self._send) for parts in batch for frame in frames_in(parts[-1])])

    def _send_message(self, message: bytes) -> None:
        if not self._socket.closed:
            with suppress(zmq.Again):
                self._socket.send(message, _NOBLOCK)
            self._watched.look_again()

    def close(self) -> None:
        self._watched.close()


class ZmqListener:
    def __init__(self, endpoint: str, descriptor: int | None = None) -> None:
        """`descriptor` is a socket that already listens there, which keeps the port over a restart."""
        self._endpoint = endpoint
        self._descriptor = descriptor
        self._greeting: list[int] = []
        self._bundler = lru_cache(_MAX_BUNDLERS)(self._new_bundler)

    def start(self, deliver: Deliver) -> None:
        self._deliver = deliver
        self._socket = _socket(zmq.SocketType.ROUTER, self._endpoint)
        # A ZAP domain makes libzmq refuse its oldest, unversioned framing, which any bytes would pass for.
        self._socket.zap_domain = b"blockpost"
        if self._descriptor is not None:
            self._socket.set(zmq.USE_FD, self._descriptor)
        events = zmq.EVENT_ACCEPTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        monitor = self._socket.get_monitor_socket(events)
        self._monitor = _Watched(monitor, self._count_strangers)
        self._socket.bind(self._endpoint)
        self._watched = _Watched(self._socket, self._take)

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close()
        self._watched.close()

    def _take(self, batch: list[list[bytes]]) -> None:
        frames: list[tuple[bytes, Path]] = []
        for parts in batch:
            message = parts[1] if len(parts) == 2 else b""
            path = self._bundler(parts[0]) if message.startswith(MARK) else self._path(parts[0])
            frames += [(frame, path) for frame in frames_in(message)]
        self._deliver(frames)

    def _path(self, routing_id: bytes) -> Path:
        return partial(self._send, routing_id)

    def _new_bundler(self, routing_id: bytes) -> Path:
        """Only a caller that sends bundles is sent them."""
        return Bundler(self._path(routing_id)).send

    def _send(self, routing_id: bytes, message: bytes) -> None:
        """A ROUTER drops what it cannot deliver."""
        if not self._socket.closed:
            self._socket.send(routing_id, _NOBLOCK | _MORE)
            self._socket.send(message, _NOBLOCK)
            self._watched.look_again()

    def _count_strangers(self, batch: list[list[bytes]]) -> None:
        """libzmq drops a connection that does not speak its protocol, and only its monitor tells of that."""
        for message in map(parse_monitor_message, batch):
            event, descriptor = message["event"], int(message["value"])
            if event == zmq.EVENT_ACCEPTED:
                self._greeting.append(descriptor)
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                del self._greeting[-1:]  # The event does not say which, and only the count matters.
            elif descriptor in self._greeting:
                self._greeting.remove(descriptor)
                self._deliver([(b"", self._path(b""))])
