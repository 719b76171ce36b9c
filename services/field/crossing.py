"""A level crossing (X1, X2, X4 to X9).

Outputs: `road_open` (the red lights are dark), `road_white`, `bell_off`, `raise_barriers`, `white_WAY`.
Inputs: `lights_flashing`, `barriers_up`, `barriers_down`, `track_clear_N`, `button_WAY`, and those of
`crossing_health`.
"""

from dataclasses import dataclass

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Barrier, CrossingOrder, CrossingStatus, TrackReading, Way
from blockpost.services.actor import Clock
from blockpost.services.field.crossing_gates import Gates
from blockpost.services.field.crossing_health import Health
from blockpost.services.field.crossing_passage import PassageWatch
from blockpost.services.field.crossing_signals import RequestWatch
from blockpost.services.field.crossing_tracks import Surroundings, TrackWatch, Watch
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.crossings import CrossedTrack
from blockpost.topology.plan import Crossing
from blockpost.topology.station import Station

_ROAD_WARNED = frozenset({"lights_flashing", "reds_left"})
"""X9: with one road signal dark, the other still flashes, and traffic from that side is not warned."""


@dataclass(frozen=True)
class CrossingConfig:
    tracks: tuple[CrossedTrack, ...]
    barriers: bool
    warning_s: float
    barrier_delay_s: float
    barrier_timeout_s: float
    reopen_s: float
    lamp_proving_s: float
    attended: bool
    signalled: tuple[Way, ...]
    """The directions that have a train signal."""
    by_crew: bool
    own_sections: tuple[str, ...]
    alone_s: float | None
    """For how long at a time it feeds its outputs when it works alone."""


