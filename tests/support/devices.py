"""Stand-ins for real devices: a pymodbus server, boards behind Mosquitto, and gpiozero's mock pins.

Each has the wires of one object. `fed` is what its outputs do, `show` sets its inputs, and each keeps its watchdog
as the product's manual says. None knows anything of the drivers.
"""

import asyncio
import json
import socket
import threading
import time
from contextlib import suppress

from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPWMPin
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from blockpost.topology.devices.wires import CODES, wires_of
from blockpost.topology.load import load_station
from support.broker import free_port

TRACK, POINTS, SIGNAL = (wires_of(load_station("loop"), name) for name in ("1P", "1", "N1"))
TRAIN_STOP = wires_of(load_station("metro"), "aH")


class StandIn:
    """Use it in `with`. While it is unplugged it is still powered, but neither hears nor answers."""

    has_watchdog = True

    def __init__(self, wires):
        self.wires = wires
        self.outputs = [wire for wire in wires.outputs if wire not in CODES]
        self.inputs = [wire for wire in wires.inputs if wire not in CODES]
        self.shown = frozenset()
        self.plugged = True
        self.writes = 0
        """How many messages have tried to change anything."""
        self._running = True

    def show(self, *energised):
        self.shown = frozenset(energised)

    def unplug(self):
        self.plugged = False

    def plug_in(self):
        self.plugged = True

    def work(self, throw_s=0.3):
        """Lamps and blades follow the outputs from now on."""
        threading.Thread(target=self._work, args=(throw_s,), daemon=True).start()
        return self

    def _work(self, throw_s):
        run_s = 0.0
        while self._running:
            fed, wanted = self.fed, self.shown
            if self.wires.kind == "signal":
                wanted = fed or frozenset(self.wires.stop_lamps)
            elif fed and (end := next(iter(fed)).replace("motor", "detected")) not in self.shown:
                run_s += 0.01
                wanted, run_s = ({end}, 0.0) if run_s >= throw_s else (set(), run_s)
            if wanted != self.shown:
                self.show(*wanted)
            time.sleep(0.01)

    def _numbered(self, first_output, first_input):
        outputs = (f"{wire}={number}" for number, wire in enumerate(self.outputs, first_output))
        inputs = (f"{self.wires.key(wire)}={number}" for number, wire in enumerate(self.inputs, first_input))
        return "&".join((*outputs, *inputs))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._running = False


class Pins(StandIn):
    """Relays whose supply a charge pump on pin 2 holds up, and contacts to ground."""

    def __init__(self, wires):
        super().__init__(wires)
        self.url = f"gpio:?watchdog=2&{self._numbered(4, 16)}"
        self._toggled_at = 0.0
        stand_in = self

        class Pin(MockPWMPin):
            def _set_state(self, value):
                stand_in.writes += 1
                if self.info.name == "GPIO2" and value != self._state:
                    stand_in._toggled_at = time.monotonic()
                super()._set_state(value)

            def _set_pull(self, value):
                super()._set_pull(value)
                if value == "up" and stand_in._is_closed(self):
                    self.drive_low()

        self.factory = Device.pin_factory = MockFactory(pin_class=Pin)

    @property
    def fed(self):
        if time.monotonic() > self._toggled_at + 0.5:
            return frozenset()
        pins = {wire: self.factory.pin(number) for number, wire in enumerate(self.outputs, 4)}
        return frozenset(wire for wire, pin in pins.items() if pin.function == "output" and pin.state)

    def _is_closed(self, pin):
        return any(pin.info.name == f"GPIO{n}" and wire in self.shown for n, wire in enumerate(self.inputs, 16))

    def show(self, *energised):
        super().show(*energised)
        for number, wire in enumerate(self.inputs, 16):
            pin = self.factory.pin(number)
            (pin.drive_low if wire in energised else pin.drive_high)()

    def __exit__(self, *_):
        super().__exit__()
        Device.pin_factory = None


