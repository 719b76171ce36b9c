"""How a rule outside the route code has its say. It overrides the few methods that concern it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from blockpost.protocol.commands import Command, Hold, Precaution, Reply, Sealed
    from blockpost.protocol.messages import Lie
    from blockpost.services.interlocking.believed.tracks import Change, Track
    from blockpost.services.interlocking.conditions import Obstacle
    from blockpost.services.interlocking.working import Working
    from blockpost.services.interlocking.yard import Yard
    from blockpost.topology.route import Route
    from blockpost.topology.station import Station


class SealedAction(NamedTuple):
    subject: str
    text: str
    rule: str
    carry_out: Callable[[], object]


class Rule:
    def __init__(self, yard: Yard) -> None:
        self.yard = yard

    @staticmethod
    def applies(station: Station) -> bool:
        return True

    def restore(self, records: Mapping[str, Any]) -> None:
        """L10."""

    def journal_lost(self) -> None:
        """L10, in place of `restore`."""

    # Commands. Each returns None for one that is not its own, and raises `RefusedError` to refuse.

    def obey(self, command: Command) -> Reply | None:
        return None

    def prepare(self, command: Sealed) -> SealedAction | None:
        return None

    # Conditions.

    def against_throw(self, points: str) -> Iterable[Obstacle]:
        return ()

    def against_setting(self, route: Route) -> Iterable[Obstacle]:
        return ()

    def against_signalled_setting(self, route: Route) -> Iterable[Obstacle]:
        """As opposed to one for a move at sight."""
        return ()

    def before_signal(self, working: Working) -> Iterable[Obstacle]:
        """What must be done first, each time that the signal is asked for."""
        return ()

    def against_signal(self, working: Working) -> Iterable[Obstacle]:
        return ()

    def against_clearing(self, route: Route) -> Iterable[Obstacle]:
        """Of `against_signal`, what the train ahead will soon remove. Nobody need ask for the route until then."""
        return ()

    def against_authority(self, working: Working) -> Iterable[Obstacle]:
        return ()

    def against_holding(self, command: Hold) -> Iterable[Obstacle]:
        return ()

    def against_lifting(self, precaution: Precaution, name: str) -> Iterable[Obstacle]:
        return ()

    # Changes to what the route code does.

    def bridges(self, section: str) -> bool:
        """A signal that is clear may stay so, though this section is not."""
        return False

    def takes_throw(self, points: str, lie: Lie) -> bool:
        """It will start the motor itself."""
        return False

    def takes_grant(self, working: Working) -> bool:
        """It will let the train on at sight itself."""
        return False

    def times_overlap(self, working: Working) -> bool:
        """It will decide itself when the train has come to a stand."""
        return False

    def call_on_by_itself(self, route: Route, who: str) -> None:
        pass

    def defers_release(self, working: Working, passed: Sequence[str]) -> bool:
        return False

    # News.

    def opened(self, working: Working) -> None:
        pass

    def heard(self, name: str) -> None:
        pass

    def track_changed(self, track: Track, change: Change) -> None:
        pass

    def tracks_dropped_together(self) -> None:
        pass

    def cancelled(self, working: Working) -> None:
        pass

    def withdrawn(self, working: Working) -> None:
        """By any cancellation or emergency release, at any stage."""

    def precaution_changed(self, precaution: Precaution, name: str, *, on: bool) -> None:
        pass

    # Its turn.

    def advance(self) -> None:
        """After the routes, and again for as long as anything is noted."""

    def give_orders(self) -> None:
        """Once, when everything is decided."""

    # What operators are shown.

    def view(self, name: str) -> Mapping[str, Any]:
        return {}

    def alarms(self, name: str) -> Iterable[str]:
        return ()


class Rules:
    """A station's rules, listed by the methods that they override, so that the others cost nothing."""

    def __init__(self, rules: Sequence[Rule] = ()) -> None:
        self._by_method = {
            name: [rule for rule in rules if getattr(type(rule), name) is not method]
            for name, method in vars(Rule).items()
            if not name.startswith("_") and callable(method) and name != "applies"
        }

    def __getitem__(self, method: str) -> Sequence[Rule]:
        return self._by_method[method]
