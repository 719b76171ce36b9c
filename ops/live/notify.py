"""Tells systemd, if it started us, that the supervisor is ready and is still working."""

import os
import socket
from contextlib import suppress


def notify(state: str) -> None:
    if target := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.setblocking(False)
            systemd.sendto(state.encode(), "\0" + target[1:] if target.startswith("@") else target)


def under_systemd() -> bool:
    return "NOTIFY_SOCKET" in os.environ
