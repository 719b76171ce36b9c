"""What is being certified, as the interlocking would know it: something at the far end of a link."""

from collections.abc import Sequence
from typing import Protocol


class Subject(Protocol):
    def now(self) -> float: ...

    def carry(self, frames: Sequence[bytes], until: float) -> list[bytes]:
        """Send these, and let time pass until some come back or `until` is reached."""

    def operate(self, act: str, on: bool) -> bool:
        """Start or end an act that needs no witness, such as freezing its own actor. False if it cannot."""

    def trouble(self) -> str | None:
        """Why it may not be answering, if that is known."""
