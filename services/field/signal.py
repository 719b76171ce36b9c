"""A controlled signal: it shows the aspect that it is ordered, as far as its lamps allow.

Wires are those of `lamps`. A signal at the end of a line of blocks also starts their code (B1).
"""

from dataclasses import dataclass

from blockpost.protocol.messages import SignalOrder, SignalStatus
from blockpost.services.actor import Clock
from blockpost.services.field.lamps import Lamps
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.aspects import Head
from blockpost.topology.plan import Signal
from blockpost.topology.station import Station


@dataclass(frozen=True)
class SignalConfig:
    head: Head
    lamp_proving_s: float
    sends_code: bool


class SignalLogic(FieldLogic[SignalConfig, SignalOrder]):
    hears, says = SignalOrder, SignalStatus

    def __init__(self, config: SignalConfig) -> None:
        super().__init__(config)
        self._lamps = Lamps(config.head, config.lamp_proving_s)

    @staticmethod
    def configure(station: Station, item: Signal) -> SignalConfig:
        plan = station.plan
        return SignalConfig(item.head, plan.timing.lamp_proving_s, item.rear.section in plan.blocks)

    def decide(self, clock: Clock, order: SignalOrder | None, reading: Reading | None) -> Decision:
        lamps = self._lamps
        lamps.show(clock, order.aspect if order else None, reading)
        status = SignalStatus(
            order=applied(order), aspect=lamps.proved, at_stop=lamps.at_stop, failed=tuple(sorted(lamps.failed))
        )
        return Decision(status, lamps.fed | lamps.code() if self.config.sends_code else lamps.fed)
