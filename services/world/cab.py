"""A locomotive's cab signalling and vigilance equipment (C1 to C5)."""

import zlib
from collections.abc import Mapping
from typing import Any, Literal

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Code

CabSignal = Literal["green", "yellow", "red-yellow", "red", "white"]

LIMITS_KMH: Mapping[CabSignal, float] = {"red-yellow": 45, "red": 20}
"""C4."""
WHISTLE_S = 7.0
LAMP_S = 3.0
"""How long the lamp of a vigilance check burns before the whistle."""
CODE_LOST_S = 1.6
"""One cycle, so that the joint between two coded sections is no loss of code."""
_CHECKS: Mapping[CabSignal, tuple[float, float, float]] = {
    "yellow": (45, 15, 20),
    "red-yellow": (10, 15, 20),
    "red": (10, 15, 20),
    "white": (-1, 60, 90),
}
"""C3: above this speed, a check comes at an interval between these two."""


class Cab:
    def __init__(self, train: str) -> None:
        self.signal: CabSignal = "white"
        self.braking: str | None = None
        """Why the emergency brake is on."""
        self.called_at = NEVER
        """When the driver was, or is to be, called on to press the handle."""
        self.pressed_at = -NEVER
        self.ceiling_ms = NEVER
        """Above this the equipment itself brakes the train."""
        self._train = train
        self._now = self._coded_at = 0.0
        self._whistle_at = self._check_at = self._too_fast_at = NEVER
        self._checks = 0

    @property
    def lamp(self) -> bool:
        return self._now >= self.called_at

    @property
    def whistle(self) -> bool:
        return self._now >= min(self._whistle_at, self._too_fast_at) and not self.braking

    def due_at(self) -> float:
        """When `work` is next needed, if neither code nor speed changes."""
        whistle_at = min(self._whistle_at, self._too_fast_at)
        moments = self._check_at, whistle_at, whistle_at + WHISTLE_S, self._coded_at + CODE_LOST_S
        return min((moment for moment in moments if moment > self._now), default=NEVER)

    def work(self, now: float, code: Code | None, speed_kmh: float) -> None:
        self._now = now
        self._read(code)
        self._check_vigilance(speed_kmh)
        too_fast = round(speed_kmh, 6) > LIMITS_KMH.get(self.signal, NEVER)
        self._too_fast_at = min(self._too_fast_at, now) if too_fast else NEVER
        if now >= self._too_fast_at + WHISTLE_S:
            self.brake(f"too fast on {self.signal} (C4)")
        elif now >= self._whistle_at + WHISTLE_S:
            self.brake("the handle was not pressed (C3)")

    def press(self) -> None:
        """It does nothing for a train that is too fast (C4)."""
        self.pressed_at = self._now
        if self.lamp:
            self.called_at = self._whistle_at = self._check_at = NEVER

    def brake(self, why: str) -> None:
        self.braking = self.braking or why

    def reset(self, speed_kmh: float) -> bool:
        """C5: only at a stand."""
        if speed_kmh == 0:
            self.braking, self._too_fast_at = None, NEVER
            self.press()
        return speed_kmh == 0

    def forget_red(self) -> None:
        """The driver does this on passing a proceed aspect, or for a shunt, since uncoded track may follow."""
        if self.signal in LIMITS_KMH:
            self._show("white")

    def _read(self, code: Code | None) -> None:
        if code:
            self._coded_at = self._now
            self._show(code)
        elif self._now >= self._coded_at + CODE_LOST_S:
            self._show("red" if self.signal in ("red-yellow", "red") else "white")

    def _show(self, signal: CabSignal) -> None:
        if signal != self.signal:
            self.signal, self._check_at = signal, NEVER
            if signal != "green":  # C2
                self._call(whistle_after_s=0.0)

    def _check_vigilance(self, speed_kmh: float) -> None:
        above_kmh, shortest_s, longest_s = _CHECKS.get(self.signal, (NEVER, 0, 0))
        if round(speed_kmh, 6) <= above_kmh or self.lamp:
            self._check_at = NEVER
        elif self._check_at == NEVER:
            self._checks += 1
            whim = zlib.crc32(f"{self._train} {self._checks}".encode()) / 2**32
            self._check_at = self._now + shortest_s + (longest_s - shortest_s - 0.5) * whim
        elif self._now >= self._check_at:
            self._check_at = NEVER
            self._call(whistle_after_s=LAMP_S)

    def _call(self, *, whistle_after_s: float) -> None:
        self.called_at = min(self.called_at, self._now)
        self._whistle_at = min(self._whistle_at, self._now + whistle_after_s)

    def view(self) -> dict[str, Any]:
        return {
            "signal": self.signal,
            "limit_kmh": LIMITS_KMH.get(self.signal),
            "lamp": self.lamp,
            "whistle": self.whistle,
            "brake": self.braking,
        }
