"""Track circuits and blocks."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import (
    BlockOrder,
    BlockStatus,
    Code,
    Occupancy,
    TrackOrder,
    TrackReading,
    TrackStatus,
    Way,
)
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.believed.signals import lamp_alarms
from blockpost.services.interlocking.ledger import Ledger
from blockpost.topology.aspects import Ahead
from blockpost.topology.plan import Block

Change = Literal[
    "entered",  # it counted as clear, and has been seen occupied
    "shunted",  # it has been seen occupied again before it came to count as clear
    "tested",  # it has dropped while its feed is being tested (S8)
    "lost",  # nothing is known of it
    "vacated",  # it reads clear, and T2 has begun
    "cleared",  # T2 has run
]
Observer = Callable[["Track", Change], None]


class Track(Believed[TrackOrder, TrackStatus]):
    def __init__(self, name: str, ledger: Ledger, clear_s: float, observer: Observer) -> None:
        super().__init__(name, ledger, TrackOrder())
        self.reading: Occupancy = "unknown"
        self.clear = False
        """T2."""
        self.clear_at: float | None = None
        self.holds_vehicle = False
        """It has been seen occupied, and has neither cleared nor been lost since."""
        self.vanished = False
        """S12: it counts as occupied, whatever it reads."""
        self.dropped_at = self.vacated_at = -NEVER
        """When it last ceased to count as clear, and last came to read clear."""
        self._testing = False
        self._simulated: Occupancy = "clear"
        self._occupations = 0
        self._clear_poll: int | None = None
        self._clear_s = clear_s
        self._observer = observer

    def report(self) -> TrackReading:
        """The raw reading, for crossings, which keep their own time (X2)."""
        return TrackReading(track=self.reading, occupations=self._occupations)

    def hear_world(self, reading: Occupancy) -> None:
        """For a node, which cannot feel a simulated train."""
        if reading != self._simulated:
            self._simulated = reading
            self._ledger.touch(self.id)
            self._heard(self.status)

    def ask_if_still_clear(self) -> None:
        """T2 is up, but the last status may be a lease old. A loss of shunt could have ended in that time."""
        self._clear_poll = self.poll()

    def test_feed(self) -> int:
        """S8. Returns the test's number."""
        self._testing = True
        self.give(replace(self.order, test=self.order.order + 1), voids_proof=False)
        return self.order.test

    def send_code(self, code: Code | None, end: int) -> None:
        self.give(replace(self.order, code=code, code_end=end), voids_proof=False)
        self._ledger.redraw(self.id)

    def send_speed(self, speed_kmh: int | None, end: int) -> None:
        self.give(replace(self.order, speed_kmh=speed_kmh, code_end=end), voids_proof=False)
        self._ledger.redraw(self.id)

    def count_as_occupied(self, vanished: bool) -> None:
        self.vanished = vanished
        self._ledger.touch(self.id)
        self._heard(self.status)

    def _come_clear(self) -> None:
        self.clear, self.holds_vehicle, self.clear_at, self._clear_poll = True, False, None, None
        self._ledger.touch(self.id)
        self._observer(self, "cleared")

    def view(self) -> dict[str, Any]:
        return {"occupied": not self.clear, "reading": self.reading, "vanished": self.vanished}

    def _heard(self, before: TrackStatus | None) -> None:
        status = self.status
        if status is None and self.order.test:  # A test is never run again after a reconnection.
            self.give(replace(self.order, test=0), voids_proof=False)
        if status is None or status.track == "unknown":
            self._testing = False
            self._read("unknown")
            return
        if before and before.track == status.track == "clear" and before.occupations != status.occupations:
            self._read("occupied")  # T3
        self._read("occupied" if self.vanished or status.track != "clear" else self._simulated)
        if self._testing and status.tested == self.order.test:
            self._end_test()
        if self._clear_poll is not None and self.has_applied(self._clear_poll):
            self._come_clear()

    def _end_test(self) -> None:
        self._testing = False
        if self.reading == "occupied":  # The feed is back, so this is something else.
            self.holds_vehicle = True
            self._observer(self, "shunted")

    def _read(self, reading: Occupancy) -> None:
        if reading == self.reading:
            return
        was_clear, self.reading, self.clear, self.clear_at = self.clear, reading, False, None
        self._clear_poll = None
        if reading == "clear":
            self.vacated_at, self.clear_at = self._clock.now, self._clock.now + self._clear_s
            self._observer(self, "vacated")
            return
        self._occupations += 1
        self.holds_vehicle = reading == "occupied" and not self._testing
        if was_clear:
            self.dropped_at = self._clock.now
        if reading == "unknown" or self._testing:
            self._observer(self, "lost" if reading == "unknown" else "tested")
        else:
            self._observer(self, "entered" if was_clear else "shunted")

    def alarms(self) -> Iterator[str]:
        yield from super().alarms()
        if self.status and self.status.track == "unknown" and not self.fitting.real:
            yield "device silent"