class CrossingLogic(FieldLogic[CrossingConfig, CrossingOrder]):
    hears, says = CrossingOrder, CrossingStatus

    def __init__(self, config: CrossingConfig) -> None:
        super().__init__(config)
        self._watches = [_watch_for(track, config) for track in config.tracks]
        self._gates = Gates(config.barrier_delay_s, config.barrier_timeout_s, config.warning_s)
        self._health = Health(config.signalled, config.lamp_proving_s)
        self._standing: CrossingOrder | None = None
        self._trains_gone_at = self._reopen_at = self._warned_at = NEVER
        self._blind = True

    @staticmethod
    def configure(station: Station, item: Crossing) -> CrossingConfig:
        timing = station.plan.timing
        return CrossingConfig(
            tracks=station.crossed_tracks[item.id],
            barriers=item.barriers,
            warning_s=item.warning_s,
            barrier_delay_s=timing.barrier_delay_s,
            barrier_timeout_s=timing.barrier_timeout_s,
            reopen_s=timing.reopen_s,
            lamp_proving_s=timing.lamp_proving_s,
            attended=item.attended,
            signalled=station.signalled_at(item.id),
            by_crew=item.closed_by == "crew",
            own_sections=station.sections_at(item.id) if item.own_detection else (),
            alone_s=item.max_age_s if item.works_alone else None,
        )

    def decide(self, clock: Clock, order: CrossingOrder | None, reading: Reading | None) -> Decision:
        in_force, gates = self._in_force(order), self._gates
        may_open = self._may_open(clock, in_force if reading else None, reading)
        if self._blind or reading is None:
            gates.drop(clock)
        self._blind = reading is None
        if reading is None:
            self._warned_at = NEVER
            return Decision(
                CrossingStatus(
                    order=applied(order), warning=False, closed=False, closings=gates.closings, faults=("inputs",)
                )
            )
        barrier = self._barrier(reading)
        gates.work(clock, barrier, may_open=may_open)
        holding = in_force is not None and in_force.hold_barriers
        gates.hold_up(clock, wanted=holding, train_coming=self._trains_gone_at == NEVER)
        status = self._status(clock, applied(order), in_force, reading, barrier)
        outputs = gates.outputs(clock, barrier, silent=in_force is not None and in_force.silent)
        outputs.update(["road_white"] * status.white, [f"white_{status.train_signal}"] * bool(status.train_signal))
        return Decision(status, frozenset(outputs), self._own_deadline(clock) if in_force and not order else None)

    def _in_force(self, order: CrossingOrder | None) -> CrossingOrder | None:
        """X9: one that works alone keeps what was restrictive in its last order, and nothing else of it."""
        if order and self.config.alone_s:
            self._standing = CrossingOrder(close=order.close, protect=order.protect)
        return order or self._standing

    def _own_deadline(self, clock: Clock) -> float:
        lease_s = self.config.alone_s or 0.0
        clock.reached(clock.now + lease_s / 4)
        return clock.now + lease_s

    def _may_open(self, clock: Clock, order: CrossingOrder | None, reading: Reading | None) -> bool:
        around = self._surroundings(order, reading) if order and reading else Surroundings()
        demands = [watch.demands_closure(clock, around) for watch in self._watches]
        if order is None or any(demands) or any(watch.blipped for watch in self._watches):
            self._trains_gone_at = self._reopen_at = NEVER
        if order is None or any(demands):
            return order is not None and order.open == "regardless"
        self._trains_gone_at = min(self._trains_gone_at, clock.now + self.config.reopen_s)
        self._reopen_at = min(self._reopen_at, clock.now + self.config.reopen_s)
        if order.open:
            return order.open == "regardless" or clock.reached(self._trains_gone_at)
        if order.close and clock.reached(self._reopen_at):
            self._reopen_at = NEVER  # The order has outlasted any train, so the time runs from its end.
        return clock.reached(self._reopen_at)

    def _surroundings(self, order: CrossingOrder, reading: Reading) -> Surroundings:
        own = {
            name: TrackReading(track="clear" if f"track_clear_{n}" in reading.energised else "occupied", occupations=0)
            for n, name in enumerate(self.config.own_sections, 1)
        }
        buttons = frozenset(way for way in self.config.signalled if f"button_{way}" in reading.energised)
        return Surroundings(own or order.tracks, order.directions, buttons)

    def _barrier(self, reading: Reading) -> Barrier | None:
        if not self.config.barriers:
            return None
        up, down = "barriers_up" in reading.energised, "barriers_down" in reading.energised
        return "moving" if up == down else "up" if up else "down"

    def _status(
        self, clock: Clock, number: int, order: CrossingOrder | None, reading: Reading, barrier: Barrier | None
    ) -> CrossingStatus:
        gates = self._gates
        warning = gates.phase != "open" and reading.energised >= _ROAD_WARNED
        closed = warning and gates.phase == "closed" and barrier in (None, "down")
        self._warned_at = min(self._warned_at, clock.now + self.config.warning_s) if warning else NEVER
        white = self._train_signal(clock) if closed and order and not order.protect else None
        faults = gates.faults(clock, barrier)
        faults += self._health.faults(clock, reading.energised, closed=gates.phase == "closed", white=white)
        forced = order is not None and order.open == "regardless"  # White would tell the road that no train is near.
        return CrossingStatus(
            order=number,
            warning=warning,
            closed=closed,
            closings=gates.closings,
            barrier=barrier,
            faults=tuple(faults),
            white=gates.phase == "open" and not (faults or forced or self.config.attended),
            train_signal=white,
        )

    def _train_signal(self, clock: Clock) -> Way | None:
        watch = self._watches[0]
        return watch.request if isinstance(watch, RequestWatch) and clock.reached(self._warned_at) else None


def _watch_for(track: CrossedTrack, config: CrossingConfig) -> Watch:
    if config.signalled:
        return RequestWatch(track, config.signalled, config.reopen_s, by_crew=config.by_crew)
    if any(approach.passage for approach in track.approaches):
        return PassageWatch(track)
    return TrackWatch(track, config.reopen_s)
