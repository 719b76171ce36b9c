"""A track circuit (T1, T3).

Input: `track_clear`, the track relay.
"""

from dataclasses import dataclass

from blockpost.protocol.messages import Occupancy, Order, TrackStatus
from blockpost.services.actor import Clock
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.plan import Section
from blockpost.topology.station import Station


@dataclass(frozen=True)
class TrackConfig:
    pass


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


class TrackLogic(FieldLogic[TrackConfig, Order]):
    hears, says = Order, TrackStatus

    def __init__(self, config: TrackConfig) -> None:
        super().__init__(config)
        self._relay = TrackRelay()

    @staticmethod
    def configure(station: Station, item: Section) -> TrackConfig:
        return TrackConfig()

    def decide(self, clock: Clock, order: Order | None, reading: Reading | None) -> Decision:
        relay = self._relay
        relay.read(reading)
        return Decision(TrackStatus(order=applied(order), track=relay.state, occupations=relay.occupations))
