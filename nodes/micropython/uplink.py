"""Wi-Fi and the MQTT broker. Any call here may block, and nothing about safety rests on one returning."""

import os
import socket
from binascii import hexlify

import network
from umqtt.simple import MQTTClient, MQTTException

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RETRY_MS = 1000
_REJOIN_MS = 20000
_SILENCE_MS = 10000  # A dead connection can look like a quiet one.
_CONNECT_S = 3
_KEEPALIVE_S = 10  # The node speaks every heartbeat, so it needs no pings.
# The client checks replies with `assert`, indexes reads that may be empty, and allocates whatever size it is sent.
_TROUBLE = (OSError, MQTTException, AssertionError, IndexError, TypeError, MemoryError)


class Uplink:
    def __init__(self, wifi: dict[str, str], mqtt: "dict[str, Any] | None") -> None:
        if not mqtt or mqtt["tls"]:
            raise ValueError("this node needs a broker at mqtt://, without TLS; see `blockpost node --help`")
        self.connected = False
        self._wifi, self._mqtt = wifi, mqtt
        self._radio = network.WLAN(network.STA_IF)
        self._radio.active(True)
        self._radio.config(pm=self._radio.PM_NONE)  # A dozing radio would use up the lease.
        self._client: Any = None
        self._frame: bytes | None = None
        self._heard_at = self._retry_at = self._rejoin_at = 0

    def connect(self, now: int) -> None:
        if now < self._retry_at:
            return
        self._retry_at, self._heard_at = now + _RETRY_MS, now
        try:
            if self._radio.isconnected():
                self._log_in()
            elif now >= self._rejoin_at:
                self._rejoin_at = now + _REJOIN_MS
                self._radio.disconnect()
                self._radio.connect(self._wifi["ssid"], self._wifi["password"])
        except _TROUBLE as error:
            self._lose(error)

    def _log_in(self) -> None:
        mqtt, name = self._mqtt, b"blockpost" + hexlify(os.urandom(7))
        client = self._client = MQTTClient(name, mqtt["host"], mqtt["port"], mqtt["user"], mqtt["password"] or "")
        client.keepalive = _KEEPALIVE_S
        client.set_callback(self._heard)
        client.connect(timeout=_CONNECT_S)
        if hasattr(socket, "TCP_NODELAY"):  # The client writes each message in four pieces.
            self._client.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(mqtt["down"])  # A clean session remembers none.
        self.connected = True
        print("broker connected")

    def poll(self, now: int) -> bytes | None:
        """A frame, if one has come."""
        try:
            if self.connected:
                self._client.check_msg()
        except _TROUBLE as error:
            self._lose(error)
        frame, self._frame = self._frame, None
        if frame is not None:
            self._heard_at = now
        elif self.connected and now - self._heard_at > _SILENCE_MS:
            self._lose(OSError("no answer from the interlocking"))
        return frame

    def send(self, frame: bytes) -> None:
        """At QoS 0, and never retained. Nothing is kept for a broker that is away."""
        try:
            if self.connected:
                self._client.publish(self._mqtt["up"], frame)
        except _TROUBLE as error:
            self._lose(error)

    def _heard(self, topic: bytes, frame: bytes) -> None:
        self._frame = frame

    def _lose(self, error: BaseException) -> None:
        print("broker lost:", repr(error))
        client, self._client, self.connected = self._client, None, False
        try:
            if client and client.sock:
                client.sock.close()
        except OSError:
            pass
