"""What a remote node must be told, and where its keys come from."""

import fnmatch
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from blockpost.ops.errors import UserError
from blockpost.ops.keyring import FORMAT, Master, from_file
from blockpost.ops.live.setup import broker_of
from blockpost.ops.live.state_folder import StateFolder
from blockpost.protocol.keys import address
from blockpost.protocol.transports.broker import PASSWORD_VARIABLE, Broker
from blockpost.services.links import Links, configuration
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.placement import in_topics
from blockpost.topology.plan import FieldObject
from blockpost.topology.problems import suggest
from blockpost.topology.station import Station

SETTINGS_FORMAT = 1
_MASTER_FILE = "master.json"
_BOARD_KINDS = ("track", "points", "signal")
_BOARD_LACKS = {"cut_feed": "feed test", "reserve_*": "reserve filaments", "code": "pulse codes"}
"""By a pattern for the outputs that each needs."""


def branch_of(name: str) -> str:
    """A node's HOST in topics and logins. No host's name can have a dot."""
    return f"node.{address(name).hex()}"


def object_named(station: Station, name: str) -> FieldObject:
    objects = station.plan.objects
    if name not in objects:
        remedy = suggest(name, objects, "Name its station file with --station.")
        raise UserError(f"{station.plan.name} has no object {name!r}. {remedy}")
    return objects[name]


def beyond_the_board(station: Station, name: str) -> list[str]:
    """What this object needs that the MicroPython node does not have. It refuses to start for such an object."""
    wires = wires_of(station, name)
    if wires.kind not in _BOARD_KINDS:
        return [f"logic for a {wires.kind}"]
    return [feature for wire, feature in _BOARD_LACKS.items() if fnmatch.filter(wires.outputs, wire)]


@dataclass(frozen=True)
class Keys:
    master: Master
    deployed: bool
    """The broker then knows the logins that come from the master."""

    @classmethod
    def find(cls, state: Path | None, deploy: Path | None, *, create: bool = False) -> "Keys":
        """With `create`, a new state folder is given its secret, so that a node can be made before the first run."""
        if deploy and not state:
            return cls(from_file(Master, deploy / _MASTER_FILE), deployed=True)
        if deploy or not state:
            raise UserError("a node's key comes from the station's: give either --state DIR or --deploy DIR")
        try:
            if create:
                state.mkdir(mode=0o700, parents=True, exist_ok=True)
            elif not (state / "secret").exists():
                raise UserError(f"{state} holds no secret; give the folder that `blockpost node` was given")
            return cls(Master(FORMAT, StateFolder(state).secret().hex()), deployed=False)
        except OSError as error:
            raise UserError(f"cannot use the state folder {state}: {error.strerror}") from None

    def broker(self, url: str, branch: str) -> Broker:
        """As in a run, a user in the address is someone else's broker's."""
        broker = broker_of(url)
        if broker.user:
            return replace(broker, password=os.environ.get(PASSWORD_VARIABLE))
        user, password = self.master.broker_login(branch) if self.deployed else (None, None)
        return replace(broker, user=user, password=password)


def settings_of(station: Station, name: str, keys: Keys, broker_url: str | None = None) -> dict[str, Any]:
    """The contents of node.json, which docs/nodes.md describes."""
    wires = wires_of(station, object_named(station, name).id)
    link, placement = Links(station, keys.master.key).of_object(name), station.plan.placement
    home, url = placement.host_of(link.listener), broker_url or placement.broker
    return {
        "format": SETTINGS_FORMAT,
        "object": name,
        "key": link.key.hex(),
        "config_hash": link.config.hex(),
        "address": address(name).hex(),
        "listener_address": address(link.listener).hex(),
        "heartbeat_ms": round(link.heartbeat_s * 1000),
        "max_age_ms": int(round(link.max_age_s * 1000, 6)),
        "config": configuration(station, name),
        "wires": {side: getattr(wires, side) for side in ("outputs", "inputs", "proceed_lamps", "stop_lamps")},
        "mqtt": _mqtt(name, link.listener, keys, url) if url else None,
        "zmq": [{"host": host, "port": placement.port_of(link.listener)} for host in home.addresses],
    }


def _mqtt(name: str, listener: str, keys: Keys, url: str) -> dict[str, Any]:
    broker, root = keys.broker(url, branch_of(name)), f"blockpost/{keys.master.station}/{branch_of(name)}"
    return {
        **{key: getattr(broker, key) for key in ("host", "port", "tls", "user", "password")},
        **{way: f"{root}/{way}/{in_topics(listener)}/{address(name).hex()}" for way in ("up", "down")},
    }
