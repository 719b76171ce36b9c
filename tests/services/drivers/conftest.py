import threading
import time
from contextlib import ExitStack

import pytest

from blockpost.services import shell
from blockpost.services.drivers.base import Outputs
from blockpost.services.drivers.registry import open_driver
from support.broker import Broker
from support.live import eventually


class Bench:
    """A driver, worked as a field actor would work it. `seen` is every change in what it sensed."""

    def __init__(self, url, wires, shadow=False):
        self.seen = [None]
        self.settled = False
        self._wanted = frozenset()
        self._renewing = True
        self._lock = threading.Lock()
        self._woken = threading.Event()
        self.driver = open_driver(url, wires, self._woken.set, shadow=shadow)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _work(self):
        while not self.driver.closed:
            self._woken.wait(0.1)
            self._woken.clear()
            with self._lock:
                inputs = self.driver.sense(shell.now())
                reading, self.settled = inputs and set(inputs.energised), bool(inputs and inputs.settled)
                if reading != self.seen[-1]:
                    self.seen.append(reading)
                if self._renewing:
                    self.driver.drive(shell.now(), Outputs(self._wanted, shell.now() + 1))

    def feed(self, *wires):
        with self._lock:
            self._wanted, self._renewing, self.settled = frozenset(wires), True, False
            self.driver.drive(shell.now(), Outputs(self._wanted, shell.now() + 1))

    def stop_renewing(self):
        self._renewing = False

    def reads(self, reading):
        eventually(lambda: self.seen[-1] == reading, f"the reading {reading}", 10)

    def troubled(self, words):
        eventually(lambda: words in (self.driver.trouble or ""), f"{words!r} as its trouble", 10)

    def keeps(self, holds, for_s=0.4):
        end = time.monotonic() + for_s
        while time.monotonic() < end:
            assert holds()
            time.sleep(0.01)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def broker(tmp_path, stack):
    return stack.enter_context(Broker(tmp_path))


@pytest.fixture
def bench(stack):
    def open_bench(*arguments, **options):
        made = Bench(*arguments, **options)
        stack.callback(made.driver.close, wait_s=5)
        return made

    return open_bench
