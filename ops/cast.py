"""The one list of a station's actors, and how each is made. Live runs and the simulator both use it."""

from collections.abc import Callable
from functools import partial

from blockpost.ops.chaos.oracle.judge import Oracle
from blockpost.protocol.exchange import Exchange
from blockpost.services.actor import Actor, Birth
from blockpost.services.drivers.base import Driver
from blockpost.services.drivers.sim import SimDriver
from blockpost.services.field.actor import FieldActor
from blockpost.services.interlocking.actor import InterlockingActor
from blockpost.services.interlocking.store import Store
from blockpost.services.links import INTERLOCKING, PANEL, SIGNALLER, WORLD, Links
from blockpost.services.observer import Observer
from blockpost.services.traffic.signaller import Signaller
from blockpost.services.world.actor import Keeper, WorldActor


class Cast:
    def __init__(
        self,
        links: Links,
        open_journal: Callable[[], Store],
        open_keeper: Callable[[], Keeper],
        *,
        traffic: bool,
        driver: Callable[[str, Exchange], Driver] | None = None,
    ) -> None:
        """`driver` makes each object's driver, in place of a wire to the world."""
        self._links = links
        self._driver = driver or self._wire_to_world
        self._services: dict[str, Callable[[Birth], Actor]] = {
            PANEL: lambda birth: Observer(PANEL, links, birth),
            INTERLOCKING: lambda birth: InterlockingActor(links, birth, open_journal()),
            WORLD: lambda birth: WorldActor(links, birth, open_keeper(), Oracle),
        }
        if traffic:
            self._services[SIGNALLER] = lambda birth: Signaller(links, birth)

    def names(self) -> list[str]:
        return [*self._services, *self._links.station.plan.objects]

    def actor(self, name: str, birth: Birth) -> Actor:
        if name in self._services:
            return self._services[name](birth)
        return FieldActor(name, self._links, birth, partial(self._driver, name))

    def _wire_to_world(self, name: str, exchange: Exchange) -> Driver:
        return SimDriver(exchange, self._links.of_object(name, WORLD))
