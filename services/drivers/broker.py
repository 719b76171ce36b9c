"""A device driver's connection to an MQTT broker. It is used once: a new one subscribes afresh."""

import os
import socket
from collections import Counter
from collections.abc import Callable, Iterable

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from blockpost.services.drivers.port import PortError
from blockpost.services.shell import now
from blockpost.topology.devices.mqtt import Login
from blockpost.topology.devices.url import PASSWORD_VARIABLE

Hear = Callable[[str, str, bool], None]
"""Takes a topic, a payload, and whether that was retained."""

_CONNECT_S = 3.0
_LONGEST_PAYLOAD_BYTES = 16384


class BrokerSession:
    def __init__(self, login: Login, hear: Hear, patience_s: float) -> None:
        self._login, self._hear, self._patience_s = login, hear, patience_s
        self._name = f"the broker at {login}"
        self._topics: frozenset[str] = frozenset()
        self._echoes: Counter[tuple[str, str]] = Counter()
        self._answers: dict[int, list[ReasonCode]] = {}
        """By the id of the packet that was answered. The connection itself is 0."""
        self._client = client = Client(CallbackAPIVersion.VERSION2, f"blockpost{os.urandom(7).hex()}")
        client.on_connect = lambda _c, _u, _flags, code, _p: self._answers.update({0: [code]})
        client.on_subscribe = client.on_unsubscribe = lambda _c, _u, mid, codes, _p: self._answers.update({mid: codes})
        client.on_message = lambda _c, _u, message: self._take(message)

    def open(self, topics: Iterable[str]) -> None:
        login, client = self._login, self._client
        if login.user:
            client.username_pw_set(login.user, os.environ.get(PASSWORD_VARIABLE))
        client.connect_timeout = _CONNECT_S
        try:
            if login.tls:
                client.tls_set(login.ca_file)
            client.connect(login.host, login.port, keepalive=10)
        except OSError as error:
            raise PortError(f"{self._name} cannot be reached ({error.strerror or error})") from None
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._answer(0, _CONNECT_S)
        self._topics = frozenset(topics)
        for topic in sorted(self._topics):
            if self._answer(client.subscribe(topic)[1], _CONNECT_S)[0].is_failure:
                raise PortError(f"{self._name} refuses a subscription to {topic}")

    def publish(self, topic: str, payload: str) -> None:
        """Never retained or queued: a command must not be obeyed later."""
        if topic in self._topics:
            self._echoes[topic, payload] += 1
        self._client.publish(topic, payload, qos=0, retain=False)

    def round_trip(self) -> None:
        """Returns once the broker has had all that was sent, and has delivered all that it had before.

        Leaving a topic that was never joined is answered like any request, and needs no right to any topic.
        """
        self._answer(self._client.unsubscribe("blockpost/nothing")[1], self._patience_s)

    def wait_for(self, done: Callable[[], bool], otherwise: str, patience_s: float | None = None) -> None:
        give_up_at = now() + (patience_s or self._patience_s)
        while not done():
            if now() >= give_up_at:
                raise PortError(otherwise)
            self.listen(0.02)

    def listen(self, seconds: float) -> None:
        if self._client.loop(seconds) == MQTTErrorCode.MQTT_ERR_SUCCESS:
            return
        if any(code.is_failure for code in self._answers.get(0, ())):
            who = self._login.user or "an anonymous client"
            raise PortError(f"{self._name} refuses the login of {who}; the password is read from {PASSWORD_VARIABLE}")
        raise PortError(f"{self._name} was lost")

    def close(self) -> None:
        self._client.disconnect()
        if connection := self._client.socket():
            connection.close()

    def _answer(self, packet: int | None, patience_s: float) -> list[ReasonCode]:
        self.wait_for(lambda: packet in self._answers, f"{self._name} does not answer", patience_s)
        return self._answers.pop(packet or 0)

    def _take(self, message: MQTTMessage) -> None:
        payload = message.payload[:_LONGEST_PAYLOAD_BYTES].decode(errors="replace")
        if not message.retain and self._echoes[message.topic, payload]:
            self._echoes[message.topic, payload] -= 1  # Our own command, come back on a topic that is shared.
        else:
            self._hear(message.topic, payload.strip(), bool(message.retain))