class BlockSection(Track):
    def __init__(self, block: Block, ledger: Ledger, clear_s: float, observer: Observer) -> None:
        super().__init__(block.id, ledger, clear_s, observer)
        self._head = block.head
        self._held_for: dict[str, None] = {}
        self._told = BlockOrder()
        self.give(self._told)

    @property
    def _lamps(self) -> BlockStatus | None:
        return self.status if isinstance(self.status, BlockStatus) else None

    @property
    def proved_at_stop(self) -> bool:
        return self.confirmed and self._lamps is not None and self._lamps.at_stop

    @property
    def proved_without_direction(self) -> bool:
        return self._told.direction is None and self.proved_at_stop

    @property
    def is_held(self) -> bool:
        return self._told.held

    @property
    def is_barred(self) -> bool:
        """No train may enter it. The holds of M1 and M2 concern only its signal, and speed codes do without them."""
        return not self._held_for.keys() <= {"M1", "M2"}

    @property
    def is_lit(self) -> bool:
        return self._lamps is not None and self._lamps.aspect is not None

    @property
    def cannot_show_proceed(self) -> bool:
        """G3: it is free to, and its lamps have failed."""
        lamps = self._lamps
        return bool(lamps and lamps.failed and lamps.at_stop and lamps.code and self.confirmed and not self.is_held)

    def would_clear(self, *, but_for: str) -> bool:
        coded = self._lamps is not None and self._lamps.code is not None
        return coded and self.clear and bool(self._told.direction) and self._held_for.keys() <= {but_for}

    def darken(self, dark: bool) -> None:
        if dark != self._told.dark:
            self._tell(replace(self._told, dark=dark))

    def send_speed(self, speed_kmh: int | None, end: int) -> None:
        self._told = replace(self._told, speed_kmh=speed_kmh, code_end=end)
        super().send_speed(speed_kmh, end)

    def face(self, direction: Way | None) -> None:
        """B2."""
        self._tell(replace(self._told, direction=direction))

    def hold(self, reason: str, *, on: bool) -> None:
        """Its signal shows stop for as long as any reason stands."""
        if on == (reason in self._held_for):
            return
        self._held_for = {other: None for other in (*self._held_for, reason) if on or other != reason}
        self._tell(replace(self._told, held=bool(self._held_for)))

    def cut_code(self, uncoded: bool) -> None:
        if uncoded != self._told.uncoded:
            self._tell(replace(self._told, uncoded=uncoded))

    def _tell(self, order: BlockOrder) -> None:
        if order != self._told:
            self._told = order
            self.give(order)

    def seen_from_rear(self) -> Ahead:
        return self._head.seen_from_rear(self._lamps.aspect if self._lamps and self.confirmed else None)

    def alarms(self) -> Iterator[str]:
        yield from super().alarms()
        yield from lamp_alarms(self._lamps)

    def view(self) -> dict[str, Any]:
        aspect = self._lamps.aspect if self._lamps else None
        return {
            **super().view(),
            "aspect": aspect or "dark",
            "proceed": self._head.is_proceed(aspect),
            "broken": list(self._lamps.broken) if self._lamps else [],
            "code": self._lamps.code if self._lamps else None,
            "direction": self._told.direction,
        }
