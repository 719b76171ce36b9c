"""Level crossings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

from blockpost.protocol.messages import CrossingFault, CrossingOrder, CrossingStatus, TrackReading, Way
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.ledger import Ledger
from blockpost.topology.plan import Crossing
from blockpost.topology.settings import REACTION_S

_ALARMS: Mapping[CrossingFault, str] = {
    "not_down": "emergency: barriers not down (X1)",
    "lights": "emergency: road lights out",
    "inputs": "emergency: device silent",
    "no_power": "emergency: all power gone",
    "train_signal": "emergency: a train signal is dark",
    "not_up": "degraded: barriers not up",
    "one_red": "degraded: one red lamp out",
    "flasher": "degraded: flasher failed",
    "battery": "degraded: on battery",
    "filament": "degraded: a train signal is on its reserve filament",
}
"""X9."""


class LevelCrossing(Believed[CrossingOrder, CrossingStatus]):
    def __init__(self, crossing: Crossing, ledger: Ledger) -> None:
        super().__init__(crossing.id, ledger, CrossingOrder())
        self._warning_s = crossing.warning_s
        self._warning_since: float | None = None
        self._lease_s = crossing.max_age_s + REACTION_S
        self._ordered_at = self._clock.now
        self._works_alone = crossing.works_alone
        self._closure_heard = False

    def tell(self, close: bool, tracks: Mapping[str, TrackReading], directions: Mapping[str, Way | None]) -> None:
        order = replace(self.order, close=close, tracks=tracks, directions=directions)
        if close and not self.order.close:
            self._ordered_at, self._closure_heard = self._clock.now, False
        if order != self.order:
            self.give(order, voids_proof=close != self.order.close)

    def attend(
        self, *, opening: Literal["if_clear", "regardless"] | None, hold_barriers: bool, silent: bool, protect: bool
    ) -> None:
        order = replace(self.order, open=opening, hold_barriers=hold_barriers, silent=silent, protect=protect)
        if order != self.order:
            if opening != self.order.open:
                self._ordered_at = self._clock.now
            self.give(order, voids_proof=opening != self.order.open)

    @property
    def failed(self) -> bool:
        """It cannot be proved closed, and the operator has been told."""
        return self.status is None or any(_ALARMS[fault].startswith("emergency") for fault in self.status.faults)

    def closed_in_time(self, running_s: float) -> bool:
        """X3: a train that passes its signal now reaches the road no sooner than the warning time is up."""
        if not (self.order.close and self.confirmed and self.status and self.status.closed):
            return False
        since = self._warning_since
        return since is not None and self._clock.reached(since + self._warning_s - running_s)

    @property
    def may_have_missed_closure(self) -> bool:
        """X9: one that works alone does not close for a lost link, so it must have confirmed the order."""
        return self._works_alone and not self._closure_heard

    def has_had_time_to_warn(self) -> bool:
        """For one that can prove nothing: within a lease of the order, it has either heard it or lost its link (L4)."""
        told = self.order.close and not self.may_have_missed_closure
        return told and self._clock.reached(self._ordered_at + self._lease_s + self._warning_s)

    def alarms(self) -> Iterator[str]:
        yield from (f"emergency: {text}" if text == "link lost" else text for text in super().alarms())
        yield from (_ALARMS[fault] for fault in (self.status.faults if self.status else ()))

    def view(self) -> dict[str, Any]:
        status = self.status
        return {
            "closed": bool(status and status.closed),
            "warning": bool(status and status.warning),
            "barrier": status.barrier if status else None,
            "health": "emergency" if self.failed else "degraded" if status and status.faults else "healthy",
            "defects": list(status.faults) if status else [],
            "white": bool(status and status.white),
            "train_signal": status.train_signal if status else None,
        }

    def _heard(self, before: CrossingStatus | None) -> None:
        if self.may_have_missed_closure and self.order.close and self.confirmed:
            self._ordered_at, self._closure_heard = self._clock.now, True
        if not (self.status and self.status.warning):
            self._warning_since = None
        elif self._warning_since is None or not before or before.closings != self.status.closings:
            self._warning_since = self._clock.now
