"""Callers that have no connection take turns at opening one.

An opening costs many times what a heartbeat does. Thousands at once would outlast the leases of the links that are
up, and those would then all open again: the overload would feed itself.
"""

import math

CALLERS_A_TURN = 100
_TURN_S = 0.25


class Admission:
    """First come, first served, so a caller that never gets further cannot keep another out."""

    def __init__(self) -> None:
        self._waiting: dict[str, None] = {}
        self._called_up: set[str] = set()
        self._in_turn: set[str] = set()
        self._turn_ends_at = -math.inf

    def admits(self, now: float, caller: str) -> bool:
        if now >= self._turn_ends_at:
            self._begin_turn(now)
        if caller in self._called_up:
            self._called_up.remove(caller)
            return True
        if len(self._in_turn) < CALLERS_A_TURN:
            self._in_turn.add(caller)
        elif caller not in self._in_turn:
            self._waiting[caller] = None
        return caller in self._in_turn

    def _begin_turn(self, now: float) -> None:
        """One that is called up keeps its place until it next calls, however slow its heartbeat."""
        self._turn_ends_at = now + _TURN_S
        self._in_turn = set(list(self._waiting)[:CALLERS_A_TURN])
        self._called_up |= self._in_turn
        for caller in self._in_turn:
            del self._waiting[caller]
