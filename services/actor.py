"""What every actor is: a state machine that is handed the time and frames, and returns frames to send.

The asyncio shell runs actors live, and the simulator runs the same ones in virtual time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from blockpost.protocol.exchange import Exchange
from blockpost.protocol.link import NEVER, LinkEvent, Mismatch, Path, Send

Level = Literal["debug", "info", "warning", "error"]


@dataclass(frozen=True)
class Note:
    """Something that happened, for the log and the journal."""

    subject: str
    text: str
    level: Level = "info"
    rule: str | None = None
    who: str | None = None
    sealed: bool = False


@dataclass(frozen=True)
class Birth:
    """What a process knows of itself that a pure actor cannot find out."""

    now: float
    seed: bytes
    """Fresh random bytes."""
    epoch_s: float
    """The wall-clock time at `now`. It only ever labels events."""
    about: Mapping[str, Any]


class Actor:
    def __init__(self, name: str, birth: Birth) -> None:
        self.name = name
        self.exchange = Exchange(name, birth.seed, birth.about)
        self.notes: list[Note] = []
        """Whoever runs the actor logs and clears these."""
        self._wake_at = birth.now

    def receive(self, now: float, data: bytes, path: Path | None = None) -> None:
        for event in self.exchange.receive(now, data, path):
            self._on_link(now, event)

    def advance(self, now: float) -> list[Send]:
        """Call after each batch of frames, and at the deadline."""
        for event in self.exchange.expire(now):
            self._on_link(now, event)
        self._wake_at = self._work(now)
        return self.exchange.flush(now)

    def deadline(self) -> float:
        links_at = self.exchange.deadline()
        return links_at if links_at < self._wake_at else self._wake_at

    def _on_link(self, now: float, event: LinkEvent) -> None:
        raise NotImplementedError

    def _note_mismatch(self, event: Mismatch) -> None:
        self.notes.append(Note(self.name, f"{event.what} differs from the {event.peer}'s", "error", "L2"))

    def _work(self, now: float) -> float:
        """Do what is due, and return when to be called again."""
        return NEVER


class Clock:
    """The time for one round of decisions. Asking about a moment to come also books a wake-up for it."""

    def __init__(self, now: float) -> None:
        self.now = now
        self.wake_at = NEVER

    def start_round(self, now: float) -> None:
        self.now, self.wake_at = now, NEVER

    def reached(self, moment: float) -> bool:
        if self.now < moment < self.wake_at:
            self.wake_at = moment
        return self.now >= moment
