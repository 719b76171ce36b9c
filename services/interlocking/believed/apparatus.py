"""Apparatus of any kind."""

from collections.abc import Iterator
from typing import Any

from blockpost.protocol.messages import ApparatusOrder, ApparatusStatus
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.ledger import Ledger
from blockpost.topology.plan import Apparatus


class BelievedApparatus(Believed[ApparatusOrder, ApparatusStatus]):
    def __init__(self, item: Apparatus, ledger: Ledger) -> None:
        super().__init__(item.id, ledger, ApparatusOrder())
        self._item = item

    @property
    def state(self) -> str | None:
        """None while it is silent, or has not confirmed its order (L5, L8)."""
        return self.status.state if self.status and self.confirmed else None

    def feed(self, fed: bool) -> None:
        if fed != self.order.fed:
            self.give(ApparatusOrder(fed=fed))

    def alarms(self) -> Iterator[str]:
        yield from super().alarms()
        kind, status = self._item.kind, self.status
        if status and status.state and status.state in kind.alarms:
            yield kind.alarms[status.state]
        if status and status.failed and kind.failure:
            yield kind.failure
        if status and status.state is None and not self.fitting.real:
            yield "device silent"

    def view(self) -> dict[str, Any]:
        return {"state": (self.status and self.status.state) or "unknown"}
