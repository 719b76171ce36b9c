"""A track circuit (T1, T3), with its feed test (S8) and its cab or speed code (C1, M3).

Input: `track_clear`, the track relay. Outputs: `cut_feed`, the code wires, and `code_end_N` for the end that
the code is fed into.
"""

from dataclasses import dataclass

from blockpost.protocol.codec import rare
from blockpost.protocol.messages import Occupancy, TrackOrder, TrackStatus
from blockpost.services.actor import Clock
from blockpost.services.field.codes import Transmitter, speed_code_wires
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.plan import Section
from blockpost.topology.station import Station

_RELAY_S = 2.0
"""How long a track relay has to drop, or to pick up again."""


@dataclass(frozen=True)
class TrackConfig:
    pulse_codes: bool = rare(False)


class TrackRelay:
    def __init__(self) -> None:
        self.state: Occupancy = "unknown"
        self.occupations = 0

    def read(self, reading: Reading | None) -> None:
        was_clear = self.state == "clear"
        if reading is None:
            self.state = "unknown"
        else:
            self.state = "clear" if "track_clear" in reading.energised else "occupied"
        if was_clear and self.state != "clear":
            self.occupations += 1


class FeedTest:
    """The section is reported as it reads all through, so that a test never hides a train."""

    def __init__(self) -> None:
        self.finished = 0
        self.cutting = self.held_up = False
        self._number = 0
        self._due_at = 0.0

    def run(self, clock: Clock, number: int, state: Occupancy) -> None:
        if number != self._number:
            self._number, self._due_at = number, clock.now + _RELAY_S
            self.finished, self.cutting, self.held_up = 0, bool(number), False
        if self.cutting and (state == "occupied" or clock.reached(self._due_at)):
            self.cutting, self.held_up, self._due_at = False, state != "occupied", clock.now + _RELAY_S
        if number != self.finished and not self.cutting and (state == "clear" or clock.reached(self._due_at)):
            self.finished = number


class TrackLogic(FieldLogic[TrackConfig, TrackOrder]):
    hears, says = TrackOrder, TrackStatus

    def __init__(self, config: TrackConfig) -> None:
        super().__init__(config)
        self._relay = TrackRelay()
        self._test = FeedTest()
        self._transmitter = Transmitter(pulses=config.pulse_codes)

    @staticmethod
    def configure(station: Station, item: Section) -> TrackConfig:
        return TrackConfig(station.plan.options.pulse_codes)

    def decide(self, clock: Clock, order: TrackOrder | None, reading: Reading | None) -> Decision:
        relay, test = self._relay, self._test
        relay.read(reading)
        test.run(clock, order.test if order else 0, relay.state)
        status = TrackStatus(
            order=applied(order),
            track=relay.state,
            occupations=relay.occupations,
            tested=test.finished,
            held_up=test.held_up,
        )
        outputs = self._transmitter.wires(clock, order.code if order else None) | speed_code_wires(order)
        if order and order.code:
            outputs |= {f"code_end_{order.code_end}"}
        return Decision(status, outputs | {"cut_feed"} if test.cutting else outputs)
