"""`crossing`: the attendant's panel of a level crossing (X8), and the crew's buttons (X7)."""

from enum import StrEnum
from typing import Annotated

import typer

from blockpost.ops.cli.common import AsJson, StateOption
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import HeldFor, Reason, Yes, hold, report, send, send_sealed

Crossing = Annotated[str, typer.Argument(metavar="CROSSING")]

crossing = typer.Typer(help="Work a level crossing as its attendant or a train's crew.", no_args_is_help=True)


class Way(StrEnum):
    inward = "in"
    outward = "out"


@crossing.command()
def close(name: Crossing, state: StateOption = None, as_json: AsJson = False) -> None:
    """Close it to the road, until `lift closure`."""
    send(state, "commands", {"do": "close_crossing", "crossing": name}, as_json)


@crossing.command("open")
def open_(name: Crossing, for_s: HeldFor = None, state: StateOption = None, as_json: AsJson = False) -> None:
    """Hold the button that opens it."""
    report(hold(Remote.find(state), name, "open", for_s), as_json)


@crossing.command()
def hold_barriers(name: Crossing, for_s: HeldFor = None, state: StateOption = None, as_json: AsJson = False) -> None:
    """Hold its barriers up, with the lights still flashing."""
    report(hold(Remote.find(state), name, "hold_barriers", for_s), as_json)


@crossing.command()
def silence(
    name: Crossing, reason: Reason = None, yes: Yes = False, state: StateOption = None, as_json: AsJson = False
) -> None:
    """Sealed: silence its bell, until `lift silence`."""
    send_sealed(state, {"do": "silence_bell", "crossing": name}, reason, yes, as_json)


@crossing.command()
def protect(
    name: Crossing, reason: Reason = None, yes: Yes = False, state: StateOption = None, as_json: AsJson = False
) -> None:
    """Sealed: put the signals that lead to it to stop, until `lift protection`."""
    send_sealed(state, {"do": "protect_crossing", "crossing": name}, reason, yes, as_json)


@crossing.command()
def press(name: Crossing, way: Way, state: StateOption = None, as_json: AsJson = False) -> None:
    """Press the simulated crew's button for trains that run this way."""
    send(state, "trains", {"do": "press_crew_button", "crossing": name, "way": way.value}, as_json)
