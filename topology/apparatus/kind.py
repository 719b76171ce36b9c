"""A kind of apparatus: at most one output, and one input for each state that it can prove.

This is all that the station file, the field actor, the drivers, the simulated world and the panel know of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Kind:
    name: str
    states: Mapping[str, str]
    """The input that proves each state."""
    otherwise: str
    """Its state when no input, or more than one, is energised."""
    safe: str
    """Where it comes to rest with its output dropped."""
    output: str | None = None
    fed: str | None = None
    """Where it comes to rest with its output energised."""
    stands_at: Literal["sections", "signals"] | None = None
    """What its `at` names. A kind that stands nowhere serves the whole station, and there is at most one."""
    travel_s: float = 0.0
    passes_through: str | None = None
    """The state of a simulated one between two others, if that is not `otherwise`."""
    faults: Mapping[str, str | None] = field(default_factory=dict)
    """The state into which each fault forces a simulated one. None holds it where it is."""
    alarms: Mapping[str, str] = field(default_factory=dict)
    """For states that are always bad news."""
    failure: str | None = None
    """The alarm when it does not do as it is told."""

    def state_of(self, energised: frozenset[str]) -> str:
        proved = [state for state, wire in self.states.items() if wire in energised]
        return proved[0] if len(proved) == 1 else self.otherwise

    def resting(self, *, fed: bool) -> str:
        return (fed and self.fed) or self.safe
