"""A level crossing (X1, X2).

Outputs: `road_open` (the lights are dark), `bell_off`, `raise_barriers`.
Inputs: `lights_flashing`, `barriers_up`, `barriers_down`.
"""

from dataclasses import dataclass
from typing import Literal

from blockpost.protocol.messages import Barrier, CrossingFault, CrossingOrder, CrossingStatus
from blockpost.services.actor import Clock
from blockpost.services.field.crossing_tracks import TrackWatch
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.plan import Crossing
from blockpost.topology.station import Station


@dataclass(frozen=True)
class CrossingConfig:
    tracks: tuple[CrossedTrack, ...]
    barriers: bool
    barrier_delay_s: float
    barrier_timeout_s: float
    reopen_s: float
    lamp_proving_s: float


class CrossingLogic(FieldLogic[CrossingConfig, CrossingOrder]):
    hears, says = CrossingOrder, CrossingStatus

    def __init__(self, config: CrossingConfig) -> None:
        super().__init__(config)
        self._watches = [TrackWatch(track, config.reopen_s) for track in config.tracks]
        self._phase: Literal["closed", "rising", "open"] = "closed"
        self._barriers_move_at = 0.0
        self._lights_due_at = 0.0
        self._reopen_at: float | None = None
        self._closings = 0
        self._blind = True

    @staticmethod
    def configure(station: Station, item: Crossing) -> CrossingConfig:
        timing = station.plan.timing
        return CrossingConfig(
            station.crossed_tracks[item.id],
            item.barriers,
            timing.barrier_delay_s,
            timing.barrier_timeout_s,
            timing.reopen_s,
            timing.lamp_proving_s,
        )

    def decide(self, clock: Clock, order: CrossingOrder | None, reading: Reading | None) -> Decision:
        may_open = self._may_open(clock, order if reading else None)
        if self._blind or reading is None:
            # A silent device has dropped its outputs, so the barriers are on their way down already.
            self._close(clock, barriers_after_s=0.0, again=True)
        self._blind = reading is None
        if reading is None:
            return Decision(self._status(order, warning=False, barrier=None, faults=("inputs",)))
        barrier = self._barrier(reading)
        if not may_open:
            upright = self._phase == "open" and barrier == "up"
            self._close(clock, barriers_after_s=self.config.barrier_delay_s if upright else 0.0)
        elif self._phase == "closed":
            self._phase, self._barriers_move_at = "rising", clock.now
        if self._phase == "rising" and barrier in (None, "up"):
            self._phase = "open"
        warning = self._phase != "open" and "lights_flashing" in reading.energised
        faults = self._faults(clock, warning, barrier)
        return Decision(self._status(order, warning, barrier, faults), self._outputs(clock, barrier))

    def _may_open(self, clock: Clock, order: CrossingOrder | None) -> bool:
        demands = [watch.demands_closure(clock, order) for watch in self._watches]
        if order is None or any(demands):
            self._reopen_at = None
            return False
        if any(watch.blipped for watch in self._watches):
            self._reopen_at = None
        if self._reopen_at is None:
            self._reopen_at = clock.now + self.config.reopen_s
        if order.close and clock.reached(self._reopen_at):
            self._reopen_at = None  # The order has outlasted any train, so the time runs from its end.
        return self._reopen_at is not None and clock.reached(self._reopen_at)

    def _close(self, clock: Clock, *, barriers_after_s: float, again: bool = False) -> None:
        if self._phase == "closed" and not again:
            return
        self._closings += self._phase == "open"
        self._phase = "closed"
        self._barriers_move_at = clock.now + barriers_after_s
        self._lights_due_at = clock.now + self.config.lamp_proving_s

    def _barrier(self, reading: Reading) -> Barrier | None:
        if not self.config.barriers:
            return None
        up, down = "barriers_up" in reading.energised, "barriers_down" in reading.energised
        return "moving" if up == down else "up" if up else "down"

    def _outputs(self, clock: Clock, barrier: Barrier | None) -> frozenset[str]:
        closed = self._phase == "closed"
        outputs = {
            "road_open": self._phase == "open",
            "bell_off": not closed or barrier == "down",
            "raise_barriers": barrier is not None and not (closed and clock.reached(self._barriers_move_at)),
        }
        return frozenset(name for name, energised in outputs.items() if energised)

    def _faults(self, clock: Clock, warning: bool, barrier: Barrier | None) -> tuple[CrossingFault, ...]:
        faults: list[CrossingFault] = []
        closed = self._phase == "closed"
        astray = barrier not in (None, "down" if closed else "up")
        if astray and clock.reached(self._barriers_move_at + self.config.barrier_timeout_s):
            faults.append("not_down" if closed else "not_up")
        if closed and not warning and clock.reached(self._lights_due_at):
            faults.append("lights")
        return tuple(faults)

    def _status(
        self,
        order: CrossingOrder | None,
        warning: bool,
        barrier: Barrier | None,
        faults: tuple[CrossingFault, ...],
    ) -> CrossingStatus:
        return CrossingStatus(
            order=applied(order),
            warning=warning,
            closed=warning and self._phase == "closed" and barrier in (None, "down"),
            closings=self._closings,
            barrier=barrier,
            faults=faults,
        )
