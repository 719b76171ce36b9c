"""What a test needs of the station under it. The simulator is one backend, and real processes are another."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Protocol

from blockpost.protocol.commands import Fault, Reply
from blockpost.topology.station import Station

Document = Mapping[str, Any]


class BackendError(Exception):
    """The station cannot be worked any further. The run ends, and fails with this text."""


class Backend(Protocol):
    """It is handed over ready: every link is up, routes can be set, and the time is zero."""

    @property
    def station(self) -> Station: ...

    @property
    def inner_faults(self) -> Collection[str]:
        """Which of `actions.INNER_FAULTS` it can inject. A run does without the others."""

    def now(self) -> float:
        """Seconds since it was ready."""

    def wait_until(self, moment: float) -> None:
        """Returns at once if that has passed."""

    def believed(self) -> Document:
        """As GET /api/state."""

    def physical(self) -> Document:
        """As GET /api/world."""

    def command(self, body: Document) -> Reply:
        """As POST /api/commands, or /api/trains for the world's commands. Returns once it is answered."""

    def inject(self, fault: Fault) -> Reply:
        """As POST /api/faults."""

    def trace(self) -> bytes:
        """Whatever else it has seen of the run, for the digest."""


class Sight(NamedTuple):
    """One look at a station."""

    at_s: float
    believed: Document
    physical: Document

    def device(self, name: str) -> Document:
        """Empty until the world has been heard from."""
        tables = (self.physical[table] for table in ("signals", "points", "sections", "crossings", "apparatus"))
        return next((table[name] for table in tables if name in table), {})

    @property
    def is_whole(self) -> bool:
        """Both halves are current, and not the last that was heard of a process that has gone."""
        ends = (self.believed["interlocking"], self.physical["world"], *self.believed["stations"].values())
        return all(end["link"] == "up" for end in ends)
