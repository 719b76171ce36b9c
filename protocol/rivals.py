"""Noticing that a second process claims an object whose link is already up."""

import math

from blockpost.protocol.frame import Frame, ahead_by


class Rivals:
    """The rival is refused like any opening out of turn. This only decides whether to raise an alarm.

    A restarted process also calls while its old connection stands, but not for longer than a lease.
    """

    def __init__(self, max_age_s: float) -> None:
        self._max_age_s = max_age_s
        self._last: Frame | None = None
        self._since = self._heard_at = -math.inf

    def called(self, now: float, hello: Frame) -> None:
        last = self._last
        same_caller = last is not None and hello.connection == last.connection
        if last and same_caller and ahead_by(hello.sequence, last.sequence) <= 0:
            return  # A replay, or a copy over another path.
        if not same_caller or now - self._heard_at > 2 * self._max_age_s:
            self._since = now
        self._last, self._heard_at = hello, now

    def present(self, now: float) -> bool:
        return self._heard_at - self._since > 2 * self._max_age_s > now - self._heard_at
