"""What the interlocking needs of its journal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from blockpost.services.actor import Level

RECENT_EVENTS = 500
"""How many events a running interlocking can show to its clients."""


@dataclass(frozen=True)
class Event:
    number: int
    time: float
    """Seconds since 1970."""
    subject: str
    text: str
    level: Level
    rule: str | None
    who: str | None
    sealed: bool


class Store(Protocol):
    def records(self) -> Mapping[str, Any] | None:
        """The locks and other state as last written, or None if they have been lost."""

    def events(self, limit: int) -> Sequence[Event]:
        """The latest ones, oldest first."""

    def write(self, records: Mapping[str, Any], events: Sequence[Event]) -> bool:
        """All or nothing. A record of None is deleted. True only once the records would survive a power cut."""


@runtime_checkable
class Archive(Protocol):
    """A store that is also this is given a recording of the core's inputs and decisions."""

    def append(self, chunk: Mapping[str, Any], *, opens: bool) -> bool:
        """`opens` marks a chunk at which a replay can begin. Nothing waits for it to reach the disk."""

    def wants_checkpoint(self) -> bool:
        """True when the recording needs a new place to begin at, so that what is before it can be pruned."""


@runtime_checkable
class PatientArchive(Protocol):
    """An archive that can have a checkpoint made without holding up the interlocking."""

    def begin_checkpoint(self, make: Callable[[], Mapping[str, Any]]) -> None:
        """`make` sees the process as it is now, however long it takes."""

    def end_checkpoint(self) -> bool | None:
        """None while it is being made, and then whether it has been appended."""
