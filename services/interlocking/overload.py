"""Whether the interlocking keeps up. Leases put the signals to stop when it does not; this tells the operator why."""

from collections.abc import Iterator

from blockpost.protocol.link import NEVER
from blockpost.topology.settings import Timing

_STANDS_S = 10.0


class Overload:
    def __init__(self, timing: Timing) -> None:
        self.due_at = NEVER
        """When the actor asked to be run next."""
        self._slack_s = timing.max_age_s - 2 * timing.heartbeat_s
        self._ran_at = NEVER
        self._alarm_until = -NEVER

    def run(self, now: float) -> None:
        if now > self.due_at + self._slack_s and now > self._ran_at + self._slack_s:
            self._alarm_until = now + _STANDS_S
        self._ran_at = now

    def alarms(self, now: float) -> Iterator[str]:
        if now < self._alarm_until:
            yield "overloaded: it ran too late to keep its links, so signals may have gone to stop"
