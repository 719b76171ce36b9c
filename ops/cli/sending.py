"""How a command reaches a running station: at once, under a seal, or for as long as a button is held."""

import getpass
import math
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import print_json
from blockpost.ops.cli.remote import Remote
from blockpost.ops.live.logs import printable
from blockpost.protocol.commands import Button

_RENEW_S = 0.25


def _above_zero(seconds: float | None) -> float | None:
    if seconds is not None and not seconds > 0:
        raise typer.BadParameter("it must be above zero")
    return seconds


Reason = Annotated[str | None, typer.Option(help="Why. A sealed action needs one, and it is journalled.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Confirm a sealed action without being asked.")]
HeldFor = Annotated[
    float | None,
    typer.Option("--for", metavar="SECONDS", callback=_above_zero, help="Without it, the button is held until Ctrl-C."),
]


def who() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()[:64]
    return "operator"


def send(state: Path | None, path: str, body: Mapping[str, Any], as_json: bool) -> None:
    report(Remote.find(state).post(path, {**body, "who": who()}), as_json)


def send_sealed(state: Path | None, body: Mapping[str, Any], reason: str | None, yes: bool, as_json: bool) -> None:
    report(seal(state, body, reason, yes), as_json)


def seal(state: Path | None, body: Mapping[str, Any], reason: str | None, yes: bool) -> dict[str, Any]:
    """R12: the second step is a person's answer, or --yes."""
    if not reason:
        raise typer.BadParameter("a sealed action needs --reason")
    if not yes and not sys.stdin.isatty():
        raise typer.BadParameter("a sealed action must be confirmed: run it in a terminal, or add --yes")
    remote = Remote.find(state)
    reply = remote.post("commands", {**body, "reason": reason, "who": who()})
    if not reply["accepted"]:
        return reply
    if not yes:
        typer.confirm(printable(reply["note"]), abort=True, err=True)
    return remote.post("commands", {"do": "confirm", "seal": reply["seal"], "who": who()})


def hold(remote: Remote, name: str, button: Button, for_s: float | None) -> dict[str, Any]:
    """Until the time is up, Ctrl-C or a refusal. If this process dies, the button's lease runs out by itself."""
    body = {"do": "hold", "object": name, "button": button, "who": who()}
    until = time.monotonic() + (for_s or math.inf)
    if for_s is None:
        typer.echo("holding the button; Ctrl-C lets go", err=True)
    refusal = None
    with suppress(KeyboardInterrupt):
        while not refusal and (sent_at := time.monotonic()) < until:
            if (reply := remote.post("commands", body))["accepted"]:
                time.sleep(max(min(sent_at + _RENEW_S, until) - time.monotonic(), 0))
            else:
                refusal = reply
    return refusal or remote.post("commands", {**body, "held": False})


def report(reply: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(reply)
    elif reply["accepted"]:
        typer.echo(printable(": ".join(filter(None, ("accepted", reply.get("route"), reply.get("note"))))))
    else:
        typer.echo(printable(f"refused: {reply['reason']}"), err=True)
    if not reply["accepted"]:
        raise typer.Exit(1)
