"""`blockpost attach`, `detach` and `wires`."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import AsJson, StateOption, StationName, print_json, print_table
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import report, who
from blockpost.ops.errors import UserError
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.load import load_station
from blockpost.topology.problems import suggest

_RETRY_S = 0.5

Name = Annotated[str, typer.Argument(metavar="OBJECT", help="Points, a signal, a section, a block or a crossing.")]
Wait = Annotated[
    int, typer.Option(metavar="SECONDS", min=0, help="While a route holds the object, keep trying for this long.")
]


def attach(
    name: Name,
    url: Annotated[str, typer.Argument(metavar="URL", help="Such as 'modbus://10.0.0.5/1?track_clear=0'. Quote it.")],
    shadow: Annotated[bool, typer.Option("--shadow", help="Only read it, and report where it disagrees.")] = False,
    wait: Wait = 0,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Put a real device in place of one object's present one, on a running station."""
    report(_refit(state, {"do": "attach", "object": name, "url": url, "shadow": shadow}, wait), as_json)


def detach(name: Name, wait: Wait = 0, state: StateOption = None, as_json: AsJson = False) -> None:
    """Give an object back to the simulation."""
    report(_refit(state, {"do": "detach", "object": name}, wait), as_json)


def _refit(state: Path | None, body: Mapping[str, Any], wait_s: int) -> Mapping[str, Any]:
    remote, began = Remote.find(state), time.monotonic()
    while (reply := remote.post("devices", {**body, "who": who()})).get("rule") == "L12":
        if time.monotonic() - began >= wait_s:
            break
        time.sleep(_RETRY_S)
    return reply


def wires(name: Name, station: StationName = "demo", as_json: AsJson = False) -> None:
    """List an object's wires, by the names that a device URL gives them."""
    loaded = load_station(station)
    if name not in loaded.plan.objects:
        raise UserError(f"{loaded.plan.name} has no object {name!r}. {suggest(name, loaded.plan.objects, '')}".rstrip())
    found = wires_of(loaded, name)
    outputs, inputs = list(found.outputs), [found.key(wire) for wire in found.inputs]
    if as_json:
        print_json({"kind": found.kind, "outputs": outputs, "inputs": inputs})
        return
    rows = [*((wire, "output", wire) for wire in outputs), *((found.key(wire), "input", wire) for wire in found.inputs)]
    needs = ([key, way, "yes" if found.is_needed(wire) else "no"] for key, way, wire in rows)
    print_table(("Wire", "Is an", "Needed"), needs)
