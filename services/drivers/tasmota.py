"""A Tasmota relay board. Its watchdog is PulseTime, which each ON restarts, and it is asked for its switches."""

import json
from collections.abc import Callable
from typing import Any

from blockpost.services.drivers.broker import BrokerSession
from blockpost.services.drivers.port import Port, PortError
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.mqtt import Tasmota

_SETTING_S = 2.0
_OFF, _ON = ("OFF", 0), ("ON", 1)
_CLOSED_IS_ON = 2
"""SwitchMode: a contact that pulls its pin down reads ON, so a cut wire reads OFF."""


class TasmotaPort(Port):
    cycle_s = 0.125

    def __init__(self, device: Device[Tasmota]) -> None:
        super().__init__(device)
        self._board = board = device.settings
        self._name = f"the board {board.topic}"
        self._broker = BrokerSession(board.login, self._hear, device.wires.max_age_s)
        self._will = f"tele/{board.topic}/LWT"
        self._replies: dict[str, Any] = {}
        self._in_use = self._restarted = False
        self._maybe_on = frozenset(board.relays)

    def open(self) -> None:
        self._broker.open([f"stat/{self._board.topic}/+", self._will])
        if self.device.shadow:
            self._check_switches()
        else:
            self._set_up_switches()
        if self.device.watchdog_s:
            self._set_up_relays(tenths=int(round(self.device.watchdog_s * 1000) / 100))
        self._in_use = True

    def _check_switches(self) -> None:
        for number in self._board.switches.values():
            if self._ask(f"SwitchMode{number}", "") != _CLOSED_IS_ON:
                command = f"Backlog SetOption114 1; SwitchMode{number} {_CLOSED_IS_ON}"
                raise PortError(f"a shadow changes no setting, so type this at the console of {self._name}: {command}")

    def _set_up_switches(self) -> None:
        if self._board.switches:
            self._set("SetOption114", 1, _ON.__contains__)  # Or each switch would work the relay of its number.
        for number in self._board.switches.values():
            self._set(f"SwitchMode{number}", _CLOSED_IS_ON, lambda held: held == _CLOSED_IS_ON)

    def _set_up_relays(self, tenths: int) -> None:
        self._set("PowerOnState", 0, _OFF.__contains__)
        self._set("PowerRetain", 0, _OFF.__contains__)
        self._set("SetOption0", 0, _OFF.__contains__)  # It would save each change of a relay to flash.
        for number in self._board.relays.values():
            self._set(f"PulseTime{number}", tenths, lambda held: isinstance(held, dict) and held.get("Set") == tenths)

    def _set(self, command: str, value: int, holds: Callable[[Any], bool]) -> None:
        if not holds(self._ask(command, str(value))):
            raise PortError(f"{self._name} did not take {command} {value}")

    def _ask(self, command: str, payload: str) -> Any:
        self._send(command, payload, command)
        self._broker.wait_for(lambda: command in self._replies, f"{self._name} does not answer {command}", _SETTING_S)
        return self._replies[command]

    def write(self, energised: frozenset[str]) -> None:
        dropped, self._maybe_on = self._maybe_on - energised, self._maybe_on | energised
        self._switch(dropped, "OFF")
        if energised:
            self.check_in_time()
        self._switch(energised, "ON")
        self._maybe_on = energised

    def _switch(self, wires: frozenset[str], state: str) -> None:
        numbers = sorted(self._board.relays[wire] for wire in wires)
        for number in numbers:
            self._send(f"Power{number}", state, f"POWER{number}")
        self._broker.wait_for(
            lambda: all(self._replies.get(f"POWER{number}") == state for number in numbers),
            f"{self._name} does not confirm that relay {', '.join(map(str, numbers))} is {state}",
        )

    def read(self) -> frozenset[str]:
        self._send("Status", "10", "StatusSNS")
        self._broker.wait_for(lambda: "StatusSNS" in self._replies or self._restarted, f"{self._name} does not answer")
        if self._restarted:
            raise PortError(f"{self._name} went offline")
        sensors = self._replies["StatusSNS"]
        for number in self._board.switches.values():
            if not isinstance(sensors, dict) or sensors.get(f"Switch{number}") not in ("ON", "OFF"):
                raise PortError(f"{self._name} reports no Switch{number}; give it one in its template")
        return frozenset(wire for wire, number in self._board.switches.items() if sensors[f"Switch{number}"] == "ON")

    def idle(self, seconds: float) -> None:
        self._broker.listen(seconds)

    def close(self) -> None:
        self._broker.close()

    def _send(self, command: str, payload: str, reply: str) -> None:
        self._replies.pop(reply, None)
        self._broker.publish(f"cmnd/{self._board.topic}/{command}", payload)

    def _hear(self, topic: str, payload: str, retained: bool) -> None:
        if retained:
            return
        if topic == self._will:
            self._restarted = self._in_use  # Online too: it may have come back with other settings.
            return
        try:
            reply = json.loads(payload)
        except (ValueError, RecursionError):
            return
        if isinstance(reply, dict):
            # A board with one relay leaves its number out.
            self._replies.update({"POWER1" if name == "POWER" else name: value for name, value in reply.items()})
            self._hear_changes(reply)

    def _hear_changes(self, reply: dict[str, Any]) -> None:
        for wire, number in self._board.switches.items():
            if reply.get(f"Switch{number}") == {"Action": "OFF"}:
                self.fell(wire)
        self._maybe_on |= {wire for wire, number in self._board.relays.items() if reply.get(f"POWER{number}") == "ON"}
