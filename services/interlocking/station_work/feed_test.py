"""S8: before a train signal clears, each plain section must show that it can read occupied."""

from collections.abc import Iterator

from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.devices.wires import is_feed_tested
from blockpost.topology.station import Station


class FeedTest(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._begun: dict[str, tuple[float | None, dict[str, int]]] = {}
        """By route: the request that the tests are for, and each section's test."""
        self._held_up: dict[str, None] = {}

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.feed_test

    def before_signal(self, working: Working) -> Obstacles:
        yard = self.yard
        if working.route.kind != "train":
            return
        if self._begun.get(working.id, (None,))[0] != working.asked_until:
            sections = self._to_test(working)
            if not_clear := list(conditions.sections_clear(yard, sections, "R3")):
                yield from not_clear
                return
            self._begun[working.id] = working.asked_until, {name: yard.tracks[name].test_feed() for name in sections}
        for name, number in self._begun[working.id][1].items():
            yield from self._outcome(name, number)

    def _to_test(self, working: Working) -> list[str]:
        """One that the route in rear relies on was tested for that route, and a new test would drop its signal."""
        yard, route = self.yard, working.route
        plain = (name for name in (*route.sections, *route.beside_path) if self._can_be_tested(name))
        return [name for name in plain if set(yard.locks.holders(name, "path", "overlap", "clear")) == {working.id}]

    def _can_be_tested(self, name: str) -> bool:
        return is_feed_tested(self.yard.station, self.yard.station.plan.sections[name])

    def _outcome(self, name: str, number: int) -> Obstacles:
        track = self.yard.tracks[name]
        status = track.status
        if status is None or track.order.test != number:
            yield Obstacle("S8", f"the feed test of {name} was broken off", (name,))
        elif status.tested == number and status.held_up:
            self._held_up[name] = None
            self.yard.ledger.touch(name)
            yield Obstacle("S8", f"section {name} stayed clear with its feed cut", (name,))
        elif status.tested != number or (track.reading == "clear" and not track.clear):
            yield Obstacle("S8", f"the feed of {name} is being tested", (name,), passing=True)
        else:
            self._held_up.pop(name, None)

    def alarms(self, name: str) -> Iterator[str]:
        if name in self._held_up:
            yield "it stayed clear with its feed cut (S8)"
