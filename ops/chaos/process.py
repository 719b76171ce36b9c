"""A process in virtual time, with a clock of its own."""

from collections.abc import Callable
from dataclasses import dataclass

from blockpost.protocol.link import NEVER
from blockpost.services.actor import Actor

Arrival = bytes | Callable[[float], None]
"""A frame; or a change on the copper, which is called with the time on the receiver's clock."""


@dataclass(slots=True)
class Clock:
    """It outlives the process, as a computer's does."""

    offset_s: float = 0.0
    rate: float = 1.0

    def read(self, now: float) -> float:
        return now * self.rate + self.offset_s

    def when(self, reading: float) -> float:
        return (reading - self.offset_s) / self.rate

    def set(self, now: float, reading: float, rate: float) -> None:
        self.offset_s, self.rate = reading - now * rate, rate


@dataclass(slots=True)
class Process:
    actor: Actor
    clock: Clock
    due_at: float = NEVER
    """When the actor next has work."""
    alarm_at: float = NEVER
    """When the scheduler will next look at that. Most deadlines are put off before they come."""
    backlog: list[Arrival] | None = None
    """What has arrived while it is frozen. None while it runs."""
