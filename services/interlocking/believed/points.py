"""Points."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from blockpost.protocol.messages import Lie, PointsOrder, PointsStatus
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.ledger import Ledger
from blockpost.topology.plan import Points

_EITHER: frozenset[Lie] = frozenset(("normal", "reverse"))


class PointMachine(Believed[PointsOrder, PointsStatus]):
    def __init__(self, points: Points, ledger: Ledger, *, trailed: bool) -> None:
        super().__init__(points.id, ledger, PointsOrder())
        self.section = points.section
        self.ends = points.ends
        self.trailed = trailed
        self.waiting: Lie | None = None
        """S2: a throw whose turn has not come."""
        self._isolated = False
        self._expected = _EITHER

    @property
    def position(self) -> Lie | None:
        if self.status is None or self.status.position == "undetected" or self.trailed or not self.confirmed:
            return None
        return None if self.waiting else self.status.position

    @property
    def moving(self) -> Lie | None:
        """Where a throw is taking them, from the moment that it is ordered."""
        return self.waiting or (self.status.moving if self.status and self.confirmed else self.order.throw)

    def give(self, order: PointsOrder, *, voids_proof: bool = True) -> None:
        super().give(replace(order, isolated=True) if self._isolated else order, voids_proof=voids_proof)

    def isolate(self, isolated: bool) -> None:
        """S3: wherever the blades are cranked to is no trailing."""
        self._isolated, self._expected, self.waiting = isolated, _EITHER, None
        self.give(PointsOrder())

    def wait_to_throw(self, lie: Lie | None) -> None:
        self.waiting = lie
        self._ledger.touch(self.id)

    def throw(self, lie: Lie) -> None:
        self.waiting = None
        self._expected |= {lie}
        self.give(PointsOrder(throw=lie))

    def withdraw_unstarted_throw(self) -> None:
        """P2: the section is no longer clear, and the order may still be on its way."""
        self.waiting = None
        if self.order.throw and not self.confirmed:
            self.give(PointsOrder())

    def reset(self) -> None:
        self.give(PointsOrder(reset=True))

    def order_device(self) -> None:
        """L8: under a new number, the last throw would be started again."""
        self.give(PointsOrder(), voids_proof=False)
        self._ledger.touch(self.id)

    def _forget_device(self) -> None:
        self._expected = _EITHER

    def alarms(self) -> Iterator[str]:
        yield from super().alarms()
        if self.trailed:
            yield "trailed (P5)"
        if self.status and self.status.timed_out:
            yield "throw timed out (P4)"

    def view(self) -> dict[str, Any]:
        position, waiting = self.position or "undetected", self.waiting is not None
        return {"position": position, "moving": self.moving, "waiting": waiting, "trailed": self.trailed}

    def _heard(self, before: PointsStatus | None) -> None:
        status = self.status
        if status is None:
            self.waiting = None
            self.give(PointsOrder())  # L8: no throw or reset waits for a reconnection.
            return
        if self.order.reset and self.confirmed:
            self.give(PointsOrder(), voids_proof=False)
            self._expected = _EITHER
            self._set_trailed(status.trailed)
        if status.trailed or status.position not in (*self._expected, "undetected"):
            self._set_trailed(True)
        elif (position := self.position) and not self._isolated:
            self._expected = frozenset((position,))
            if before is None or before.position != position:
                self._ledger.note(self.id, f"detected {position}", level="debug")

    def _set_trailed(self, trailed: bool) -> None:
        if trailed != self.trailed:
            self.trailed = trailed
            self._ledger.save(f"trailed:{self.id}", trailed or None)
