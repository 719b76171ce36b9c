"""`blockpost deploy` and `blockpost reload`."""

import os
import signal
import time
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.cli.common import AsJson, StateOption, StationName, print_json
from blockpost.ops.cli.remote import running_folder
from blockpost.ops.deploy import bundles
from blockpost.ops.errors import UserError
from blockpost.ops.live.logs import printable
from blockpost.ops.live.setup import authority_file
from blockpost.topology.load import load_station

_RELOAD_WAIT_S = 40.0


def deploy(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Use the same one each time.")],
    station: StationName = "demo",
    new_key: Annotated[list[str] | None, typer.Option(metavar="OBJECT", help="Replace this object's keys.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write each host's bundle: its configuration, only its own keys, and a systemd unit."""
    loaded = load_station(station)
    changed = bundles.deploy(loaded, output, authority_file(station, loaded.plan.placement), new_key or ())
    if as_json:
        print_json({"bundles": {name: {"path": str(output / name), "changed": new} for name, new in changed.items()}})
        return
    for name, new in changed.items():
        typer.echo(f"{output / name}: {'written' if new else 'unchanged'}")
    typer.echo(f"Keep {output / bundles.MASTER_FILE} safe, and copy it to no host: every key comes from it.")


def reload(state: StateOption = None, as_json: AsJson = False) -> None:
    """Have a run read its station file and keys again, and restart only the processes that they affect."""
    folder = running_folder(state)
    before = folder.announcement()
    if "reloads" not in before:
        raise UserError("the station is still starting")
    try:
        os.kill(before["pid"], signal.SIGUSR1)
    except OSError as error:
        raise UserError(f"cannot signal the supervisor: {error.strerror}") from None
    give_up_at = time.monotonic() + _RELOAD_WAIT_S
    while (after := folder.announcement())["reloads"] == before["reloads"]:
        if time.monotonic() > give_up_at:
            raise UserError("the supervisor has not answered; see its log")
        time.sleep(0.05)
    outcome = after["reload"]
    if as_json:
        print_json(outcome)
    elif not outcome["error"]:
        done = [
            f"{what}: {', '.join(outcome[what])}"
            for what in ("restarted", "started", "stopped", "rekeyed")
            if outcome[what]
        ]
        typer.echo("\n".join(map(printable, done)) or "nothing has changed")
    if outcome["error"]:
        raise UserError(f"not reloaded, and running as before:\n{outcome['error']}")
