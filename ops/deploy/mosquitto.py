"""A Mosquitto configuration in which each host and each node has a login, and can use only its own topics."""

import base64
import hashlib
import hmac
from collections.abc import Iterable

from blockpost.ops.keyring import Master
from blockpost.protocol.transports.broker import Broker
from blockpost.topology.placement import Placement, in_topics

_ITERATIONS = 101
"""Mosquitto's own figure. The passwords are random, so more would add nothing."""


def configuration(broker: Broker) -> str:
    lines = [
        "# Start it from this folder: mosquitto -c mosquitto.conf",
        "allow_anonymous false",
        "password_file passwords",
        "acl_file access",
        "persistence false",
        "set_tcp_nodelay true",
        "max_packet_size 131072",
        f"listener {broker.port}",
    ]
    if broker.tls:
        lines += ["# Put the broker's certificate and key here.", "certfile broker.pem", "keyfile broker.key"]
    return "\n".join(lines) + "\n"


def passwords(master: Master, branches: Iterable[str]) -> str:
    lines = []
    for user, password in map(master.broker_login, branches):
        salt = hmac.digest(password.encode(), b"salt", "sha256")[:12]  # So that the file changes only with a login.
        digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
        lines.append(f"{user}:$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}\n")
    return "".join(lines)


def access_list(master: Master, branches: Iterable[str], placement: Placement) -> str:
    root, lines = f"blockpost/{master.station}", []
    for host in branches:
        lines += [
            f"user {master.broker_login(host)[0]}",
            f"topic write {root}/{host}/up/#",
            f"topic read {root}/{host}/down/#",
        ]
        for listener in (in_topics(name) for name in placement.listeners if placement.seats[name].host == host):
            lines += [f"topic read {root}/+/up/{listener}/+", f"topic write {root}/+/down/{listener}/+"]
        lines.append("")
    return "\n".join(lines)
