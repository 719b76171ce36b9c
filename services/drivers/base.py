"""The driver interface. A field object is written against named wires, so any driver serves any kind.

Energised means permissive: a cut wire or a dead device gives the safe state.
"""

from typing import NamedTuple, Protocol


class Inputs(NamedTuple):
    energised: frozenset[str]
    until: float
    """L4: after this the reading is worthless."""
    settled: bool
    """It was taken after the latest change of outputs reached the device."""


class Outputs(NamedTuple):
    energised: frozenset[str]
    until: float
    """The device drops them all at this time, unless it hears again."""


class Driver(Protocol):
    """Neither call may block."""

    def sense(self, now: float) -> Inputs | None:
        """The latest reading, or None if the device is silent."""

    def drive(self, now: float, outputs: Outputs) -> None: ...
