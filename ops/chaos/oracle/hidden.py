"""Loss of shunt hides a train from its track circuit. That extends property 3 and shortens 4, by up to T2."""

from collections.abc import Iterable

from blockpost.protocol.link import NEVER
from blockpost.services.world.world import World


class Hidden:
    def __init__(self, world: World) -> None:
        self._rails = world.trackside.rails
        self._clear_s = world.plan.timing.clear_s
        self._until: dict[str, float] = {}

    def notice(self, now: float) -> None:
        for name, rails in self._rails.items():
            if rails.has_train and "loss_of_shunt" in rails.faults:
                self._until[name] = NEVER
            elif self._until.get(name) == NEVER:
                self._until[name] = now

    def allowance_s(self, sections: Iterable[str], since: float) -> float:
        return self._clear_s if any(self._until.get(name, -NEVER) >= since for name in sections) else 0.0
