"""The one asyncio shell: it gives an actor the time and its frames, sends what it returns, and arms one timer."""

import asyncio
import os
import time
from collections.abc import Callable, Mapping, Sequence

from blockpost.protocol.link import NEVER, Path
from blockpost.protocol.transports.base import Connection, Transport
from blockpost.services.actor import Actor, Birth, Note

_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_LONGEST_SLEEP_S = 1.0
"""The loop's own timers stop during a suspend, so no sleep is trusted for longer than this."""


def now() -> float:
    """A clock that counts through suspend, so that a lease cannot outlive one."""
    return time.clock_gettime(_CLOCK)


def birth() -> Birth:
    return Birth(now(), os.urandom(32), time.time(), {"pid": os.getpid(), "host": os.uname().nodename})


class Timers:
    """One of the loop's timers for any number of actors. The loop's own are too slow to set at every frame."""

    def __init__(self) -> None:
        self._due_at: dict[Callable[[], None], float] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._arming = False

    def set(self, step: Callable[[], None], due_at: float) -> None:
        self._due_at[step] = due_at
        if not self._arming:
            self._arming = True
            asyncio.get_running_loop().call_soon(self._arm)

    def _arm(self) -> None:
        self._arming = False
        if self._timer:
            self._timer.cancel()
        if (due_at := min(self._due_at.values(), default=NEVER)) < NEVER:
            self._timer = asyncio.get_running_loop().call_later(min(due_at - now(), _LONGEST_SLEEP_S), self._ring)

    def _ring(self) -> None:
        moment = now()
        for step in [step for step, due_at in self._due_at.items() if due_at <= moment]:
            step()
        if not self._arming:
            self._arm()


class Shell:
    def __init__(
        self,
        actor: Actor,
        listeners: Sequence[Transport],
        connections: Mapping[str, Connection],
        log: Callable[[Note], None],
        timers: Timers | None = None,
    ) -> None:
        """The actors of a cabinet share their `timers`."""
        self.after_step: list[Callable[[], None]] = []
        self._actor = actor
        self._transports = [*listeners, *connections.values()]
        self._connections = connections
        self._log = log
        self._timers = timers or Timers()

    async def run(self) -> None:
        """Until cancelled. An actor that raises is not run again: its process must start afresh."""
        self._failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        for transport in self._transports:
            transport.start(self.step)
        try:
            self.step()
            await self._failed
        finally:
            self._timers.set(self.step, NEVER)
            for transport in self._transports:
                transport.close()

    def step(self, frames: Sequence[tuple[bytes, Path]] = ()) -> None:
        """Also call this after handing the actor anything from outside its links."""
        if self._failed.done():
            return
        try:
            self._step(frames)
        except Exception as error:
            self._failed.set_exception(error)

    def step_soon(self) -> None:
        """However often this is called meanwhile, the actor is run once."""
        self._timers.set(self.step, 0.0)

    def _step(self, frames: Sequence[tuple[bytes, Path]]) -> None:
        actor, arrived = self._actor, now()
        for data, path in frames:
            actor.receive(arrived, data, path)
        for send in actor.advance(now()):
            (send.path or self._connections[send.peer].send)(send.data)
        for note in actor.notes:
            self._log(note)
        actor.notes.clear()
        self._timers.set(self.step, min(actor.deadline(), arrived + _LONGEST_SLEEP_S))
        for callback in self.after_step:
            callback()
