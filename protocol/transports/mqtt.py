"""MQTT: the same frames through any standard broker, at QoS 0 and never retained.

    blockpost/STATION/HOST/up/LISTENER/PROCESS      from a caller
    blockpost/STATION/HOST/down/LISTENER/PROCESS    to it

HOST is the caller's. A listener answers on the mirror of the topic that it heard, so it needs to know nothing of
where its callers are, and a broker's access list can confine each host to its own branch.
"""

import asyncio
import logging
import os
import socket
import ssl
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import aiomqtt

from blockpost.protocol.transports.base import Deliver
from blockpost.protocol.transports.broker import Broker

Report = Callable[[str, bool], None]
"""Takes a sentence about the broker, and whether all is well."""

_QUEUE_FRAMES = 4096
_RETRY_S = 0.5
_KEEPALIVE_S = 2
_CONNECT_S = 1.5
"""Under the keep-alive, which paho counts from before TCP connects: it would drop a slower connection unused."""
_TIMEOUT_S = 3.0
_QUIET = logging.Logger("mqtt", logging.CRITICAL)
"""The library's own remarks would bypass the station's log, which has the cause already."""


def _unless_mqtt(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A lost connection leaves its error in a future of the library's that nothing awaits."""
    if not ("future" in context and isinstance(context.get("exception"), aiomqtt.MqttError | OSError)):
        loop.default_exception_handler(context)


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
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(loop.get_exception_handler() or _unless_mqtt)
        self._task = loop.create_task(self._keep_connected())

    def close(self) -> None:
        self._task.cancel()

    def _publish(self, topic: str, frame: bytes) -> None:
        """Nothing is kept for a broker that is away: it would be stale by then."""
        if self._connected:
            self._outbox.append((topic, frame))
            self._waiting.set()

    async def _keep_connected(self) -> None:
        # A client that is cancelled as it connects or leaves can raise an error of its own in place of that.
        while not self._task.cancelling():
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
            if self._task.cancelling():
                raise asyncio.CancelledError
            async for message in client.messages:
                if not message.retain and isinstance(message.payload, bytes):
                    self._take(message.topic.value, message.payload)

    def _new_client(self) -> aiomqtt.Client:
        broker = self._broker
        client = aiomqtt.Client(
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
            logger=_QUIET,
        )
        client.pending_calls_threshold = _QUEUE_FRAMES
        client._client.connect_timeout = _CONNECT_S  # aiomqtt has no setting for it.
        return client

    async def _send_all(self, client: aiomqtt.Client) -> None:
        task = asyncio.current_task()
        while task and not task.cancelling() and await self._waiting.wait():
            self._waiting.clear()
            batch = list(self._outbox)
            self._outbox.clear()
            # Together, since each publish waits a turn of the loop for its write.
            for outcome in await asyncio.gather(*(client.publish(*item) for item in batch), return_exceptions=True):
                if outcome is not None:
                    raise outcome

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
