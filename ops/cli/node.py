"""`blockpost node`."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from blockpost.ops.errors import UserError
from blockpost.ops.files import write_whole
from blockpost.ops.live.logs import printable
from blockpost.ops.nodes import Keys, beyond_the_board, object_named, settings_of
from blockpost.topology.devices.url import NODE
from blockpost.topology.load import load_station
from blockpost.topology.station import Station

ObjectName = Annotated[str, typer.Argument(metavar="OBJECT", help="The object's id.")]
StationOption = Annotated[
    str, typer.Option("--station", metavar="STATION", help="A station file, or the name of a bundled station.")
]
KeysInState = Annotated[
    Path | None, typer.Option("--state", metavar="DIR", help="The state folder that the station is run with.")
]
KeysInDeploy = Annotated[
    Path | None, typer.Option("--deploy", metavar="DIR", help="Or the folder that `blockpost deploy` wrote.")
]
BrokerOption = Annotated[
    str | None, typer.Option("--broker", metavar="URL", help="mqtt://HOST:PORT, in place of the station file's.")
]


def node(
    name: ObjectName,
    station: StationOption = "demo",
    state: KeysInState = None,
    deploy: KeysInDeploy = None,
    broker: BrokerOption = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE")] = Path("node.json"),
) -> None:
    """Write a remote node's settings: its own key, its config hash, its timing and its way to the interlocking."""
    loaded = load_station(station)
    object_named(loaded, name)  # Before a state folder is made for it.
    settings = settings_of(loaded, name, Keys.find(state, deploy, create=True), broker)
    if output.exists() and not _holds_settings(output):
        raise UserError(f"{output} exists and is not a node's settings; choose another with -o")
    try:
        write_whole(output, json.dumps(settings, indent=2, ensure_ascii=False).encode() + b"\n", mode=0o600)
    except OSError as error:
        raise UserError(f"cannot write {output}: {error.strerror}") from None
    lines = [f"Wrote {output} for {name}. It holds a key: copy it only to the node."]
    lines += [f"{side.capitalize()}: {', '.join(settings['wires'][side]) or 'none'}" for side in ("outputs", "inputs")]
    lines += (f"Caution: {caution}" for caution in _cautions(loaded, name, settings["mqtt"]))
    typer.echo("\n".join(map(printable, lines)))


def _cautions(station: Station, name: str, mqtt: Mapping[str, Any] | None) -> Iterator[str]:
    if not station.plan.objects[name].driver.startswith(NODE):
        yield f'the station will not let it in until {name} has driver = "{NODE}".'
    if lacks := beyond_the_board(station, name):
        yield f"the MicroPython node will refuse these settings: it has no {', and no '.join(lacks)}."
    if not mqtt:
        yield "no broker is named, and the MicroPython node needs one. Give --broker."
        return
    if not station.plan.placement.uses_broker():
        yield f'the station will not listen at the broker until {name} has transport = "mqtt".'
    if mqtt["host"] in ("localhost", "127.0.0.1", "::1"):
        yield "a board cannot reach the broker at a loopback address. Give --broker."
    if mqtt["tls"]:
        yield "the MicroPython node has no TLS. Give --broker with the broker's mqtt:// address."


def _holds_settings(path: Path) -> bool:
    try:
        return path.is_file() and "config_hash" in json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError):
        return False
