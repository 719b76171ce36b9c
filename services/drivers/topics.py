"""Any MQTT device that has a topic for each wire and reports on change: JMRI nodes, ESPHome, Shelly."""

import json
import math
from typing import Any

from blockpost.services.drivers.broker import BrokerSession
from blockpost.services.drivers.port import Port, PortError
from blockpost.services.shell import now
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.mqtt import Alive, Channel, Topics

_ONLINE = ("online", "true", "1", "on", "alive", "connected", "ready")
_OFFLINE = ("offline", "false", "0", "off", "dead", "disconnected", "lost", "")
_REPEAT_S = 1.0
_DETECTION = ("detected_normal", "detected_reverse")


class TopicsPort(Port):
    cycle_s = 0.1
    settle_s = 0.15

    def __init__(self, device: Device[Topics]) -> None:
        super().__init__(device)
        self._topics = topics = device.settings
        self._broker = BrokerSession(topics.login, self._hear, device.wires.max_age_s)
        self._states: dict[str, bool] = {}
        """What the device has said in this connection. A retained message is never among it."""
        self._alive_until = -math.inf if topics.alive else math.inf
        self._gone: str | None = None
        self._sent: frozenset[str] | None = None
        self._repeat_at = self._ask_at = 0.0

    def open(self) -> None:
        alive = self._topics.alive
        states = [channel.topic for channel in self._topics.inputs.values()]
        self._broker.open([*states, alive.topic] if alive else states)
        if alive:
            silent = f"nothing on {alive.topic} says that it is online"
            self._broker.wait_for(lambda: now() < self._alive_until, silent, 2 + (alive.every_s or 0))
            self._gone = None

    def write(self, energised: frozenset[str]) -> None:
        """A lost command is made good by the next. One that has no off, such as a turnout's, is sent only once (L8)."""
        outputs, before = self._topics.outputs, self._sent
        repeat = before is None or now() >= self._repeat_at
        for wire in sorted(outputs, key=energised.__contains__):
            channel, on = outputs[wire], wire in energised
            changed = on != (wire in (before or ()))
            if changed and on and wire.startswith("motor_"):
                # P1: whatever it said before this throw proves nothing after it.
                self._states.update({end: False for end in _DETECTION if self._is_position_report(end)})
            if (on and (changed or self.device.watchdog_s)) or (channel.off and (changed or repeat)):
                self._broker.publish(channel.topic, channel.on if on else channel.off)
        self._sent = energised
        if repeat:
            self._repeat_at = now() + _REPEAT_S

    def _is_position_report(self, wire: str) -> bool:
        """Unlike a contact, it need not say when the blades leave."""
        return wire in self._states and not self._topics.inputs[wire].off

    def read(self) -> frozenset[str] | None:
        if self._topics.ask and not self._all_known and now() >= self._ask_at:
            self._ask_at = now() + _REPEAT_S
            self._broker.publish(*self._topics.ask)
        self._broker.round_trip()
        if self._topics.alive and (self._gone or now() >= self._alive_until):
            raise PortError(self._gone or f"it has fallen silent on {self._topics.alive.topic}")
        return frozenset(wire for wire, on in self._states.items() if on) if self._all_known else None

    @property
    def _all_known(self) -> bool:
        return len(self._states) == len(self._topics.inputs)

    def idle(self, seconds: float) -> None:
        self._broker.listen(seconds)

    def close(self) -> None:
        self._broker.close()

    def _hear(self, topic: str, payload: str, retained: bool) -> None:
        if self._topics.alive and topic == self._topics.alive.topic:
            self._hear_alive(self._topics.alive, payload, retained)
        for wire, channel in self._topics.inputs.items():
            if channel.topic == topic and not retained:
                self._hear_state(wire, _state(channel, payload))

    def _hear_state(self, wire: str, on: bool | None) -> None:
        if self._states.get(wire) and on is False:
            self.fell(wire)
        if on is None:
            self._states.pop(wire, None)
            self.fell(wire)
        else:
            self._states[wire] = on

    def _hear_alive(self, alive: Alive, payload: str, retained: bool) -> None:
        """The broker replaces a retained `online` with the will, so that counts. A retained heartbeat does not."""
        if not _says_online(alive, payload):
            self._gone, self._alive_until = f"{alive.topic} says that it is offline", -math.inf
            self._states.clear()
        elif alive.every_s is None:
            self._alive_until = math.inf
        elif not retained:
            self._alive_until = now() + alive.every_s


def _says_online(alive: Alive, payload: str) -> bool:
    if alive.online:
        return payload == alive.online
    return payload.lower() not in _OFFLINE if alive.every_s else payload.lower() in _ONLINE


def _state(channel: Channel, payload: str) -> bool | None:
    value = _field(payload, channel.field) if channel.field else payload
    if value == channel.on:
        return True
    return False if value == channel.off or not channel.off else None


def _field(payload: str, path: str) -> str | None:
    try:
        value: Any = json.loads(payload)
        for key in path.split("."):
            value = value[key]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return value if isinstance(value, str) else json.dumps(value)
