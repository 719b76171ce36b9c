"""MQTT: the same frames through any standard broker, at QoS 0 and never retained.

    blockpost/STATION/HOST/up/LISTENER/PROCESS      from a caller
    blockpost/STATION/HOST/down/LISTENER/PROCESS    to it

HOST is the caller's. A listener answers on the mirror of the topic that it heard, so it needs to know nothing of
where its callers are, and a broker's access list can confine each host to its own branch.
"""

import asyncio
import os
import socket
import ssl
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import aiomqtt

from blockpost.protocol.transports.base import Deliver
from blockpost.protocol.transports.broker import Broker

Report = Callable[[str, bool], None]
"""Takes a sentence about the broker, and whether all is well."""

_QUEUE_FRAMES = 4096
_RETRY_S = 0.5
_KEEPALIVE_S = 2
_TIMEOUT_S = 3.0


class _Session:
    """A connection to the broker that is made afresh, for ever, whenever it is lost."""

    def __init__(self, broker: Broker, subscription: str, report: Report) -> None:
        self._broker = broker
        self._subscription = subscription
        self._report = report
        self._trouble: str | None = None
        self._connected = False
        self._outbox: deque[tuple[str, bytes]] = deque(maxlen=_QUEUE_FRAMES)

    def start(self, deliver: Deliver) -> None:
        self._deliver = deliver
        self._waiting = asyncio.Event()
        self._task = asyncio.get_running_loop().create_task(self._keep_connected())

    def close(self) -> None:
        self._task.cancel()

    def _publish(self, topic: str, frame: bytes) -> None:
        """Nothing is kept for a broker that is away: it would be stale by then."""
        if self._connected:
            self._outbox.append((topic, frame))
            self._waiting.set()

    async def _keep_connected(self) -> None:
        while True:
            try:
                await self._converse()
            except* (aiomqtt.MqttError, OSError, ValueError) as errors:
                self._tell(self._describe(errors.exceptions[0]))
            self._connected = False
            self._outbox.clear()
            await asyncio.sleep(_RETRY_S)

    async def _converse(self) -> None:
        async with self._new_client() as client, asyncio.TaskGroup() as tasks:
            await client.subscribe(self._subscription, qos=0)
            self._connected = True
            self._tell(None)
            tasks.create_task(self._send_all(client))
            async for message in client.messages:
                if not message.retain and isinstance(message.payload, bytes):
                    self._take(message.topic.value, message.payload)

    def _new_client(self) -> aiomqtt.Client:
        broker = self._broker
        return aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.user,
            password=broker.password,
            identifier=f"blockpost{os.urandom(7).hex()}",  # A repeated one would throw its twin off the broker.
            tls_context=ssl.create_default_context(cafile=broker.ca_file) if broker.tls else None,
            keepalive=_KEEPALIVE_S,
            timeout=_TIMEOUT_S,
            max_queued_incoming_messages=_QUEUE_FRAMES,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _send_all(self, client: aiomqtt.Client) -> None:
        while await self._waiting.wait():
            self._waiting.clear()
            while self._outbox:
                await client.publish(*self._outbox.popleft(), qos=0, retain=False)

    def _take(self, topic: str, frame: bytes) -> None:
        with suppress(ValueError):
            root, station, host, _, rest = topic.split("/", 4)
            way_back = f"{root}/{station}/{host}/{self._answers_on}/{rest}"
            self._deliver([(frame, partial(self._publish, way_back))])

    @property
    def _answers_on(self) -> str:
        return "down" if self._subscription.split("/")[3] == "up" else "up"

    def _describe(self, error: BaseException) -> str:
        if self._connected:
            return "was lost"
        if isinstance(error, aiomqtt.MqttCodeError) and any(
            word in str(error).lower() for word in ("author", "password")
        ):
            return f"refuses the login of {self._broker.user or 'an anonymous client'}"
        return f"cannot be reached ({error})"

    def _tell(self, trouble: str | None) -> None:
        if trouble != self._trouble:
            text = f"{trouble}; trying again until it answers" if trouble else "is connected"
            self._report(f"{self._broker} {text}", trouble is None)
            self._trouble = trouble


class MqttConnection(_Session):
    def __init__(self, broker: Broker, station: str, host: str, listener: str, process: str, report: Report) -> None:
        """Each name must be safe as one level of a topic."""
        super().__init__(broker, f"blockpost/{station}/{host}/down/{listener}/{process}", report)
        self._up = f"blockpost/{station}/{host}/up/{listener}/{process}"

    def send(self, frame: bytes) -> None:
        self._publish(self._up, frame)


class MqttListener(_Session):
    def __init__(self, broker: Broker, station: str, listener: str, report: Report) -> None:
        super().__init__(broker, f"blockpost/{station}/+/up/{listener}/+", report)
