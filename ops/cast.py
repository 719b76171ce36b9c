"""The one list of a station's actors, and how each is made. Live runs and the simulator both use it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn

from blockpost.ops.chaos.oracle.judge import Oracle
from blockpost.protocol.exchange import Exchange
from blockpost.services.actor import Actor, Birth
from blockpost.services.dispatcher.actor import Dispatcher
from blockpost.services.drivers.base import Driver
from blockpost.services.drivers.cable import CableActor
from blockpost.services.field.actor import FieldActor
from blockpost.services.field.refitting import OpenDevice, RefittableActor
from blockpost.services.interlocking.actor import InterlockingActor
from blockpost.services.interlocking.store import Store
from blockpost.services.links import DISPATCHER, SIGNALLER, WORLD, Links
from blockpost.services.observer import Observer
from blockpost.services.traffic.signaller import Signaller
from blockpost.services.world.actor import Keeper, WorldActor
from blockpost.topology.devices.url import DeviceError


class Cast:
    def __init__(
        self,
        links: Links,
        open_journal: Callable[[str], Store],
        open_keeper: Callable[[str], Keeper],
        *,
        traffic: bool,
        driver: Callable[[str, Exchange], Driver] | None = None,
        open_device: OpenDevice | None = None,
        cabled: Sequence[tuple[str, ...]] = (),
    ) -> None:
        """`driver` makes each object's driver, in place of a wire to the world. `open_device` opens real ones.

        The world expects each group in `cabled` on one cable.
        """
        self._cabled = cabled
        self._links = links
        self._driver = driver
        self._open_device = open_device or _no_real_devices
        self._services: dict[str, Callable[[Birth], Actor]] = {
            **{name: partial(Observer, name, links) for name in links.station.plan.placement.panels},
            **{name: partial(_interlocking, name, links, open_journal) for name in links.station.centres},
            WORLD: lambda birth: WorldActor(links, birth, open_keeper(WORLD), Oracle, map(links.of_cable, cabled)),
        }
        if links.station.parts:
            self._services[DISPATCHER] = lambda birth: Dispatcher(links, birth, open_keeper(DISPATCHER))
        if traffic:
            self._services[SIGNALLER] = lambda birth: Signaller(links, birth)

    def names(self) -> list[str]:
        plan = self._links.station.plan
        return [*self._services, *(name for name in plan.objects if name not in plan.nodes)]

    def actors(
        self, names: Sequence[str], birth: Callable[[str], Birth], wake: Callable[[object], None]
    ) -> list[Actor]:
        """Those of one process, and then the ends of their cables."""
        own = (self._links.of_cable(cores) for cores in self._cabled if cores[0] in names)
        ends = {spec.cores: CableActor(spec, birth(spec.link.caller), wake) for spec in own}
        cables = {name: end for cores, end in ends.items() for name in cores}
        return [*(self.actor(name, birth(name), cables.get(name)) for name in names), *ends.values()]

    def actor(self, name: str, birth: Birth, cable: CableActor | None = None) -> Actor:
        if name in self._services:
            return self._services[name](birth)
        if self._driver:
            return FieldActor(name, self._links, birth, partial(self._driver, name))
        return RefittableActor(name, self._links, birth, self._open_device, cable)


def _interlocking(name: str, links: Links, open_journal: Callable[[str], Store], birth: Birth) -> Actor:
    return InterlockingActor(links, birth, open_journal(name), name)


def _no_real_devices(name: str, attachment: object) -> NoReturn:
    raise DeviceError("this run uses only simulated devices", "Use `blockpost run` for real ones.")
