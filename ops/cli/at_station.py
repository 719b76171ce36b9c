"""`--station NAME`, which every command that works a running railway takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import StateOption
from blockpost.ops.cli.remote import chosen_station

_Option = Annotated[
    str | None,
    typer.Option("--station", metavar="NAME", help="On a line: use this station's own panel, not the dispatcher's."),
]


def offer_station(app: typer.Typer) -> None:
    """To each command so far, in groups too, that finds a run by its state folder."""
    for command in app.registered_commands:
        if command.callback and StateOption in command.callback.__annotations__.values():
            command.callback = _with_station(command.callback)
    for group in filter(None, (group.typer_instance for group in app.registered_groups)):
        offer_station(group)


def _with_station(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def at_station(*, station: str | None = None, **arguments: Any) -> None:
        before = chosen_station.set(station)
        try:
            command(**arguments)
        finally:
            chosen_station.reset(before)

    signature = inspect.signature(command)
    option = inspect.Parameter("station", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Option)
    vars(at_station)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), option])
    at_station.__annotations__ = {**command.__annotations__, "station": _Option}
    return at_station
