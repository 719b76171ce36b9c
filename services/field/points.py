"""A point machine (P1, P3, P4, P5, S3).

Outputs: `motor_normal`, `motor_reverse`. Inputs: `detected_normal`, `detected_reverse`.
"""

from dataclasses import dataclass

from blockpost.protocol.messages import Lie, PointsOrder, PointsStatus
from blockpost.services.actor import Clock
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.plan import Points
from blockpost.topology.station import Station


@dataclass(frozen=True)
class PointsConfig:
    throw_timeout_s: float


class PointsLogic(FieldLogic[PointsConfig, PointsOrder]):
    hears, says = PointsOrder, PointsStatus

    def __init__(self, config: PointsConfig) -> None:
        super().__init__(config)
        self._applied = 0
        self._moving: Lie | None = None
        self._cut_at = 0.0
        self._resting: Lie | None = None
        self._fell_short: Lie | None = None
        self._trailed = self._isolated = False

    @staticmethod
    def configure(station: Station, item: Points) -> PointsConfig:
        return PointsConfig(station.plan.timing.throw_timeout_s)

    def decide(self, clock: Clock, order: PointsOrder | None, reading: Reading | None) -> Decision:
        detected = _detection(reading)
        if order:
            self._isolated = order.isolated
        if self._isolated:
            self._moving, self._resting = None, detected
        elif reading and reading.settled:
            self._watch(detected)
        if order and order.order != self._applied:
            self._obey(clock, order)
        self._applied = applied(order)
        if self._moving and clock.reached(self._cut_at):  # P4
            self._fell_short, self._moving = self._moving, None
        proved = detected if detected == self._resting and not self._trailed else None
        status = PointsStatus(
            order=self._applied,
            position=proved or "undetected",
            moving=self._moving,
            trailed=self._trailed,
            timed_out=self._fell_short is not None,
        )
        if self._moving is None:
            return Decision(status)
        # P3, L4: a started throw outlives the lease.
        return Decision(status, frozenset({f"motor_{self._moving}"}), self._cut_at)

    def _watch(self, detected: Lie | None) -> None:
        if self._moving and detected != self._moving:
            return
        if self._resting and detected != self._resting:  # P5
            self._trailed = True
        if detected == self._fell_short:
            self._fell_short = None
        self._moving, self._resting = None, detected

    def _obey(self, clock: Clock, order: PointsOrder) -> None:
        if order.reset:
            self._trailed = False
        if order.throw not in (None, self._moving, self._resting) and not self._trailed and not self._isolated:
            self._moving, self._cut_at = order.throw, clock.now + self.config.throw_timeout_s
            self._resting = None  # P1
        if order.throw:
            self._fell_short = None


def _detection(reading: Reading | None) -> Lie | None:
    """Both contacts at once prove nothing."""
    if reading is None:
        return None
    normal, reverse = "detected_normal" in reading.energised, "detected_reverse" in reading.energised
    return None if normal == reverse else "normal" if normal else "reverse"
