"""The driver of any real device. Its thread does all the I/O; `sense` and `drive` only exchange the latest values."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from blockpost.services.drivers.base import Inputs, Outputs
from blockpost.services.drivers.contacts import Assumed, Debouncer
from blockpost.services.drivers.port import Port, PortError
from blockpost.services.shell import now as clock
from blockpost.topology.devices.device import Device

_NOTHING: frozenset[str] = frozenset()
_RETRY_S = 0.25
_NAP_S = 0.01
_OVERRUN_S = 0.15
"""How far past a deadline a watchdog may be set to run. The rest of L6's 250 ms is for the write and the relay."""
_WRITE_S = 0.05


class HardwareDriver:
    def __init__(self, device: Device[Any], port: Callable[[Device[Any]], Port], wake: Callable[[], object]) -> None:
        """`wake` is called from the driver's thread whenever there is something new to `sense`."""
        self.device = device
        self.reached = False
        """The device answers, though it may not have reported its inputs yet."""
        self.trouble: str | None = None
        """Why there is no reading, if that is known."""
        self._new_port = port
        self._wake = wake
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._closed = False
        self._wanted = Outputs(_NOTHING, 0.0)
        self._void = False
        """What is wanted was asked for before the device was last lost. L8: a throw must not start on its return."""
        self._latest: Inputs | None = None
        self._fell: set[str] = set()
        self._unseen_falls: set[str] = set()
        self._unseen_silence = False
        self._debouncer, self._assumed = Debouncer(device), Assumed(device)
        self._written: frozenset[str] | None = None
        self._settled_at = self._fed_until = 0.0
        self._thread = threading.Thread(target=self._keep_connected, name=device.scheme, daemon=True)
        self._thread.start()

    def sense(self, now: float) -> Inputs | None:
        """T3: a drop or a silence is reported once, even if it is over by the time that anyone asks."""
        with self._lock:
            latest = told = self._latest
            if latest:
                told = latest._replace(energised=latest.energised - self._unseen_falls)
            if self._unseen_silence:
                told, self._unseen_silence = None, False
            else:
                self._unseen_falls.clear()
        if told != latest:
            self._wake()
        return told if told and now < told.until else None

    def drive(self, now: float, outputs: Outputs) -> None:
        energised = outputs.energised.intersection(self.device.outputs)
        with self._lock:
            if energised != self._wanted.energised:
                self._void = bool(energised) and not self.reached
                self._latest = self._latest and self._latest._replace(settled=False)
            self._wanted = Outputs(energised, outputs.until)

    def close(self, wait_s: float = 0.0) -> None:
        """Drop the outputs and let the device go. `closed` says when that is done."""
        self._closing.set()
        self._thread.join(wait_s)

    @property
    def closed(self) -> bool:
        return self._closed

    def _keep_connected(self) -> None:
        while not self._closing.is_set():
            try:
                self._converse(self._new_port(self.device))
            except Exception as error:  # Whatever a library raises, the device is unknown and is tried again.
                self._lose(error)
                self._closing.wait(_RETRY_S)
        self._closed = True
        self._wake()

    def _converse(self, port: Port) -> None:
        port.fell, port.is_late, self._written = self._note_fall, partial(self._is_late, _OVERRUN_S + _WRITE_S), None
        try:
            port.open()
            while not self._closing.is_set():
                self._cycle(port)
        except Exception as error:
            self._lose(error)  # At once, since what follows may block.
            raise
        finally:
            if self._written:
                with suppress(Exception):
                    port.write(_NOTHING)
            self._assumed.follow(clock(), _NOTHING)
            with suppress(Exception):
                port.close()

    def _cycle(self, port: Port) -> None:
        began = clock()
        due = self._due(began)
        if self.device.outputs:
            self._write(port, due)
        asked_at = clock()
        self._report(asked_at, port.read())
        while clock() < began + port.cycle_s and self._due(clock()) == due and not self._fell:
            port.idle(_NAP_S)

    def _due(self, now: float) -> frozenset[str]:
        with self._lock:
            return self._wanted.energised if now < self._wanted.until and not self._void else _NOTHING

    def _write(self, port: Port, energised: frozenset[str]) -> None:
        """L6: a write restarts the watchdog, so none is made that would carry an output far past its deadline."""
        self._fed_until = self._wanted.until
        if energised and self._is_late(_OVERRUN_S):
            if energised == self._written:
                return
            energised = _NOTHING
        changed = energised != self._written
        self._written = energised | (self._written or _NOTHING)  # Any of these may be on, if the write fails.
        port.write(energised)
        self._written = energised
        self._assumed.follow(clock(), energised)
        if changed:
            self._settled_at = clock() + port.settle_s

    def _is_late(self, overrun_s: float) -> bool:
        return clock() + (self.device.watchdog_s or 0.0) > max(self._fed_until, self._wanted.until) + overrun_s

    def _note_fall(self, wire: str) -> None:
        with self._lock:
            self._fell.add(wire)

    def _report(self, asked_at: float, raw: frozenset[str] | None) -> None:
        with self._lock:
            fell, self._fell = frozenset(self._fell), set()
            steady = self._debouncer.steady(asked_at, raw, fell)
            settled = asked_at >= self._settled_at and (self._written or _NOTHING) == self._due(asked_at)
            until = asked_at + self.device.wires.max_age_s
            inputs = None if steady is None else Inputs(steady | self._assumed.inputs(asked_at), until, settled)
            trouble = "it has not reported all its inputs" if raw is None else None
            news = self._post(inputs, trouble, reached=True)
        if news:
            self._wake()

    def _lose(self, error: Exception) -> None:
        trouble = str(error) if isinstance(error, PortError) else f"{type(error).__name__}: {error}"
        with self._lock:
            self._void = bool(self._wanted.energised)
            self._debouncer.steady(clock(), None, _NOTHING)
            news = self._post(None, trouble[:300], reached=False)
        if news:
            self._wake()

    def _post(self, inputs: Inputs | None, trouble: str | None, *, reached: bool) -> bool:
        """Whether the actor needs to know. It looks again by itself before a reading runs out."""
        before, self._latest = self._latest, inputs
        news = (trouble, reached) != (self.trouble, self.reached)
        self.trouble, self.reached = trouble, reached
        if before is None or inputs is None:
            self._unseen_silence |= before is not None
            return news or before != inputs
        self._unseen_falls |= (before.energised - inputs.energised) & self._debouncer.wires
        was_stale = clock() >= before.until
        return news or was_stale or (before.energised, before.settled) != (inputs.energised, inputs.settled)
