"""A client's view of the simulated world, without frames. Like the copper, it stands for no real link."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from blockpost.ops.chaos.process import Arrival
from blockpost.protocol.commands import Reply
from blockpost.protocol.desk import Client
from blockpost.services.actor import Actor
from blockpost.services.links import WORLD
from blockpost.services.world.actor import WorldActor

_LATENCY_S = 0.001


class Window(Client):
    def __init__(self, observer: Actor, deliver: Callable[[str, Arrival, float], None]) -> None:
        super().__init__(observer.exchange, WORLD)
        self._deliver = deliver
        self._world: WorldActor | None = None
        self._asked: list[Callable[[Reply], None]] = []

    @property
    def version(self) -> tuple[int, bool, int]:
        return self._closures, self.up, self._world.board_for(self._exchange.name).version if self._world else 0

    @property
    def idle(self) -> bool:
        return not self._asked

    def open_on(self, world: WorldActor | None) -> None:
        """None when the world has halted. What was last seen of it remains."""
        self._world, self.up, self._closures = world, world is not None, self._closures + 1
        if world:
            self.topics = world.board_for(self._exchange.name).topics
        asked, self._asked = self._asked, []
        for answered in asked:
            answered(Reply(False, "the link to the world was lost"))

    def ask(self, command: Mapping[str, Any], answered: Callable[[Reply], None] | None = None) -> None:
        answered = answered or (lambda reply: None)
        if refusal := self._cannot_send(command):
            answered(Reply(False, refusal))
            return
        self._asked.append(answered)
        self._deliver(WORLD, partial(self._carry_out, self._closures, command), _LATENCY_S)

    def _carry_out(self, closures: int, command: Mapping[str, Any], now: float) -> None:
        if self._world and closures == self._closures:
            self._asked.pop(0)(self._world.carry_out(now, command))
