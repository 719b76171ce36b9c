"""Commands for the work between stations, D1 to D5: `line`, `control`, `train describe` and `passings`."""

from enum import StrEnum
from typing import Annotated

import typer

from blockpost.ops.cli.attending import Way
from blockpost.ops.cli.common import AsCsv, AsJson, StateOption, moment, print_json, print_table
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import Reason, Yes, send, send_sealed
from blockpost.ops.errors import UserError
from blockpost.services.panel.spreadsheet import passings_csv

Line = Annotated[str, typer.Argument(metavar="LINE", help="This station's end of it, such as A/E.")]

line = typer.Typer(help="Work a line between two stations, or its key staff.", no_args_is_help=True)
control = typer.Typer(help="Pass a station between its own operator and the dispatcher.", no_args_is_help=True)


class Staff(StrEnum):
    take = "take"
    put_back = "replace"


@line.command()
def consent(name: Line, state: StateOption = None, as_json: AsJson = False) -> None:
    """Let the next station send one train, on a line without block."""
    send(state, "commands", {"do": "work_line", "line": name, "action": "consent"}, as_json)


@line.command()
def arrived(name: Line, state: StateOption = None, as_json: AsJson = False) -> None:
    """Confirm that the whole train has arrived, which frees the line."""
    send(state, "commands", {"do": "work_line", "line": name, "action": "confirm_arrival"}, as_json)


@line.command()
def give_back(name: Line, state: StateOption = None, as_json: AsJson = False) -> None:
    """Give back a consent that has not been used."""
    send(state, "commands", {"do": "work_line", "line": name, "action": "return_consent"}, as_json)


@line.command()
def staff(name: Line, action: Staff, state: StateOption = None, as_json: AsJson = False) -> None:
    """Take the key staff, so that no departure is signalled; or replace it."""
    send(state, "commands", {"do": "key_staff", "line": name, "out": action is Staff.take}, as_json)


@line.command()
def turn(
    name: Line, to: Way, reason: Reason = None, yes: Yes = False, state: StateOption = None, as_json: AsJson = False
) -> None:
    """Sealed: change its direction, once the other end has sealed the opposite."""
    send_sealed(state, {"do": "change_direction", "line": name, "to": to.value}, reason, yes, as_json)


@control.command()
def hand_over(
    name: Annotated[str | None, typer.Argument(metavar="[STATION]", help="The dispatcher must name one.")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Give up control of a station to the other."""
    send(state, "commands", {"do": "hand_over", "station": name}, as_json)


@control.command()
def seize(reason: Reason = None, yes: Yes = False, state: StateOption = None, as_json: AsJson = False) -> None:
    """Sealed: take control from the dispatcher, at the station's own panel."""
    send_sealed(state, {"do": "seize_control"}, reason, yes, as_json)


def describe(section: str, number: str, state: StateOption = None, as_json: AsJson = False) -> None:
    """As a line's dispatcher, give the train in a section a number."""
    send(state, "commands", {"do": "describe", "section": section, "number": number}, as_json)


def passings(state: StateOption = None, as_json: AsJson = False, as_csv: AsCsv = False) -> None:
    """Print the passing times that a line's dispatcher has kept."""
    if as_json and as_csv:
        raise typer.BadParameter("choose --json or --csv, not both")
    remote = Remote.find(state)
    if remote.get("station")["centre"] != "dispatcher":
        raise UserError(f"only a line's dispatcher keeps passing times, and {remote.url} is a station's panel")
    rows = remote.get("passings")["passings"]
    if as_json:
        print_json({"passings": rows})
    elif as_csv:
        typer.echo(passings_csv(rows), nl=False)
    else:
        cells = ([moment(row["time"]), row["train"], row["event"], row["section"], f"{row['km']:.3f}"] for row in rows)
        print_table(("Time", "Train", "Event", "Into", "km"), cells)
