"""A field actor: one object's logic, between its link and its driver."""

from collections.abc import Callable

from blockpost.protocol.exchange import Exchange
from blockpost.protocol.link import NEVER, Closed, LinkEvent, Mismatch
from blockpost.protocol.messages import Status
from blockpost.services.actor import Actor, Birth, Clock, Note
from blockpost.services.drivers.base import Driver, Outputs
from blockpost.services.field.kinds import logic_for
from blockpost.services.field.logic import Reading
from blockpost.services.links import Links

_ALL_OFF = Outputs(frozenset(), -NEVER)


class FieldActor(Actor):
    def __init__(self, name: str, links: Links, birth: Birth, driver: Callable[[Exchange], Driver]) -> None:
        super().__init__(name, birth)
        station = links.station.part_of(name)
        item = station.plan.objects[name]
        kind = logic_for(item)
        self.logic = kind(kind.configure(station, item))
        self.link = self.exchange.add(links.of_object(name), kind.hears)
        self.driver = driver(self.exchange)
        self._clock = Clock(birth.now)
        self._start_afresh()
        self._report(self._decision.status)

    def _start_afresh(self) -> None:
        self.logic = type(self.logic)(self.logic.config)
        self._decided_on: tuple[object, ...] = ()
        self._decision = self.logic.decide(self._clock, None, None)

    def _report(self, status: Status) -> None:
        self.exchange.say(self.link.peer, status)

    def _on_link(self, now: float, event: LinkEvent) -> None:
        if isinstance(event, Mismatch):
            self._note_mismatch(event)
        elif isinstance(event, Closed):
            self.notes.append(Note(self.name, f"lost the {event.peer}; now in its safe state", "debug", "L4"))
        # Each change is acted on singly, so that none hides behind the next in a batch (T3).
        self._work(now)

    def inputs_changed(self, now: float) -> None:
        """For a driver that learns of changes outside the exchange."""
        self._work(now)

    def _work(self, now: float) -> float:
        clock, link, inputs = self._clock, self.link, self.driver.sense(now)
        if inputs and now >= inputs.until:
            inputs = None
        order = link.heard if now < link.lease_until else None
        seen = (order, inputs.energised, inputs.settled) if inputs else (order,)
        if seen != self._decided_on or now >= clock.wake_at:
            self._decided_on = seen
            clock.start_round(now)
            self._decision = self.logic.decide(clock, order, inputs and Reading(inputs.energised, inputs.settled))
            self._report(self._decision.status)
        # With no lease only restrictive outputs remain, such as the red-yellow code.
        _, energised, own_until = self._decision
        until = own_until or (link.lease_until if order else inputs.until if inputs else now)
        self.driver.drive(now, Outputs(energised, until) if energised else _ALL_OFF)
        return inputs.until if inputs and inputs.until < clock.wake_at else clock.wake_at
