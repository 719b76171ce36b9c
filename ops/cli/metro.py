"""Commands for a metro: `mode` (M7 to M11) and `darken` (M4)."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import AsJson, StateOption, print_json, print_table
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import Reason, Yes, send, send_sealed

Mode = Annotated[str, typer.Argument(metavar="MODE")]

mode = typer.Typer(help="List the automatic modes, or switch one.", no_args_is_help=True)


@mode.command("list")
def list_modes(state: StateOption = None, as_json: AsJson = False) -> None:
    """Show each mode, and what it will ask for next."""
    remote = Remote.find(state)
    seen = remote.get("state")["modes"]
    modes = {name: {**item, **seen.get(name, {})} for name, item in remote.get("station")["modes"].items()}
    if as_json:
        print_json({"modes": modes})
    elif not modes:
        typer.echo("the station file has no modes")
    else:
        rows = (
            [name, one["label"], "one move" if one["once"] else "standing", describe_mode(one)]
            for name, one in modes.items()
        )
        print_table(("Mode", "Name", "Kind", "State"), rows)


def describe_mode(seen: Mapping[str, Any]) -> str:
    if not seen.get("on"):
        return "off" if "on" in seen else "unknown"
    halted = f"; halted at {', '.join(seen['halted'])}" if seen["halted"] else ""
    return f"on, next {', '.join(seen['next'])}{halted}"


@mode.command("on")
def switch_on(name: Mode, state: StateOption = None, as_json: AsJson = False) -> None:
    """Switch a mode on, or let it go on after a fault."""
    send(state, "commands", {"do": "set_mode", "mode": name, "on": True}, as_json)


@mode.command("off")
def switch_off(name: Mode, state: StateOption = None, as_json: AsJson = False) -> None:
    """Switch a mode off. Its routes stay as they are."""
    send(state, "commands", {"do": "set_mode", "mode": name, "on": False}, as_json)


def darken(
    line: Annotated[str, typer.Argument(metavar="LINE")],
    reason: Reason = None,
    yes: Yes = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Sealed: put out a line's block signals, for running on speed codes alone. `lift darkening` lights them."""
    send_sealed(state, {"do": "darken_blocks", "line": line}, reason, yes, as_json)
