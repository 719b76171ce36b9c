"""Any kind of apparatus: it feeds its one output as ordered, and reports the state that its inputs prove."""

from dataclasses import dataclass

from blockpost.protocol.messages import ApparatusOrder, ApparatusStatus
from blockpost.services.actor import Clock
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.topology.apparatus import KINDS
from blockpost.topology.plan import Apparatus
from blockpost.topology.station import Station

_MARGIN_S = 2.0


@dataclass(frozen=True)
class ApparatusConfig:
    apparatus: str


class ApparatusLogic(FieldLogic[ApparatusConfig, ApparatusOrder]):
    hears, says = ApparatusOrder, ApparatusStatus

    def __init__(self, config: ApparatusConfig) -> None:
        super().__init__(config)
        self._kind = KINDS[config.apparatus]
        self._astray_since: float | None = None

    @staticmethod
    def configure(station: Station, item: Apparatus) -> ApparatusConfig:
        return ApparatusConfig(item.kind_name)

    def decide(self, clock: Clock, order: ApparatusOrder | None, reading: Reading | None) -> Decision:
        kind, fed = self._kind, bool(order and order.fed and reading)
        state = kind.state_of(reading.energised) if reading else None
        if kind.output is None or state in (None, kind.resting(fed=fed)):
            self._astray_since = None
        elif self._astray_since is None:
            self._astray_since = clock.now
        failed = self._astray_since is not None and clock.reached(self._astray_since + 2 * kind.travel_s + _MARGIN_S)
        status = ApparatusStatus(order=applied(order), state=state, failed=failed)
        return Decision(status, frozenset({kind.output} if fed and kind.output else ()))
