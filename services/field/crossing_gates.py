"""X1, X8: the order in which a crossing's lights, bell and barriers go."""

from typing import Literal

from blockpost.protocol.messages import Barrier, CrossingFault
from blockpost.services.actor import Clock


class Gates:
    def __init__(self, delay_s: float, timeout_s: float, warning_s: float) -> None:
        self.phase: Literal["closed", "rising", "open"] = "closed"
        self.closings = 0
        self._delay_s, self._timeout_s = delay_s, timeout_s
        self._longest_hold_s = warning_s - timeout_s
        self._closed_at = self._move_at = 0.0
        self._held = False

    def drop(self, clock: Clock) -> None:
        """A silent device has lost its outputs, so the barriers are on their way down already."""
        self._close(clock, 0.0)
        self._held = False

    def work(self, clock: Clock, barrier: Barrier | None, *, may_open: bool) -> None:
        if not may_open and self.phase != "closed":
            self._close(clock, self._delay_s if self.phase == "open" and barrier == "up" else 0.0)
        elif may_open and self.phase == "closed":
            self.phase, self._move_at = "rising", clock.now
        if self.phase == "rising" and barrier in (None, "up"):
            self.phase = "open"

    def hold_up(self, clock: Clock, *, wanted: bool, train_coming: bool) -> None:
        """Only barriers that have not started. For a train, no longer than lets them be down before it."""
        if self._held:
            self._move_at = max(self._move_at, clock.now)
        upright = self.phase == "closed" and (self._held or clock.now < self._move_at)
        self._held = wanted and upright and not (train_coming and clock.reached(self._closed_at + self._longest_hold_s))

    def outputs(self, clock: Clock, barrier: Barrier | None, *, silent: bool) -> set[str]:
        closed = self.phase == "closed"
        outputs = {
            "road_open": self.phase == "open",
            "bell_off": not closed or barrier == "down" or silent,
            "raise_barriers": barrier is not None and (self._held or not (closed and clock.reached(self._move_at))),
        }
        return {name for name, energised in outputs.items() if energised}

    def faults(self, clock: Clock, barrier: Barrier | None) -> list[CrossingFault]:
        closed = self.phase == "closed"
        astray = barrier not in (None, "down" if closed else "up") and not self._held
        if astray and clock.reached(self._move_at + self._timeout_s):
            return ["not_down" if closed else "not_up"]
        return []

    def _close(self, clock: Clock, barriers_after_s: float) -> None:
        self.closings += self.phase == "open"
        self.phase, self._closed_at, self._move_at = "closed", clock.now, clock.now + barriers_after_s
