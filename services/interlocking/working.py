"""A route that is not idle."""

from dataclasses import dataclass, field
from typing import Any, Literal

from blockpost.protocol.keys import config_hash
from blockpost.services.interlocking.passage import Passage, Seen
from blockpost.topology.route import Route, Step


@dataclass
class Countdown:
    """R11: sections that will be freed at `due`."""

    sections: list[str]
    due: float


@dataclass
class Working:
    route: Route
    by: str
    passage: Passage
    held: dict[str, Step]
    """The sections that are still locked, in running order."""
    overlap_held: bool
    stage: Literal["setting", "locked"] = "setting"
    thrown: bool = False

    asked_until: float | None = None
    """The operator's request for the signal stands until this time. R7 lets it be granted only once."""
    at_sight: bool = False
    """The request is for an authority (R14) in place of the signal."""
    clear: bool = False
    """The signal is ordered to proceed."""
    lit: bool = False
    """And has been seen to show it."""
    ever_cleared: bool = False
    signal_off: bool = False
    """L7 has been met since the signal last cleared. The signal may since have cleared for another route."""
    held_by: str | None = None
    """Why the signal went to stop, or has not cleared."""
    held_by_objects: tuple[str, ...] = ()

    approach: dict[str, None] = field(default_factory=dict)
    approach_used: bool = False
    rear_was_occupied: bool = False
    cancelled_at: float | None = None
    polls: dict[str, int] | None = None
    emergency: Countdown | None = None
    first_due: float | None = None
    """When the first section is freed without the evidence of the one in rear (R8)."""
    stand_due: float | None = None
    """When the train counts as timed to a stand (R6)."""

    @property
    def id(self) -> str:
        return self.route.id

    @property
    def key(self) -> str:
        return f"route:{self.route.id}"

    @property
    def whole(self) -> bool:
        return len(self.held) == len(self.route.steps) and self.overlap_held == bool(self.route.overlap)

    @property
    def has_left_first(self) -> bool:
        """A train has, and is further on. The first section may still be held, as under S1."""
        seen = self.passage.seen
        return seen[0] == Seen.PASSED and any(Seen.NOTHING < later < Seen.PASSED for later in seen[1:])

    def record(self) -> dict[str, Any]:
        """What outlives a restart (L10). Evidence and timers do not."""
        return {
            "shape": shape_of(self.route),
            "by": self.by,
            "held": list(self.held),
            "overlap": self.overlap_held,
            "cancelling": self.cancelled_at is not None,
            "releasing": list(self.emergency.sections) if self.emergency else [],
        }


def shape_of(route: Route) -> str:
    """Changes if an edit to the station file makes a route of the same name hold something else."""
    return config_hash([route.sections, list(route.claims())]).hex()
