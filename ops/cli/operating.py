"""Commands that work a running station: `route`, `points`, `fault`, `acknowledge` and `train`."""

from enum import StrEnum
from typing import Annotated

import typer

from blockpost.ops.cli.common import AsJson, StateOption, print_json
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import Reason, Yes, send, send_sealed
from blockpost.ops.errors import UserError

route = typer.Typer(help="Set, cancel or release a route.", no_args_is_help=True)
train = typer.Typer(help="Send, reverse or remove a simulated train, or choose its driver.", no_args_is_help=True)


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
    send(state, "commands", {"do": "set_route", **(ends if exit_ else {"route": name})}, as_json)


@route.command("cancel")
def cancel_route(
    name: Annotated[str, typer.Argument(metavar="ROUTE")], state: StateOption = None, as_json: AsJson = False
) -> None:
    """Put a route's signal to stop, and release it after the approach-locking delay."""
    send(state, "commands", {"do": "cancel_route", "route": name}, as_json)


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
    send_sealed(state, {"do": "emergency_release", "route": name, "sections": section}, reason, yes, as_json)


@route.command("authorise")
def authorise(
    name: Annotated[str | None, typer.Argument(metavar="[ROUTE]")] = None,
    signal: Annotated[
        str | None, typer.Option(help="A block signal, a crossing with train signals, or one overrun onto plain track.")
    ] = None,
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Sealed: let one train go on at sight past a signal at stop."""
    send_sealed(state, {"do": "authorise", "route": name, "signal": signal}, reason, yes, as_json)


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
        send_sealed(state, {"do": "reset_points", "points": name}, reason, yes, as_json)
    elif auxiliary:
        send_sealed(state, {"do": "auxiliary_throw", "points": name, "to": action.value}, reason, yes, as_json)
    else:
        send(state, "commands", {"do": "throw_points", "points": name, "to": action.value}, as_json)


def fault(
    target: Annotated[str, typer.Argument(metavar="OBJECT")],
    name: Annotated[
        str | None, typer.Argument(metavar="[FAULT]", help="`none` mends it. Leave out for a list.")
    ] = None,
    for_s: Annotated[float | None, typer.Option("--for", metavar="SECONDS", help="Without it, until mended.")] = None,
    way: Annotated[Leg, typer.Option(help="Of a link. Up is towards the interlocking.")] = Leg.both,
    amount: Annotated[
        float | None,
        typer.Option("--amount", "--mm", help="Of a link: the share of frames hit, or seconds. Of a blade gap: mm."),
    ] = None,
    path: Annotated[str | None, typer.Option(help="Of a link with several: zmq, zmq2 or mqtt.")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Break an object's link, its process or its simulated device."""
    if name is not None:
        send(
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
    send(state, "commands", {"do": "acknowledge", "object": name}, as_json)


@train.command("send")
def send_train(
    at: Annotated[str, typer.Argument(metavar="END", help="A line end or a buffer stop.")],
    length_m: Annotated[float | None, typer.Option("--length", metavar="METRES")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Send a train in from a line end, or stand one at a buffer stop."""
    send(state, "trains", {"do": "send_train", "at": at, "length_m": length_m}, as_json)


@train.command("reverse")
def reverse_train(number: str, state: StateOption = None, as_json: AsJson = False) -> None:
    """Have the driver of a standing train change ends."""
    send(state, "trains", {"do": "reverse_train", "train": number}, as_json)


@train.command("remove")
def remove_train(number: str, state: StateOption = None, as_json: AsJson = False) -> None:
    """Lift a train off the track."""
    send(state, "trains", {"do": "remove_train", "train": number}, as_json)
