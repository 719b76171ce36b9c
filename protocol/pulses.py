"""B5: the codes in the rails, as groups of pulses."""

from collections.abc import Mapping
from itertools import accumulate

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Code

CYCLE_S = 1.6
_GROUPS: Mapping[Code, tuple[float, ...]] = {
    "red-yellow": (0.23,),
    "yellow": (0.38, 0.12, 0.38),
    "green": (0.35, 0.12, 0.22, 0.12, 0.22),
}
"""Pulse, gap, pulse and so on. The rest of the cycle is silent."""
_BY_COUNT: tuple[Code | None, ...] = (None, "red-yellow", "yellow", "green")

_PULSE_S = (0.12, 0.5)
_GAP_S = (0.04, 0.25)
_GROUP_ENDS_S = 0.4
_CYCLE_TOLERANCE_S = 0.25


class Coder:
    """A group is sent whole, so a change of code never makes a group that nobody meant."""

    def __init__(self) -> None:
        self.next_edge_at = NEVER
        self._code: Code | None = None
        self._began_at = -NEVER

    def energised(self, now: float, code: Code | None) -> bool:
        if now >= self._began_at + CYCLE_S:
            self._code, self._began_at = code, now if code else -NEVER
        if code is None:
            self._code = None  # Part of a group reads as less than the whole.
        edges = [self._began_at + after_s for after_s in accumulate(_GROUPS[self._code])] if self._code else []
        passed = sum(now >= edge for edge in edges)
        self.next_edge_at = [*edges, self._began_at + CYCLE_S if code else NEVER][passed]
        return passed < len(edges) and passed % 2 == 0


class Decoder:
    """Steady current, silence and a malformed group are no code. A better code needs two like groups."""

    def __init__(self) -> None:
        self.code: Code | None = None
        self._high = False
        self._edge_at = self._group_at = -NEVER
        self._pulses = 0
        self._sound = True
        self._in_step = False
        self._last_group = 0

    def read(self, now: float, high: bool) -> Code | None:
        """Call at each change of the current, and at `deadline`."""
        if now >= self.deadline():
            self._time_out()
        if high != self._high:
            (self._rise if high else self._fall)(now, now - self._edge_at)
            self._high, self._edge_at = high, now
        return self.code

    def deadline(self) -> float:
        if self._high:
            return self._edge_at + _PULSE_S[1] if self._sound else NEVER
        if self._pulses:
            return self._edge_at + _GROUP_ENDS_S
        return self._group_at + CYCLE_S + _CYCLE_TOLERANCE_S if self.code else NEVER

    def _rise(self, now: float, gap_s: float) -> None:
        if not self._pulses:
            self._in_step = abs(now - self._group_at - CYCLE_S) <= _CYCLE_TOLERANCE_S
            self._group_at, self._sound = now, True
        self._pulses += 1
        if self._pulses >= len(_BY_COUNT) or (self._pulses > 1 and not _GAP_S[0] <= gap_s <= _GAP_S[1]):
            self._spoil()

    def _fall(self, now: float, pulse_s: float) -> None:
        if not _PULSE_S[0] <= pulse_s <= _PULSE_S[1]:
            self._spoil()

    def _time_out(self) -> None:
        if self._high or not self._pulses:
            self._spoil()
            return
        count, self._pulses = self._pulses if self._sound else 0, 0
        if not self._in_step:
            self.code = None
        elif count == self._last_group or count < _BY_COUNT.index(self.code):
            self.code = _BY_COUNT[count]
        self._last_group = count

    def _spoil(self) -> None:
        self.code, self._sound, self._last_group = None, False, 0
