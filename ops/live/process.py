"""What runs inside one supervised process: its actors, each in a shell, on the process's transports."""

import asyncio
import gc
import os
import signal
from collections.abc import Callable, Coroutine
from dataclasses import replace
from functools import partial
from typing import Any

from blockpost.ops.cast import Cast
from blockpost.ops.errors import UserError
from blockpost.ops.keyring import Keyring, from_file
from blockpost.ops.live.devices import Devices
from blockpost.ops.live.launch import Launch
from blockpost.ops.live.logs import LogPipe
from blockpost.ops.live.network import Switchboard
from blockpost.ops.live.requests import RequestPipe
from blockpost.protocol.link import Caller
from blockpost.services import shell
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.interlocking.actor import InterlockingActor
from blockpost.services.interlocking.journal import Journal
from blockpost.services.links import Links
from blockpost.services.observer import Observer
from blockpost.services.world.keeper import FileKeeper
from blockpost.topology.placement import LOCAL


def cast_of(launch: Launch, devices: Devices | None = None) -> Cast:
    links = Links(launch.setup.station, launch.setup.keyring)
    return Cast(
        links,
        lambda centre: Journal(launch.folder.journal_of(centre)),
        lambda actor: FileKeeper(launch.folder.kept_by(actor)),
        traffic=launch.options.traffic,
        open_device=devices.open if devices and not launch.options.source.simulated else None,
        cabled=list(links.cabled()),
    )


class Process:
    def __init__(self, name: str, actors: list[str], launch: Launch, log: LogPipe, requests: RequestPipe) -> None:
        self._name = name
        self._launch = launch
        self._log = partial(log.write, name)
        self._requests = requests
        for owner in launch.sockets.keys() - set(actors):
            for listening in launch.sockets[owner]:
                os.close(listening.descriptor)
        self._devices = Devices(launch.setup.station)
        cast = cast_of(launch, self._devices)
        self._timers = shell.Timers()
        self._shells: dict[object, shell.Shell] = {}
        self._actors = cast.actors(actors, self._birth, self._wake)
        gc.freeze()  # Searching a large station's objects for garbage would hold up every link.

    async def run(self, pulse: Callable[[], None]) -> None:
        asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, self._take_new_keys)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGUSR1})
        switchboard = Switchboard(self._launch.setup, self._launch.sockets, self._name, self._log)
        await asyncio.gather(self._say_when_ready(), *(self._work(a, switchboard, pulse) for a in self._actors))

    def _birth(self, actor: str) -> Birth:
        birth, placement = shell.birth(), self._launch.setup.placement
        host = placement.seats[actor].host
        paths = [path for listener in placement.calls[actor][:1] for path in placement.paths(actor, listener)]
        about = {**birth.about, "paths": paths}
        return replace(birth, about=about if host == LOCAL else {**about, "host": host})

    def _work(self, actor: Actor, switchboard: Switchboard, pulse: Callable[[], None]) -> Coroutine[Any, Any, None]:
        connections = {link.peer: switchboard.connection(actor.name, link.peer) for link in _calls(actor)}
        running = shell.Shell(actor, switchboard.listeners(actor.name), connections, self._log, self._timers)
        if actor is self._actors[0]:  # A process hangs as a whole.
            running.after_step.append(pulse)
        self._shells[actor] = running
        self._devices.steps.setdefault(actor.name, running.step)  # A cable comes after the object that it is named for.
        if actor.name not in self._launch.setup.placement.panels:
            return running.run()
        from blockpost.ops.live.panel import run_panel  # Only this process needs the web libraries.

        assert isinstance(actor, Observer)
        return run_panel(actor, running, self._launch, self._requests)

    def _wake(self, actor: object) -> None:
        if running := self._shells.get(actor):
            running.step_soon()

    async def _say_when_ready(self) -> None:
        while not all(map(_is_ready, self._actors)):
            await asyncio.sleep(0.1)
        self._requests.say_ready(self._name)

    def _take_new_keys(self) -> None:
        try:
            keyring = from_file(Keyring, self._launch.options.source.keys_file)
            for link in (link for actor in self._actors for link in actor.exchange.links.values()):
                link.change_key(keyring(link.spec.caller, link.spec.listener))
        except (UserError, KeyError, ValueError):
            self._log(Note(self._name, "cannot take up its new keys; check the file, and reload again", "error"))


def _calls(actor: Actor) -> list[Caller]:
    return [link for link in actor.exchange.links.values() if isinstance(link, Caller)]


def _is_ready(actor: Actor) -> bool:
    """A station does not wait for the next one, which may be on a host that starts later."""
    if isinstance(actor, InterlockingActor):
        return True
    return actor.ready if isinstance(actor, Observer) else all(link.up for link in _calls(actor))
