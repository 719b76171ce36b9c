"""A controlled signal: it shows the aspect that it is ordered, as far as its lamps allow.

Wires are those of `lamps`, `call_on` (S6) and `indicator_N` (M12).
A signal at the end of a line of blocks also starts their code (B1).
"""

from dataclasses import dataclass

from blockpost.protocol.codec import rare
from blockpost.protocol.messages import SignalOrder, SignalStatus
from blockpost.services.actor import Clock
from blockpost.services.field.codes import Transmitter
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
    pulse_codes: bool = rare(False)
    reserve_filaments: bool = rare(False)
    call_on: bool = rare(False)
    indications: tuple[str, ...] = rare(())


class SignalLogic(FieldLogic[SignalConfig, SignalOrder]):
    hears, says = SignalOrder, SignalStatus

    def __init__(self, config: SignalConfig) -> None:
        super().__init__(config)
        self._lamps = Lamps(config.head, config.lamp_proving_s, reserves=config.reserve_filaments)
        self._transmitter = Transmitter(pulses=config.pulse_codes)

    @staticmethod
    def configure(station: Station, item: Signal) -> SignalConfig:
        plan = station.plan
        return SignalConfig(
            head=item.head,
            lamp_proving_s=plan.timing.lamp_proving_s,
            sends_code=item.rear.section in plan.blocks,
            pulse_codes=plan.options.pulse_codes,
            reserve_filaments=plan.options.reserve_filaments,
            call_on=item.call_on,
            indications=item.indications,
        )

    def decide(self, clock: Clock, order: SignalOrder | None, reading: Reading | None) -> Decision:
        config, lamps = self.config, self._lamps
        lamps.show(clock, order.aspect if order else None, reading)
        calls_on = bool(config.call_on and order and order.call_on and reading and not lamps.fed)
        call_on_burns = reading is not None and "call_on" in reading.energised
        is_permissive = call_on_burns or (bool(lamps.fed) and config.head.is_proceed(lamps.proved))
        indicator = order.indicator if order and is_permissive and order.indicator in config.indications else None
        status = SignalStatus(
            order=applied(order),
            aspect=lamps.proved,
            at_stop=lamps.at_stop and not calls_on and not call_on_burns,
            failed=tuple(sorted(lamps.failed)),
            call_on=call_on_burns,
            indicator=indicator,
            broken=lamps.broken_filaments,
            unfed=lamps.unfed,
        )
        coded = config.sends_code and not (order and order.uncoded)
        outputs = lamps.outputs | self._transmitter.wires(clock, lamps.code() if coded else None)
        if indicator:
            outputs |= {f"indicator_{config.indications.index(indicator) + 1}"}
        return Decision(status, outputs | {"call_on"} if calls_on else outputs)
