"""Property 7, second half: a driver who sleeps, or stays too fast, is braked (C2 to C4).

It goes by the codes in the rails, the speed and the time. The figures are the rule book's, and not the cab's own.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from blockpost.protocol.link import NEVER
from blockpost.services.world.footplate import code_under
from blockpost.services.world.train import Train
from blockpost.services.world.world import Violation, World

_WHISTLE_S, _LAMP_S = 7.0, 3.0
_SURE_S = 2.5
"""A cab has taken up a code, or the loss of one, that has lasted this long."""
_CHECKED: Mapping[str, tuple[float, float]] = {
    "yellow": (45, 20),
    "red-yellow": (10, 20),
    "red": (10, 20),
    "no code": (10, 90),
}
"""Above this speed, a vigilance check comes within this time."""
_LIMITS_KMH: Mapping[str, float] = {"red-yellow": 45, "red": 20}


@dataclass
class _Running:
    """One train, since it last stood."""

    speed_ms: float
    code: str
    coded_since: float
    heeded_at: float
    """The last sign of life on the footplate."""
    within_limit_at: float
    settled: str | None = None
    """The last code that surely reached the cab."""
    changed_at: float = -NEVER
    """When the first change began that has not been acknowledged."""
    passed: str | None = None


class Vigilance:
    def __init__(self, world: World) -> None:
        self._world = world
        self._running: dict[str, _Running] = {}

    def unbraked(self, now: float) -> Iterator[Violation]:
        before, self._running = self._running, {}
        for train in self._world.trains.values():
            if not train.speed_ms:
                continue
            seen = self._running[train.id] = before.get(train.id) or _Running(train.speed_ms, "", now, now, now)
            self._follow(now, train, seen)
            if train.speed_ms >= seen.speed_ms and (why := _overdue(now, train, seen)):
                yield Violation(7, f"train {train.id} was not braked, though {why}", (train.id,))
            seen.speed_ms = train.speed_ms

    def _follow(self, now: float, train: Train, seen: _Running) -> None:
        world = self._world
        awake = train.driver != "asleep" or train.handle_taken
        seen.heeded_at = now if awake else max(seen.heeded_at, world.cabs[train.id].pressed_at)
        if (code := self._code(train, seen)) != seen.code:
            seen.code, seen.coded_since, seen.within_limit_at = code, now, now
        if now >= seen.coded_since + _SURE_S and code != seen.settled:
            is_news = seen.settled is not None and code != "green" and (seen.settled, code) != ("red", "no code")
            if is_news and seen.changed_at <= seen.heeded_at:
                seen.changed_at = seen.coded_since
            seen.settled = code
        if round(train.speed_kmh, 6) <= _LIMITS_KMH.get(code, NEVER):
            seen.within_limit_at = now
        seen.passed = train.past_stop

    def _code(self, train: Train, seen: _Running) -> str:
        """Red is the loss of red-yellow on passing a signal at stop. A shunt reads no codes."""
        if train.mode != "train":
            return "no code"
        if code := code_under(train, self._world.trackside, self._world.occupants):
            return code
        just_passed = seen.code == seen.settled == "red-yellow" and train.past_stop != seen.passed
        still_past = seen.code == "red" and train.past_stop == seen.passed
        return "red" if train.past_stop and (just_passed or still_past) else "no code"


def _overdue(now: float, train: Train, seen: _Running) -> str | None:
    if now > seen.within_limit_at + _SURE_S + _WHISTLE_S:
        return f"it stayed above {_LIMITS_KMH[seen.code]:g} km/h on {seen.code}"
    if seen.heeded_at < seen.changed_at < now - _SURE_S - _WHISTLE_S:
        return "its driver slept through a change of code"
    above_kmh, within_s = _CHECKED.get(seen.code, (NEVER, NEVER))
    due_at = max(seen.heeded_at, seen.coded_since) + _SURE_S + within_s + _LAMP_S + _WHISTLE_S
    if now > due_at and round(train.speed_kmh, 6) > above_kmh:
        return f"its driver slept for {now - seen.heeded_at:.0f} s on {seen.code}"
    return None
