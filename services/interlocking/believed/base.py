"""The order and the status of one object, and when the one proves the other (L8)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Generic, TypeVar

from blockpost.protocol.messages import Attachment, Order, Status
from blockpost.services.interlocking.believed.fitting import Fitting
from blockpost.services.interlocking.ledger import Ledger

OrderT = TypeVar("OrderT", bound=Order)
StatusT = TypeVar("StatusT", bound=Status)


class Believed(Generic[OrderT, StatusT]):
    def __init__(self, name: str, ledger: Ledger, order: OrderT) -> None:
        self.id = name
        self.order = replace(order, order=1)
        self.status: StatusT | None = None
        """None while the link is down, or the object is on the wrong device."""
        self.fitting = Fitting()
        self.mismatch: str | None = None
        self._ledger = ledger
        self._clock = ledger.clock
        self._proof_from = 1
        ledger.orders[name] = self.order
        ledger.touch(name)

    @property
    def confirmed(self) -> bool:
        """L8: the status has caught up with the last order that changed anything that it proves."""
        return self.has_applied(self._proof_from)

    def has_applied(self, number: int) -> bool:
        return self.status is not None and number <= self.status.order <= self.order.order

    def give(self, order: OrderT, *, voids_proof: bool = True) -> None:
        self.order = self._ledger.orders[self.id] = replace(
            order, order=self.order.order + 1, device=self.fitting.order()
        )
        if voids_proof:
            self._proof_from = self.order.order
            self._ledger.touch(self.id)

    def poll(self) -> int:
        """Any status that names the returned number was taken after now."""
        self.give(self.order, voids_proof=False)
        return self.order.order

    def hear(self, status: StatusT | None) -> None:
        """None when the link is lost."""
        status = status if self.fitting.admits(status) else None
        before, self.status, self.mismatch = self.status, status, None
        self._ledger.touch(self.id)
        self._heard(before)

    def order_device(self) -> None:
        """Send what `fitting` now holds."""
        self.give(self.order, voids_proof=False)
        self._ledger.touch(self.id)

    def fit(self, attachment: Attachment) -> None:
        """L12: nothing that was proved of one device holds for another."""
        before, self.fitting.use = self.fitting.use, attachment
        self.order_device()
        if before.in_charge != attachment.in_charge:
            last, self.status = self.status, None
            self._heard(last)
            self._forget_device()

    def alarms(self) -> Iterator[str]:
        if self.mismatch:
            yield f"{self.mismatch} mismatch (L2)"
        elif not self.fitting.linked:
            yield "link lost"
        yield from self.fitting.alarms()

    def view(self) -> dict[str, Any]:
        """What operators are shown."""
        return {}

    def _heard(self, before: StatusT | None) -> None:
        pass

    def _forget_device(self) -> None:
        pass
