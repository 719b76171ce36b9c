"""M3: a metro train's equipment, which holds it to the speed that the rails send."""

from typing import Any

from blockpost.protocol.link import NEVER
from blockpost.services.world.cab import CODE_LOST_S, Cab
from blockpost.topology.settings import metres_a_second

PEDAL_KMH = 20.0
"""On a code of 0, and on none once the train has stopped, a driver who holds the pedal down may go this fast."""


class SpeedCab(Cab):
    def __init__(self, train: str) -> None:
        super().__init__(train)
        self.code_kmh: int | None = None
        self.overspeed = False
        self._must_stop = False

    def follow(self, now: float, code_kmh: int | None, speed_kmh: float, *, pedal: bool, cut_out: bool) -> None:
        if code_kmh is not None:
            self.code_kmh, self._coded_at, self._must_stop = code_kmh, now, False
        elif self.code_kmh is not None and now >= self._coded_at + CODE_LOST_S:
            self.code_kmh, self._must_stop = None, True
        self._now, self._must_stop = now, self._must_stop and speed_kmh > 0
        limit_kmh = self.code_kmh or (PEDAL_KMH if pedal and not self._must_stop else 0.0)
        self.ceiling_ms, self.overspeed = (
            NEVER if cut_out else metres_a_second(limit_kmh),
            round(speed_kmh, 6) > limit_kmh,
        )

    def view(self) -> dict[str, Any]:
        shown = {"signal": "speed", "limit_kmh": self.code_kmh, "overspeed": self.overspeed}
        return {**super().view(), **shown}
