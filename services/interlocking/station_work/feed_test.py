"""S8: before a train signal clears, each plain section must show that it can read occupied."""

from collections.abc import Iterator

from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.devices.wires import is_feed_tested
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class FeedTest(Rule):
    """A result belongs to the section, since a route and the overlap of the one in rear can share it."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._begun: dict[str, float | None] = {}
        """By route: the request that its tests were begun for."""
        self._awaited: dict[str, None] = {}
        self._passed: dict[str, None] = {}
        """A pass stands only for as long as some route holds the section."""
        self._held_up: dict[str, None] = {}

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.feed_test

    def opened(self, working: Working) -> None:
        for name in self._plain(working.route):
            if not self._is_shared(name, working):
                self._passed.pop(name, None)

    def before_signal(self, working: Working) -> Obstacles:
        if working.route.kind != "train":
            return
        if self._begun.get(working.id) != working.asked_until:
            sections = self._to_test(working)
            if not_clear := list(conditions.sections_clear(self.yard, sections, "R3")):
                yield from not_clear
                return
            self._begun[working.id] = working.asked_until
            for name in sections:
                self._begin(name)
        for name in self._plain(working.route):
            yield from self._outcome(name)

    def _to_test(self, working: Working) -> list[str]:
        """Not one that has passed for another route that relies on it: a new test would drop that signal."""
        idle = (name for name in self._plain(working.route) if not self._is_under_test(name))
        return [name for name in idle if not (name in self._passed and self._is_shared(name, working))]

    def _plain(self, route: Route) -> list[str]:
        station = self.yard.station
        names = (*route.sections, *route.beside_path)
        return [name for name in names if is_feed_tested(station, station.plan.sections[name])]

    def _is_shared(self, name: str, working: Working) -> bool:
        return any(holder != working.id for holder in self.yard.locks.holders(name, "path", "overlap", "clear"))

    def _is_under_test(self, name: str) -> bool:
        """A lost link takes the order back."""
        return name in self._awaited and bool(self.yard.tracks[name].order.test)

    def _begin(self, name: str) -> None:
        self._passed.pop(name, None)
        self._awaited[name] = None
        self.yard.tracks[name].test_feed()
        self.yard.ledger.touch(name)

    def heard(self, name: str) -> None:
        if not self._is_under_test(name):
            return
        track = self.yard.tracks[name]
        if track.status and track.status.tested == track.order.test:
            del self._awaited[name]
            self._held_up.pop(name, None)
            (self._held_up if track.status.held_up else self._passed)[name] = None

    def _outcome(self, name: str) -> Obstacles:
        track = self.yard.tracks[name]
        picking_up = name in self._passed and track.reading == "clear" and not track.clear
        if picking_up or self._is_under_test(name):
            yield Obstacle("S8", f"the feed of {name} is being tested", (name,), passing=True)
        elif name in self._held_up:
            yield Obstacle("S8", f"section {name} stayed clear with its feed cut", (name,))
        elif name not in self._passed:
            yield Obstacle("S8", f"the feed test of {name} was broken off", (name,))

    def alarms(self, name: str) -> Iterator[str]:
        if name in self._held_up:
            yield "it stayed clear with its feed cut (S8)"
