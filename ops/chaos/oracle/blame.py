"""What a sleeping or speeding driver does is judged by the cab rules alone. No signal can hold such a train."""

from blockpost.services.world.train import Train
from blockpost.services.world.world import World

_RECOVERS_S = 60.0
"""A driver who wakes may be too late to stop."""


class Blame:
    def __init__(self, world: World) -> None:
        self._world = world
        self._unfit_until: dict[str, float] = {}
        self._astray: set[str] = set()

    def notice(self, now: float) -> None:
        trains = self._world.trains
        self._unfit_until = {number: until for number, until in self._unfit_until.items() if now < until}
        self._unfit_until |= {train.id: now + _RECOVERS_S for train in trains.values() if train.driver != "attentive"}
        suspects = (trains[number] for number in (*self._unfit_until, *self._astray) if number in trains)
        self._astray = {
            train.id for train in suspects if train.past_stop or (self.is_unfit(train) and _at_sight(train))
        }

    def is_unfit(self, train: Train) -> bool:
        return train.id in self._unfit_until

    def is_astray(self, train: Train) -> bool:
        """An unfit driver has taken it where only a look-out protects it. Under a proceed aspect it has no excuse."""
        return train.id in self._astray


def _at_sight(train: Train) -> bool:
    return train.mode != "train"
