"""Commands for the work of a station, S1 to S12."""

from enum import StrEnum
from typing import Annotated

import typer

from blockpost.ops.cli.common import AsJson, StateOption, moment, print_json, print_table
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import HeldFor, Reason, Yes, hold, report, seal, send, send_sealed

Points = Annotated[str, typer.Argument(metavar="POINTS")]

signal = typer.Typer(help="Ask for a signal, or show its call-on.", no_args_is_help=True)
crank = typer.Typer(help="Work points by hand.", no_args_is_help=True)
section = typer.Typer(help="Fence a track, or reset one in which a train has vanished.", no_args_is_help=True)
latch = typer.Typer(help="List or clear the brief troubles that have been latched.", no_args_is_help=True)


class Lie(StrEnum):
    normal = "normal"
    reverse = "reverse"


class Precaution(StrEnum):
    """Each is named as in the API."""

    cut_out = "cut-out"
    crank = "crank"
    fence = "fence"
    workers = "workers"
    closed = "closure"
    bell_silenced = "silence"
    protected = "protection"
    dark = "darkening"


@signal.command("clear")
def clear_signal(
    name: Annotated[str, typer.Argument(metavar="SIGNAL")],
    shunt: Annotated[bool, typer.Option("--shunt", help="Its shunt aspect.")] = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Ask for a signal over the points as they lie."""
    send(state, "commands", {"do": "clear_signal", "signal": name, "kind": "shunt" if shunt else None}, as_json)


@signal.command("call-on")
def call_on(
    route: Annotated[str, typer.Argument(metavar="ROUTE")],
    for_s: HeldFor = None,
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Sealed: lock a route, and hold the call-on button of its signal."""
    reply = seal(state, {"do": "call_on", "route": route}, reason, yes)
    if reply["accepted"]:
        remote = Remote.find(state)
        entry = next(row["entry"] for row in remote.get("station")["routes"] if row["id"] == route)
        reply = hold(remote, entry, "call_on", for_s)
    report(reply, as_json)


def cut_out(
    name: Annotated[str, typer.Argument(metavar="POINTS|THROAT")],
    throat: Annotated[bool, typer.Option("--throat", help="The name is a throat's: cut out all its points.")] = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Stop points from being thrown. Routes may use them as they lie."""
    send(state, "commands", {"do": "cut_out", "throat" if throat else "points": name}, as_json)


@crank.command("release")
def release_crank(
    name: Points, reason: Reason = None, yes: Yes = False, state: StateOption = None, as_json: AsJson = False
) -> None:
    """Sealed: isolate the motor and give out the crank. `lift crank` takes it back."""
    send_sealed(state, {"do": "release_crank", "points": name}, reason, yes, as_json)


@crank.command("turn")
def turn_crank(name: Points, to: Lie, state: StateOption = None, as_json: AsJson = False) -> None:
    """Crank simulated points over."""
    send(state, "trains", {"do": "crank_points", "points": name, "to": to.value}, as_json)


@section.command("fence")
def fence(
    name: Annotated[str, typer.Argument(metavar="TRACK")], state: StateOption = None, as_json: AsJson = False
) -> None:
    """Keep routes out of a track, and lock the points away from it."""
    send(state, "commands", {"do": "fence", "track": name}, as_json)


@section.command("reset")
def reset_section(
    name: Annotated[str, typer.Argument(metavar="SECTION")],
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Sealed: the train that vanished has been seen not to be there."""
    send_sealed(state, {"do": "reset_section", "section": name}, reason, yes, as_json)


def workers(
    zone: Annotated[str, typer.Argument(metavar="ZONE")], state: StateOption = None, as_json: AsJson = False
) -> None:
    """Send track workers out, to be warned of routes and trains."""
    send(state, "commands", {"do": "warn_workers", "zone": zone}, as_json)


def lift(
    precaution: Precaution,
    name: Annotated[
        str, typer.Argument(metavar="OBJECT", help="For a cut-out, it may be a throat; for a darkening, a line.")
    ],
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """End a precaution, such as a cut-out, a fence or a crossing's closure."""
    send(state, "commands", {"do": "lift", "precaution": precaution.name, "object": name}, as_json)


@latch.command("list")
def list_latches(state: StateOption = None, as_json: AsJson = False) -> None:
    """Show each latch with its times."""
    objects = Remote.find(state).get("state")["objects"]
    latches = {name: seen["latched"] for name, seen in objects.items() if "latched" in seen}
    if as_json:
        print_json({"latches": latches})
    elif not latches:
        typer.echo("nothing is latched")
    else:
        rows = (
            [name, one["what"], one["route"], moment(one["first_at"]), moment(one["at"]), one["count"]]
            for name, one in latches.items()
        )
        print_table(("Object", "Trouble", "Route", "First", "Last", "Times"), rows)


@latch.command("clear")
def clear_latches(
    name: Annotated[str | None, typer.Argument(metavar="[OBJECT]", help="Without it, every latch.")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Clear latches. It needs a maintainer's token."""
    send(state, "commands", {"do": "clear_latches", "object": name}, as_json)
