"""S2: only so many point motors run at once. The rest wait their turn, the two ends of a crossover too."""

from blockpost.protocol.messages import Lie
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station


class Motors(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._queue: dict[str, bool] = {}
        """Points, and whether a lock wanted them thrown."""
        self._running_until: dict[str, float] = {}
        self._at_once = yard.station.plan.options.points_at_once or 0

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.points_at_once is not None

    def takes_throw(self, points: str, lie: Lie) -> bool:
        self.yard.points[points].wait_to_throw(lie)
        self._queue[points] = bool(self.yard.locks.holders(points, "lie"))
        return True

    def advance(self) -> None:
        yard = self.yard
        self._running_until = {name: until for name, until in self._running_until.items() if self._may_run(name, until)}
        self._allow_for_waiting()
        for name, for_a_lock in list(self._queue.items()):
            machine = yard.points[name]
            if machine.waiting is None or self._is_stale(name, for_a_lock):
                machine.wait_to_throw(None)
                del self._queue[name]
            elif name in self._running_until or len(self._running_until) < self._at_once:
                machine.throw(machine.waiting)
                self._running_until[name] = yard.clock.now + yard.timing.throw_timeout_s + yard.skew_s
                yard.ledger.note(name, "its turn to move has come", "S2", "debug")
                del self._queue[name]

    def _may_run(self, name: str, until: float) -> bool:
        """A silent machine finishes its throw (L4), so it counts until its motor has surely been cut."""
        machine = self.yard.points[name]
        stopped = machine.status is not None and machine.confirmed and machine.status.moving is None
        return not stopped and not self.yard.clock.reached(until)

    def _is_stale(self, name: str, for_a_lock: bool) -> bool:
        """P2 must hold when the motor starts. A new occupation has withdrawn the throw already."""
        yard = self.yard
        forbidden = any(True for rule in yard.rules["against_throw"] for _ in rule.against_throw(name))
        return forbidden or yard.points[name].trailed or (for_a_lock and not yard.locks.holders(name, "lie"))

    def _allow_for_waiting(self) -> None:
        """R2's time runs from the start of a route's last throw."""
        yard = self.yard
        for holder in (holder for name in self._queue for holder in yard.locks.holders(name, "lie")):
            if (working := yard.workings.get(holder)) and working.stage == "setting":
                working.asked_until = yard.clock.now + yard.timing.setting_s
