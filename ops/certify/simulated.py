"""The `sim:` driver as a subject: the real field actor and the real world, in virtual time."""

import os
from collections.abc import Sequence

from blockpost.ops.certify.model import ModelWitness
from blockpost.ops.certify.rails import CodedRails
from blockpost.ops.certify.witness import DISCONNECT, FREEZE, RESTART
from blockpost.ops.chaos.memory import MemoryKeeper
from blockpost.protocol.exchange import Exchange
from blockpost.services.actor import Birth
from blockpost.services.drivers.base import Driver
from blockpost.services.drivers.sim import SimDriver
from blockpost.services.field.actor import FieldActor
from blockpost.services.links import WORLD, Links
from blockpost.services.world.actor import WorldActor
from blockpost.topology.devices.wires import CODES

_LATENCY_S = 0.001


class Simulated:
    def __init__(self, links: Links, name: str) -> None:
        self._links, self._name = links, name
        self._now = 0.0
        self._world = WorldActor(links, self._birth(), MemoryKeeper())
        self._device = self._world.world.trackside.devices[name]
        self._frozen = False
        self._to_actor: list[bytes] = []
        self._to_world: list[bytes] = []
        self._disturbed = False
        self.actor = self._new_actor()
        self.witness = ModelWitness(self._world.world.trackside, name, self._disturb)

    def now(self) -> float:
        return self._now

    def carry(self, frames: Sequence[bytes], until: float) -> list[bytes]:
        self._to_actor += frames
        while True:
            busy = self._to_actor or self._to_world or self._disturbed
            due = min(until, self._world.deadline(), until if self._frozen else self.actor.deadline())
            self._now = self._now + _LATENCY_S if busy else max(due, self._now + _LATENCY_S)
            answers = self._step()
            if answers or self._now >= until:
                return answers

    def operate(self, act: str, on: bool) -> bool:
        if act == RESTART.name:
            self.actor = self._new_actor()
        elif act == FREEZE.name:
            self._frozen = on
        elif act in CODES:
            self._rails.code = act if on else None
        else:
            return False
        self._disturb()
        return True

    def trouble(self) -> str | None:
        return None

    def _step(self) -> list[bytes]:
        to_actor, to_world = self._to_actor, self._to_world
        self._to_actor, self._to_world, self._disturbed = [], [], False
        wired = DISCONNECT.name not in self._device.faults
        for frame in to_world:
            self._world.receive(self._now, frame)
        self._to_actor += (send.data for send in self._world.advance(self._now) if wired and send.peer == self._name)
        if self._frozen:
            return []
        for frame in to_actor:
            self.actor.receive(self._now, frame)
        sends = self.actor.advance(self._now)
        self._to_world += (send.data for send in sends if wired and send.peer == WORLD)
        return [send.data for send in sends if send.peer == self._links.centre_of(self._name)]

    def _disturb(self) -> None:
        self._disturbed = True

    def _birth(self) -> Birth:
        return Birth(self._now, os.urandom(32), 0.0, {})

    def _new_actor(self) -> FieldActor:
        return FieldActor(self._name, self._links, self._birth(), self._new_driver)

    def _new_driver(self, exchange: Exchange) -> Driver:
        self._rails = CodedRails(SimDriver(exchange, self._links.of_object(self._name, WORLD)))
        return self._rails
