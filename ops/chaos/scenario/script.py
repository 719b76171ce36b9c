"""A scenario, once it has been read and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from blockpost.ops.chaos.actions import Action
from blockpost.topology.station import Station

Condition = Mapping[str, Any]


@dataclass(frozen=True)
class Step:
    """Its parts happen in the order of these fields, and steps in the order of the file."""

    at_s: float | None = None
    when: Condition | None = None
    after_s: float = 0.0
    action: Action | None = None
    refused: bool | str | None = False
    """Whether the action must be refused, or a text that the refusal must hold. None takes either answer."""
    expect: Condition | None = None
    within_s: float | None = None
    hold_s: float = 0.0
    order: Sequence[str] = ()
    """The routes that the signals of these routes must have cleared for, from the start of the run."""
    line: int | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    station: Station
    station_source: str
    """A bundled station's name or a path, as `blockpost run` would take it."""
    steps: tuple[Step, ...]
    about: str = ""
    seed: int = 0
    traffic: bool = False
    for_s: float = 0.0
    calm: bool = False
    """After the steps and `for_s`, everything is mended and every train must finish."""
