"""A live station: one supervised process for each actor, and one for the log."""

import asyncio
import gc
import os
import resource
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from blockpost.ops.cast import Cast
from blockpost.ops.live.launch import Launch
from blockpost.ops.live.logs import LogPipe
from blockpost.ops.live.requests import RequestPipe
from blockpost.ops.live.supervisor import Child, Supervisor
from blockpost.protocol.keys import link_key
from blockpost.protocol.link import Caller
from blockpost.protocol.transports.zeromq import ZmqConnection, ZmqListener
from blockpost.services import shell
from blockpost.services.actor import Note
from blockpost.services.interlocking.journal import Journal, fold
from blockpost.services.links import PANEL, Links
from blockpost.services.observer import Observer
from blockpost.services.world.keeper import FileKeeper


class LiveStation:
    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._log = LogPipe(verbose=launch.options.verbose)
        self._announced = False
        self._cast = Cast(
            Links(launch.station, partial(link_key, launch.secret)),
            partial(Journal, launch.folder.journal),
            partial(FileKeeper, launch.folder.world),
            traffic=launch.options.traffic,
        )
        self._requests = RequestPipe(self._cast.names())

    def run(self) -> None:
        launch, log = self._launch, partial(self._log.write, "supervisor")
        logger = Child("log", lambda _: self._log.render(launch.options.log_format), watched=False)
        actors = [Child(name, partial(self._run_actor, name)) for name in self._cast.names()]
        supervisor = Supervisor([logger, *actors], log)
        supervisor.readers[self._requests.reading] = partial(self._hear_panel, supervisor)
        _allow_more_sockets()
        log(Note(launch.station.plan.name, f"starting {len(actors)} actors, with state in {launch.folder.path}"))
        gc.freeze()  # A collection would write to every object, and so copy the pages that the children share.
        try:
            supervisor.run()
        finally:
            supervisor.end(actors)
            fold(launch.folder.journal)
            log(Note(launch.station.plan.name, "stopped"))
            os.close(self._log.writing)
            supervisor.end([logger], grace_s=2.0)

    def _hear_panel(self, supervisor: Supervisor) -> None:
        for fault in self._requests.read():
            if fault:
                supervisor.inject(fault)
            elif not self._announced:
                self._announced = True
                with suppress(OSError):
                    os.write(1, f"ready {self._launch.login_url}\n".encode())

    def _run_actor(self, name: str, pulse: Callable[[], None]) -> None:
        sockets = self._launch.sockets
        for owner in sockets.keys() - {name}:
            os.close(sockets[owner].descriptor)
        actor = self._cast.actor(name, shell.birth())
        peers = [link.peer for link in actor.exchange.links.values() if isinstance(link, Caller)]
        own = sockets.get(name) if name != PANEL else None
        running = shell.Shell(
            actor,
            [ZmqListener(own.endpoint, own.descriptor)] if own else [],
            {peer: ZmqConnection(sockets[peer].endpoint) for peer in peers},
            partial(self._log.write, name),
        )
        running.after_step.append(pulse)
        if name == PANEL:
            from blockpost.ops.live.panel import run_panel  # Only this process needs the web libraries.

            assert isinstance(actor, Observer)
            asyncio.run(run_panel(actor, running, self._launch, self._requests))
        else:
            asyncio.run(running.run())


def _allow_more_sockets() -> None:
    """The interlocking has a connection from every object."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 16384)), hard))
