"""Controlled signals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from blockpost.protocol.messages import SignalOrder, SignalStatus
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.ledger import Ledger
from blockpost.topology.aspects import Ahead
from blockpost.topology.plan import Signal
from blockpost.topology.settings import REACTION_S

_CLOCK_DRIFT = 1.01
"""The lease runs on the signal's clock, which may be this much slower than ours."""


class ControlledSignal(Believed[SignalOrder, SignalStatus]):
    def __init__(self, signal: Signal, ledger: Ledger) -> None:
        super().__init__(signal.id, ledger, SignalOrder())
        self.head = signal.head
        self._lease_s = signal.max_age_s * _CLOCK_DRIFT + REACTION_S
        # An interlocking that has just started cannot know what the one before it ordered.
        self._lease_ends_by = self._clock.now + self._lease_s
        self._proved_at_stop = False
        self._ahead: Ahead = "stop"

    def show(self, aspect: str | None) -> None:
        """None is stop."""
        if aspect != self.order.aspect:
            self._change(replace(self.order, aspect=aspect))

    def call_on(self, lit: bool) -> None:
        if lit != self.order.call_on:
            self._change(replace(self.order, call_on=lit))

    def indicate(self, text: str | None) -> None:
        if text != self.order.indicator:
            self.give(replace(self.order, indicator=text), voids_proof=False)

    def cut_code(self, uncoded: bool) -> None:
        if uncoded != self.order.uncoded:
            self.give(replace(self.order, uncoded=uncoded), voids_proof=False)

    def _change(self, order: SignalOrder) -> None:
        self.give(order)
        self._lease_ends_by = self._clock.now + self._lease_s
        self._proved_at_stop = False

    @property
    def _calls_on(self) -> bool:
        return self.status is not None and self.status.call_on

    @property
    def shows_proceed(self) -> bool:
        return self.status is not None and self.head.is_proceed(self.status.aspect)

    def is_cleared(self, *, for_a_shunt: bool) -> bool:
        if for_a_shunt:
            return self.order.aspect is not None and self.shows_proceed
        return self.seen_from_rear() != "stop"

    @property
    def is_lit(self) -> bool:
        return self.status is not None and self.status.aspect is not None

    def possibly_clear(self) -> bool:
        """L7. A device with no deadline of its own is at stop only when it is read back so (L11)."""
        if self.order.aspect is not None or self.order.call_on:
            return True
        if self.shows_proceed or self._calls_on or (self.status and self.status.unfed):
            return True
        if self._proved_at_stop:
            return False
        return not (self.fitting.supervised and self._clock.reached(self._lease_ends_by))

    def seen_from_rear(self) -> Ahead:
        """G2. An order to a more restrictive aspect counts at once; a report of a better one, once confirmed."""
        ordered = self.head.seen_from_rear(self.order.aspect)
        return min(self._ahead, ordered, key=_RESTRICTIVE_FIRST.index)

    def alarms(self) -> Iterator[str]:
        yield from super().alarms()
        yield from lamp_alarms(self.status)

    def view(self) -> dict[str, Any]:
        aspect = (self.status and self.status.aspect) or "dark"
        broken = list(self.status.broken) if self.status else []
        return {
            "aspect": aspect,
            "proceed": self.shows_proceed,
            "call_on": self._calls_on,
            "indicator": self.status and self.status.indicator,
            "broken": broken,
        }

    def _forget_device(self) -> None:
        self._lease_ends_by, self._proved_at_stop = self._clock.now + self._lease_s, False

    def _heard(self, before: SignalStatus | None) -> None:
        reported = self.head.seen_from_rear(self.status.aspect if self.status else None)
        self._ahead = reported if self.confirmed else min(self._ahead, reported, key=_RESTRICTIVE_FIRST.index)
        if self.status:
            self._proved_at_stop = self.confirmed and self.status.at_stop and self.order.aspect is None


_RESTRICTIVE_FIRST: tuple[Ahead, ...] = ("stop", "caution", "clear")


def lamp_alarms(status: SignalStatus | None) -> Iterator[str]:
    for lamp in status.failed if status else ():
        yield "flasher failed" if lamp == "flash" else f"{lamp} lamp failed"
    for lamp in status.unfed if status else ():
        yield f"{lamp} lamp burns though it is not fed (L7)"
    for filament in status.broken if status else ():
        yield f"{filament} filament broken (S7)"
