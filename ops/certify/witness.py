"""Whoever can see and touch the equipment. Each request is in words for a person, and in terms of the model."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

Wait = Callable[[float], object]
"""Lets some seconds pass, with the link kept up."""


class Act(NamedTuple):
    name: str
    """A fault of the simulated world, or something that the subject may do for itself."""
    doing: str
    undoing: str | None = None
    """None if it is over in a moment."""


class Sight(NamedTuple):
    """It is about the moment at which it is asked."""

    question: str
    holds: Callable[[Any], bool]
    """Given the world's model of the device."""


class Witness(Protocol):
    def watch(self, what: str, wait: Wait) -> None:
        """Something is about to happen that must not be missed."""

    def do(self, act: Act, wait: Wait) -> bool:
        """Whether it was done."""

    def undo(self, act: Act, wait: Wait) -> bool: ...

    def sees(self, sight: Sight, wait: Wait) -> bool | None:
        """None if nobody looked."""


RESTART = Act("restart", "Switch the node off and on again")
FREEZE = Act("freeze", "Watching it, cut the node's network, but not its power", "Restore the node's network")
DISCONNECT = Act(
    "disconnected", "Unplug all its input wires, or else the network cable of a device that has one", "Plug it in again"
)
AS_BUILT = Act("none", "Make sure that the section is clear")
