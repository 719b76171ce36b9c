"""Callers that have no connection take turns at opening one.

An opening costs many times what a heartbeat does. Thousands at once would outlast the leases of the links that are
up, and those would then all open again: the overload would feed itself.
"""

import math
from itertools import islice

CALLERS_A_TURN = 100
_FEWEST_A_TURN = 5
_TURN_S = 0.25
_LATE_S = 0.08


class Admission:
    """First come, first served, so a caller that never gets further cannot keep another out."""

    def __init__(self) -> None:
        self._waiting: dict[str, None] = {}
        self._called_up: set[str] = set()
        self._in_turn: set[str] = set()
        self._turn_ends_at = -math.inf
        self._places = CALLERS_A_TURN
        self._was_late = False

    def ran_late(self, by_s: float) -> None:
        """While there is a queue, each turn in which the listener falls behind halves the next."""
        if by_s > _LATE_S and self._waiting:
            self._was_late = True

    def admits(self, now: float, caller: str) -> bool:
        if now >= self._turn_ends_at:
            self._begin_turn(now)
        if caller in self._called_up:
            self._called_up.remove(caller)
            return True
        if len(self._in_turn) < self._places:
            self._in_turn.add(caller)
        elif caller not in self._in_turn:
            self._waiting[caller] = None
        return caller in self._in_turn

    def _begin_turn(self, now: float) -> None:
        """One that is called up keeps its place until it next calls, however slow its heartbeat."""
        places = self._places // 2 if self._was_late else self._places + _FEWEST_A_TURN
        self._places = max(_FEWEST_A_TURN, min(CALLERS_A_TURN, places)) if self._waiting else CALLERS_A_TURN
        self._turn_ends_at, self._was_late = now + _TURN_S, False
        self._in_turn = set(islice(self._waiting, self._places))
        self._called_up |= self._in_turn
        for caller in self._in_turn:
            del self._waiting[caller]
