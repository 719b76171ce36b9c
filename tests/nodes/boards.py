"""The reference node under real MicroPython, with its pins wired to the world's model of the equipment."""

import json
import os
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from queue import SimpleQueue

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from blockpost.ops.certify.model import ModelWitness
from blockpost.protocol.link import NEVER
from blockpost.services.world.trackside import Trackside

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "nodes" / "micropython"
PACKAGE = "@micropython/micropython-webassembly-pyscript"
INSTALLED = ROOT / "build" / "micropython"
TICKS_PERIOD = 1 << 30
_FIRMWARE = Path(__file__).with_name("board")


@cache
def _install():
    """The interpreter's path, or why there is none."""
    interpreter = INSTALLED / "node_modules" / PACKAGE / "micropython.mjs"
    if not shutil.which("node") or not (interpreter.exists() or shutil.which("npm")):
        return "node and npm are not installed"
    if not interpreter.exists():
        INSTALLED.mkdir(parents=True, exist_ok=True)
        flags = ["--no-save", "--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts", "--fetch-retries=0"]
        command = ["npm", "install", "--prefix", INSTALLED, *flags, "--fetch-timeout=30000", f"{PACKAGE}@1.27"]
        subprocess.run(command, capture_output=True, check=False)
    return interpreter if interpreter.exists() else f"npm could not install {PACKAGE}"


def micropython(program, *folders, **options):
    interpreter = _install()
    if isinstance(interpreter, str):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(interpreter)
    command = ["node", _FIRMWARE / "run.mjs", interpreter, program, SOURCE, _FIRMWARE, *folders]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **options)


class Board:
    """Use it in `with`. Its ticks wrap `wraps_after_s` after each power-on. Files in `flash` replace the node's."""

    def __init__(self, station, settings, flash, wraps_after_s=5.0):
        self.name, self.settings, self.flash = settings["object"], settings, flash
        self.trackside = Trackside(station)
        self.device = self.trackside.devices[self.name]
        self.witness = ModelWitness(self.trackside, self.name)
        self.network, self.resets, self.topics = "", 0, set()
        self._outputs = {wire: number for number, wire in enumerate(settings["wires"]["outputs"])}
        self._inputs = {wire: number for number, wire in enumerate(settings["wires"]["inputs"], 20)}
        self._origin, self._seeds = TICKS_PERIOD - round(wraps_after_s * 1000), count()
        self._now = self._moved_at = 0.0
        self._process = self.dropped_at = None
        flash.mkdir(exist_ok=True)
        (flash / "node.json").write_text(json.dumps(settings, ensure_ascii=False))
        wifi = {"ssid": "shed", "password": "secret"}
        (flash / "board.json").write_text(json.dumps({"wifi": wifi, "outputs": self._outputs, "inputs": self._inputs}))

    def __enter__(self):
        self.power_on()
        return self

    def __exit__(self, *_):
        self.power_off()

    def power_on(self):
        self._process = micropython(
            f"import firmware; firmware.power_on({self._origin}, '{next(self._seeds)}')", self.flash
        )
        self._powered_at = self._now
        self._listen()

    def power_off(self):
        self._process.kill()
        self._process.communicate()
        self.trackside.feed(self.name, frozenset(), NEVER)

    # As a subject for `certify`

    def now(self):
        return self._now

    def carry(self, frames, until):
        while True:
            step_until = min(until, self._now + 0.05) if self.trackside.blades.get(self.name) else until
            shown = () if "disconnected" in self.device.faults else self.device.inputs()
            told = {
                "until": (step_until - self._powered_at) * 1000,
                "frames": [frame.hex() for frame in frames],
                "low": [number for wire, number in self._inputs.items() if wire in shown],
                "trouble": self.network,
            }
            print(json.dumps(told), file=self._process.stdin, flush=True)
            frames, published = (), self._listen()
            if published or self._now >= until:
                return published

    def operate(self, act, on):
        if act == "restart":
            self.power_off()
            self.power_on()
        elif act == "freeze":
            self.network = "blocked" if on else ""
        return act in ("restart", "freeze")

    def trouble(self):
        return None

    def _listen(self):
        line = self._process.stdout.readline()
        assert line, "the node's program has ended"
        news = json.loads(line)
        self._now = self._powered_at + news["now"] / 1000
        self.trackside.move(self._now - self._moved_at)
        self._moved_at = self._now
        fed = frozenset(wire for wire, number in self._outputs.items() if number in news["high"])
        if self.device.fed and not fed:
            self.dropped_at = self._now
        self.trackside.feed(self.name, fed, NEVER)
        if news["reset"]:
            self.resets += 1
            self.network = ""
            self.operate("restart", True)
        self.topics |= {topic for topic, _ in news["published"]}
        return [bytes.fromhex(frame) for _, frame in news["published"]]


@contextmanager
def on_the_air(board):
    """Runs the board in real time, on a real broker, with the login and the topics of its settings."""
    mqtt, arrived, ended = board.settings["mqtt"], SimpleQueue(), threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(mqtt["user"], mqtt["password"])
    client.on_connect = lambda *_: client.subscribe(mqtt["down"])
    client.on_message = lambda _client, _user, message: arrived.put(message.payload)

    def keep_time():
        began = time.monotonic() - board.now()
        while not ended.wait(max(0.0, began + board.now() - time.monotonic())):
            frames = [arrived.get() for _ in range(arrived.qsize())]
            for frame in board.carry(frames, max(board.now() + 0.02, time.monotonic() - began)):
                client.publish(mqtt["up"], frame)

    with board:
        client.connect(mqtt["host"], mqtt["port"])
        client.loop_start()
        thread = threading.Thread(target=keep_time)
        thread.start()
        try:
            yield board
        finally:
            ended.set()
            thread.join()
            client.disconnect()
            client.loop_stop()