class Coupler(StandIn):
    """A WAGO or a Beckhoff coupler. Once its watchdog has tripped, it refuses writes until that is reset."""

    def __init__(self, wires, make="wago"):
        super().__init__(wires)
        self.port = free_port()
        self.url = f"modbus://127.0.0.1:{self.port}/1?watchdog={make}&{self._numbered(0, 0)}"
        self.coils = [False] * 16
        self.registers = dict.fromkeys((0x1000, 0x1001, 0x1003, 0x1008), 0)
        if make == "beckhoff":
            self.registers = {0x1120: 1000, 0x1121: 0, 0x1122: 1}
        self._make = make
        self._fed_at = None

    @property
    def _tripped(self):
        time_s = self.registers[0x1000] / 10 if self._make == "wago" else self.registers[0x1120] / 1000
        if self._fed_at is None or not time_s or time.monotonic() < self._fed_at + time_s:
            return False
        self.coils = [False] * 16
        return True

    @property
    def fed(self):
        return frozenset() if self._tripped else frozenset(w for n, w in enumerate(self.outputs) if self.coils[n])

    def device_ids(self):
        return [1]

    async def async_getValues(self, _unit, function, address, count=1):
        await self._cable()
        if function == 2:
            if address + count > len(self.inputs):
                return ExcCodes.ILLEGAL_ADDRESS
            return [wire in self.shown for wire in self.inputs[address : address + count]]
        return self.coils[address : address + count] if function in (1, 5) else [self.registers.get(address, 0)]

    async def async_setValues(self, _unit, function, address, values):
        await self._cable()
        self.writes += 1
        if function == 6:
            return self._set_register(address, values[0])
        if self._tripped:
            return ExcCodes.DEVICE_FAILURE
        self.coils[address] = bool(values[0])
        if self._make == "beckhoff" or (self._fed_at and self.registers[0x1001] & 0x10):
            self._fed_at = time.monotonic()
        return None

    def _set_register(self, address, value):
        if address not in self.registers:
            return ExcCodes.ILLEGAL_ADDRESS
        if address in (0x1000, 0x1001, 0x1120) and self._fed_at:
            return ExcCodes.ILLEGAL_VALUE  # Not while it runs.
        if (address, value) == (0x1008, 0xAA55) or (self.registers.get(0x1121), value) == (0xBECF, 0xAFFE):
            self.coils, self._fed_at = [False] * 16 if self._tripped else self.coils, None
        if address == 0x1003 and value:
            self._fed_at = time.monotonic()
        self.registers[address] = value
        return None

    async def _cable(self):
        if not self.plugged:
            await asyncio.Event().wait()

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._serve(), self._loop).result()
        return self

    async def _serve(self):
        self._server = ModbusTcpServer(SimDevice(1, simdata=[SimData(0)]), address=("127.0.0.1", self.port))
        self._server.context = self
        await self._server.serve_forever(background=True)

    async def _shut_down(self):
        await self._server.shutdown()
        waiting = asyncio.all_tasks() - {asyncio.current_task()}
        for task in waiting:
            task.cancel()
        await asyncio.gather(*waiting, return_exceptions=True)

    def __exit__(self, *_):
        super().__exit__()
        asyncio.run_coroutine_threadsafe(self._shut_down(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class Board(StandIn):
    """Behind a broker. Unplugging it cuts its connection, so that the broker sends its last will."""

    def __init__(self, wires, broker, will, hears):
        super().__init__(wires)
        self.heard = []
        self._address = f"127.0.0.1:{broker.port}"
        self._port, self._will, self._hears = broker.port, will, hears
        self._on_until = {}
        self._outbox = []
        self._client = None

    @property
    def fed(self):
        return frozenset(wire for wire, until in list(self._on_until.items()) if time.monotonic() < until)

    def publish(self, topic, payload, retain=False):
        self._outbox.append((topic, payload, 0, retain))

    def plug_in(self):
        super().plug_in()
        self._outbox.clear()
        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.will_set(self._will, "Offline", retain=True)
        client.on_connect = lambda *_: self._greet(client)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _c, _u, message: self._take(message)
        client.connect("127.0.0.1", self._port)
        self._network = threading.Thread(target=self._stay_connected, args=(client,), daemon=True)
        self._network.start()
        assert subscribed.wait(5)

    def _stay_connected(self, client):
        while self._client is client:
            while self._outbox:
                client.publish(*self._outbox.pop(0))
            if client.loop(0.005):
                time.sleep(0.1)
                with suppress(OSError):
                    client.reconnect()
        if client.socket():
            client.socket().close()

    def _greet(self, client):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.publish(self._will, "Online", retain=True)
        client.subscribe(self._hears)

    def _take(self, message):
        self.heard.append((message.topic, message.payload.decode()))
        self._obey(*self.heard[-1])

    def _obey(self, topic, payload):
        pass

    def unplug(self):
        super().unplug()
        client, self._client = self._client, None
        if client:
            self._network.join()

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        super().__exit__()
        self.unplug()


class TasmotaBoard(Board):
    def __init__(self, wires, broker, topic="shed"):
        super().__init__(wires, broker, f"tele/{topic}/LWT", f"cmnd/{topic}/+")
        self.url = f"tasmota://{self._address}/{topic}?{self._numbered(1, 1)}"
        self.settings = {"PowerOnState": 3}
        self.locked = ()
        """Settings that it will not change."""
        self._topic = topic

    def show(self, *energised):
        before = self.shown
        super().show(*energised)
        for number, wire in enumerate(self.inputs, 1):
            if self.settings.get("SetOption114") and (wire in before) != (wire in energised):
                self._reply({f"Switch{number}": {"Action": self._switch(number, wire)}})

    def _switch(self, number, wire):
        """A closed contact pulls its pin low."""
        return "ON" if (wire in self.shown) == (self.settings.get(f"SwitchMode{number}") == 2) else "OFF"

    def _obey(self, topic, payload):
        command = topic.rpartition("/")[2]
        if command == "Status":
            switches = {f"Switch{n}": self._switch(n, wire) for n, wire in enumerate(self.inputs, 1)}
            return self._reply({"StatusSNS": {"Time": "1970-01-01T00:00:00", **switches}}, "STATUS10")
        if not payload:
            return self._reply({command: self.settings.get(command, 0)})
        self.writes += 1
        if command[:-1] == "Power":
            return self._power(int(command[-1]), payload)
        if command not in self.locked:
            self.settings[command] = int(payload)
        held = self.settings.get(command, 0)
        if command.startswith("PulseTime"):
            return self._reply({command: {"Set": held, "Remaining": 0}})
        is_flag = command.startswith("SetOption") or command == "PowerRetain"
        return self._reply({command: ("OFF", "ON")[held] if is_flag else held})

    def _power(self, number, payload):
        pulse_s = self.settings.get(f"PulseTime{number}", 0) / 10 or float("inf")
        self._on_until[self.outputs[number - 1]] = time.monotonic() + pulse_s if payload == "ON" else 0
        self._reply({f"POWER{number}": payload})
        self.publish(f"stat/{self._topic}/POWER{number}", payload)

    def _reply(self, reply, topic="RESULT"):
        self.publish(f"stat/{self._topic}/{topic}", json.dumps(reply))


class Reporter(Board):
    """It reports on change, retained, and again whenever it is asked."""

    def show(self, *energised):
        before = self._reports()
        super().show(*energised)
        self.report(unless=before)

    def report(self, unless=None):
        for topic, payload in self._reports().items():
            if payload != (unless or {}).get(topic):
                self.publish(topic, payload, retain=True)


class PlainBoard(Reporter):
    """As ESPHome can be set up: each ON restarts a script that turns the relay off after half a second."""

    def __init__(self, wires, broker):
        super().__init__(wires, broker, "hut/status", "hut/+/command")
        topics = [f"{wire}=hut/{wire}/command" for wire in self.outputs]
        topics += [f"{wires.key(wire)}=hut/{wire}/state" for wire in self.inputs]
        self.url = f"mqtt://{self._address}?alive=hut/status&ask=hut/all/command&watchdog_s=0.5&{'&'.join(topics)}"

    def _reports(self):
        return {f"hut/{wire}/state": "ON" if wire in self.shown else "OFF" for wire in self.inputs}

    def _obey(self, topic, payload):
        wire = topic.split("/")[1]
        if wire == "all":
            self.report()
        else:
            self.writes += 1
            self._on_until[wire] = time.monotonic() + 0.5 if payload == "ON" else 0


class JmriNode(Reporter):
    """Lights and sensors, or a turnout that reports on a topic of its own."""

    has_watchdog = False

    def __init__(self, wires, broker):
        super().__init__(wires, broker, "/trains/node/state", "/trains/#")
        self.url = f"jmri://{self._address}/12?prefix=/trains/&alive=node/state&ask=node/ask"
        self.url += "&state=track/turnout/12/state" if wires.kind == "points" else ""
        self.url += "&unsupervised=1" if self.outputs else ""

    def _reports(self):
        if self.wires.kind == "points":
            words = {"detected_normal": "CLOSED", "detected_reverse": "THROWN"}
            return {"/trains/track/turnout/12/state": words.get(next(iter(self.shown), None), "INCONSISTENT")}
        if self.wires.kind == "track":
            return {"/trains/track/sensor/12": "INACTIVE" if self.shown else "ACTIVE"}
        return {f"/trains/track/sensor/12-{w}": "ACTIVE" if w in self.shown else "INACTIVE" for w in self.inputs}

    def _obey(self, topic, payload):
        if topic == "/trains/node/ask":
            self.report()
        elif topic == "/trains/track/turnout/12":
            self.writes += 1
            self._on_until = {{"CLOSED": "motor_normal", "THROWN": "motor_reverse"}[payload]: time.monotonic() + 1}
        elif topic.startswith("/trains/track/light/12-"):
            self.writes += 1
            self._on_until[topic.removeprefix("/trains/track/light/12-")] = float("inf") if payload == "ON" else 0
