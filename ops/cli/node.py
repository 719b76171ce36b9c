"""`blockpost node`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.errors import UserError
from blockpost.ops.files import write_whole
from blockpost.ops.live.logs import printable
from blockpost.ops.nodes import Keys, object_named, settings_of
from blockpost.topology.load import load_station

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
    item = object_named(loaded, name)
    settings = settings_of(loaded, name, Keys.find(state, deploy, create=True), broker)
    if output.exists() and not _holds_settings(output):
        raise UserError(f"{output} exists and is not a node's settings; choose another with -o")
    try:
        write_whole(output, json.dumps(settings, indent=2, ensure_ascii=False).encode() + b"\n", mode=0o600)
    except OSError as error:
        raise UserError(f"cannot write {output}: {error.strerror}") from None
    lines = [f"Wrote {output} for {name}. It holds a key: copy it only to the node."]
    lines += [f"{side.capitalize()}: {', '.join(settings['wires'][side]) or 'none'}" for side in ("outputs", "inputs")]
    if not item.driver.startswith("node:"):
        lines.append(f'Caution: the station will not let it in until {name} has driver = "node:".')
    if not settings["mqtt"]:
        lines.append("Caution: no broker is named, and the MicroPython node needs one. Give --broker.")
    elif settings["mqtt"]["host"] in ("localhost", "127.0.0.1", "::1"):
        lines.append("Caution: a board cannot reach the broker at a loopback address. Give --broker.")
    typer.echo("\n".join(map(printable, lines)))


def _holds_settings(path: Path) -> bool:
    try:
        return path.is_file() and "config_hash" in json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError):
        return False
