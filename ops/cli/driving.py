"""`cab` and `train driver`: the footplate of a simulated train (C1 to C5)."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import AsJson, StateOption, print_json, print_table
from blockpost.ops.cli.remote import Remote
from blockpost.ops.cli.sending import send
from blockpost.ops.errors import UserError
from blockpost.services.world.speed_cab import PEDAL_KMH

Train = Annotated[str, typer.Argument(metavar="TRAIN")]


class CabAction(StrEnum):
    take = "take"
    press = "press"
    reset = "reset"
    give_back = "give-back"


class Driver(StrEnum):
    attentive = "attentive"
    asleep = "asleep"
    speeding = "speeding"
    heedless = "heedless"


def cab(
    number: Train,
    action: Annotated[
        CabAction | None, typer.Argument(help="Take, press or give back the vigilance handle; or reset the brake.")
    ] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Show a simulated train's cab, or work it."""
    if action:
        send(state, "trains", {"do": "work_cab", "train": number, "action": action.name}, as_json)
        return
    train = next((one for one in Remote.find(state).get("world")["trains"] if one["id"] == number), None)
    if train is None:
        raise UserError(f"there is no train {number!r} on the track")
    seen = train["cab"]
    if as_json:
        print_json({"train": number, "speed_kmh": train["speed_kmh"], "driver": train["driver"], **seen})
        return
    rows = {
        "Signal": cab_signal(seen),
        "Speed": f"{train['speed_kmh']:.0f} km/h",
        "Limit": _limit(seen),
        "Warning lamp": "on" if seen["lamp"] else "off",
        "Whistle": "on" if seen["whistle"] else "off",
        "Brake": f"on: {seen['brake']}" if seen["brake"] else "off",
        "Driver": train["driver"],
        "Handle": "taken over" if seen["handle_taken"] else "the driver's",
    }
    print_table(("Train", number), rows.items())


def cab_signal(seen: Mapping[str, Any]) -> str:
    if seen["signal"] != "speed":
        return str(seen["signal"])
    return "no code" if seen["limit_kmh"] is None else f"code {seen['limit_kmh']}"


def _limit(seen: Mapping[str, Any]) -> str:
    if seen["limit_kmh"]:
        return f"{seen['limit_kmh']:g} km/h"
    return f"{PEDAL_KMH:g} km/h, with the pedal" if seen["signal"] == "speed" else "none"


def driver(
    number: Train,
    kind: Driver,
    for_s: Annotated[float | None, typer.Option("--for", metavar="SECONDS", help="Then attentive again.")] = None,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Choose how a train is driven."""
    send(state, "trains", {"do": "set_driver", "train": number, "driver": kind.value, "for_s": for_s}, as_json)
