"""What a station's options add to an object that no check tries. Each is reported, so a part never passes for all."""

from collections.abc import Iterator
from fnmatch import filter as matching
from typing import NoReturn

from blockpost.ops.certify.checks.kind import Check
from blockpost.ops.certify.results import NotCheckedError
from blockpost.topology.devices.wires import Wires

_UNTRIED = (
    ("reserve-filaments", "S7", "reserve_*", "falls back to its reserve filaments"),
    ("pulse-codes", "B5", "code", "sends its code as pulses"),
    ("train-signal-in", "X7", "white_in", "works its train signal for inward trains"),
    ("train-signal-out", "X7", "white_out", "works its train signal for outward trains"),
)
"""Each with a pattern for the outputs that show that an object has it."""


def untried(wires: Wires) -> Iterator[Check]:
    return (Check(name, rule, text, decline) for name, rule, wire, text in _UNTRIED if matching(wires.outputs, wire))


def decline() -> NoReturn:
    raise NotCheckedError("this command has no check for it; try it by hand")
