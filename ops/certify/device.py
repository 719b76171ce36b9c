"""A device as a subject. Its real field actor runs in a process of its own, so that it can be frozen and killed."""

import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import Any

from blockpost.ops.certify.remote import RemoteSubject
from blockpost.ops.certify.witness import FREEZE, RESTART
from blockpost.protocol.transports.zeromq import ZmqListener
from blockpost.services.links import Links
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.wires import CODES

_LET_GO_S = 3.0


class DeviceSubject(RemoteSubject):
    def __init__(self, links: Links, name: str, device: Device[Any]) -> None:
        listening = socket.create_server(("127.0.0.1", 0))
        listening.setblocking(False)
        endpoint = f"tcp://127.0.0.1:{listening.getsockname()[1]}"
        super().__init__(name, ZmqListener(endpoint, listening.detach()))
        self._has_code_wires = bool(device.inputs.keys() & CODES)
        self._brief = pickle.dumps((links, name, endpoint, self._has_code_wires))
        self._spawn()

    def operate(self, act: str, on: bool) -> bool:
        if act == RESTART.name:
            self._end(kill=True)
            self._spawn()
        elif act == FREEZE.name:
            self._process.send_signal(signal.SIGSTOP if on else signal.SIGCONT)
        elif act in CODES and not self._has_code_wires:
            with suppress(BrokenPipeError):
                os.write(self._codes, f"{act if on else ''}\n".encode())
        else:
            return False
        return True

    def trouble(self) -> str | None:
        if self._process.poll() is not None:
            return "its actor has ended"
        with suppress(BlockingIOError):
            if lines := os.read(self._troubles, 65536).decode(errors="replace").splitlines():
                self.known_trouble = lines[-1] or None
        return self.known_trouble

    def close(self) -> None:
        self._end()
        super().close()

    def _spawn(self) -> None:
        """In a process group of its own, which the kernel hangs up and thaws if we die while it is frozen."""
        (codes, self._codes), (self._troubles, troubles) = os.pipe(), os.pipe()
        with tempfile.TemporaryFile() as brief:
            brief.write(self._brief)
            brief.seek(0)
            command = [sys.executable, "-P", "-m", "blockpost.ops.certify.actor", str(brief.fileno())]
            self._process = subprocess.Popen(
                command, stdin=codes, stdout=troubles, pass_fds=[brief.fileno()], process_group=0
            )
        os.close(codes)
        os.close(troubles)
        os.set_blocking(self._troubles, False)

    def _end(self, *, kill: bool = False) -> None:
        """At the end of its input, it drops the device's outputs and goes."""
        self._process.send_signal(signal.SIGKILL if kill else signal.SIGCONT)
        os.close(self._codes)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_LET_GO_S)
        self._process.kill()
        self._process.wait()
        os.close(self._troubles)
