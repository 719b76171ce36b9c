"""Commands that work a running station: `route`, `points`, `fault`, `acknowledge` and `train`."""

import getpass
import sys
from collections.abc import Mapping
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import AsJson, StateOption, print_json
from blockpost.ops.cli.remote import Remote
from blockpost.ops.errors import UserError
from blockpost.ops.live.logs import printable

Reason = Annotated[str | None, typer.Option(help="Why. A sealed action needs one, and it is journalled.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Confirm a sealed action without being asked.")]

route = typer.Typer(help="Set, cancel or release a route.", no_args_is_help=True)
train = typer.Typer(help="Send, reverse or remove a simulated train.", no_args_is_help=True)


class PointsAction(StrEnum):
    normal = "normal"
    reverse = "reverse"
    reset = "reset"


class Leg(StrEnum):
    up = "up"
    down = "down"
    both = "both"


@route.command("set")
def set_route(
    name: Annotated[str, typer.Argument(metavar="ROUTE|ENTRY", help="A route's id, or its entry signal.")],
    exit_: Annotated[str | None, typer.Argument(metavar="[EXIT]", help="A signal, buffer stop or line end.")] = None,
    shunt: Annotated[bool, typer.Option("--shunt", help="Between two ends: the shunt route.")] = False,
    via: Annotated[
        str | None, typer.Option(help="Between two ends: a section to run over, or points to reverse.")
    ] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Set a route, or ask for its signal again."""
    if exit_ is None and (shunt or via):
        raise typer.BadParameter("--shunt and --via go with ENTRY EXIT; a route's id says both already")
    ends = {"entry": name, "exit": exit_, "kind": "shunt" if shunt else None, "via": via}
    _send(state, "commands", {"do": "set_route", **(ends if exit_ else {"route": name})}, as_json)


@route.command("cancel")
def cancel_route(
    name: Annotated[str, typer.Argument(metavar="ROUTE")], state: StateOption = None, as_json: AsJson = False
) -> None:
    """Put a route's signal to stop, and release it after the approach-locking delay."""
    _send(state, "commands", {"do": "cancel_route", "route": name}, as_json)


@route.command("release")
def release_route(
    name: Annotated[str | None, typer.Argument(metavar="[ROUTE]", help="Free all that it still holds.")] = None,
    section: Annotated[list[str] | None, typer.Option(help="Free this section. It can be repeated.")] = None,
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Sealed: free locked sections after the emergency delay."""
    _send_sealed(state, {"do": "emergency_release", "route": name, "sections": section}, reason, yes, as_json)


@route.command("authorise")
def authorise(
    name: Annotated[str | None, typer.Argument(metavar="[ROUTE]")] = None,
    signal: Annotated[str | None, typer.Option(help="A block signal, or one overrun onto plain track.")] = None,
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Sealed: let one train go on at sight past a signal at stop."""
    _send_sealed(state, {"do": "authorise", "route": name, "signal": signal}, reason, yes, as_json)


def points(
    name: Annotated[str, typer.Argument(metavar="POINTS")],
    action: Annotated[PointsAction, typer.Argument(help="Where to throw them; or reset (sealed), if trailed.")],
    auxiliary: Annotated[
        bool, typer.Option("--auxiliary", help="Sealed: throw though the section shows occupied.")
    ] = False,
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Throw points, or reset them after trailing."""
    if action is PointsAction.reset:
        _send_sealed(state, {"do": "reset_points", "points": name}, reason, yes, as_json)
    elif auxiliary:
        _send_sealed(state, {"do": "auxiliary_throw", "points": name, "to": action.value}, reason, yes, as_json)
    else:
        _send(state, "commands", {"do": "throw_points", "points": name, "to": action.value}, as_json)


def fault(
    target: Annotated[str, typer.Argument(metavar="OBJECT")],
    name: Annotated[
        str | None, typer.Argument(metavar="[FAULT]", help="`none` mends it. Leave out for a list.")
    ] = None,
    for_s: Annotated[float | None, typer.Option("--for", metavar="SECONDS", help="Without it, until mended.")] = None,
    way: Annotated[Leg, typer.Option(help="Of a link. Up is towards the interlocking.")] = Leg.both,
    amount: Annotated[float | None, typer.Option(help="Of a link: the share of frames hit, or seconds.")] = None,
    path: Annotated[str | None, typer.Option(help="Of a link with several: zmq, zmq2 or mqtt.")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Break an object's link, its process or its simulated device."""
    if name is not None:
        _send(
            state,
            "faults",
            {"target": target, "fault": name, "for_s": for_s, "way": way.value, "amount": amount, "path": path},
            as_json,
        )
        return
    objects = Remote.find(state).get("station")["objects"]
    if target not in objects:
        raise UserError(f"unknown object {target!r}")
    faults = objects[target]["faults"]
    print_json({"faults": faults}) if as_json else typer.echo("\n".join(faults))


def acknowledge(
    name: Annotated[str | None, typer.Argument(metavar="[OBJECT]", help="Without it, every alarm.")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Acknowledge alarms."""
    _send(state, "commands", {"do": "acknowledge", "object": name}, as_json)


@train.command("send")
def send_train(
    at: Annotated[str, typer.Argument(metavar="END", help="A line end or a buffer stop.")],
    length_m: Annotated[float | None, typer.Option("--length", metavar="METRES")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Send a train in from a line end, or stand one at a buffer stop."""
    _send(state, "trains", {"do": "send_train", "at": at, "length_m": length_m}, as_json)


@train.command("reverse")
def reverse_train(number: str, state: StateOption = None, as_json: AsJson = False) -> None:
    """Have the driver of a standing train change ends."""
    _send(state, "trains", {"do": "reverse_train", "train": number}, as_json)


@train.command("remove")
def remove_train(number: str, state: StateOption = None, as_json: AsJson = False) -> None:
    """Lift a train off the track."""
    _send(state, "trains", {"do": "remove_train", "train": number}, as_json)


def who() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()[:64]
    return "operator"


def _send(state: Path | None, path: str, body: Mapping[str, Any], as_json: bool) -> None:
    report(Remote.find(state).post(path, {**body, "who": who()}), as_json)


def _send_sealed(state: Path | None, body: Mapping[str, Any], reason: str | None, yes: bool, as_json: bool) -> None:
    """R12: the second step is a person's answer, or --yes."""
    if not reason:
        raise typer.BadParameter("a sealed action needs --reason")
    if not yes and not sys.stdin.isatty():
        raise typer.BadParameter("a sealed action must be confirmed: run it in a terminal, or add --yes")
    remote = Remote.find(state)
    reply = remote.post("commands", {**body, "reason": reason, "who": who()})
    if reply["accepted"]:
        if not yes:
            typer.confirm(printable(reply["note"]), abort=True, err=True)
        reply = remote.post("commands", {"do": "confirm", "seal": reply["seal"], "who": who()})
    report(reply, as_json)


def report(reply: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(reply)
    elif reply["accepted"]:
        typer.echo(printable(": ".join(filter(None, ("accepted", reply.get("route"), reply.get("note"))))))
    else:
        typer.echo(printable(f"refused: {reply['reason']}"), err=True)
    if not reply["accepted"]:
        raise typer.Exit(1)
