"""A live station, or one host's share of it: a supervised process for each actor or cabinet, and one for the log."""

import asyncio
import gc
import importlib
import os
import resource
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from blockpost.ops.errors import UserError
from blockpost.ops.live import reloading
from blockpost.ops.live.devices import LETTING_GO_S
from blockpost.ops.live.launch import Launch
from blockpost.ops.live.logs import LogPipe
from blockpost.ops.live.notify import notify, under_systemd
from blockpost.ops.live.process import Process, cast_of
from blockpost.ops.live.requests import RequestPipe
from blockpost.ops.live.setup import Setup
from blockpost.ops.live.supervisor import Child, Supervisor
from blockpost.protocol.commands import Fault
from blockpost.services.actor import Level, Note
from blockpost.services.interlocking.journal import fold


class LiveStation:
    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._host = launch.options.source.host
        self._log = LogPipe(verbose=launch.options.verbose)
        self._requests = RequestPipe(launch.setup.placement, self._host)
        self._supervisor = Supervisor(partial(self._log.write, "supervisor"))
        self._unready = set(self._processes())
        self._reloads = 0

    def run(self) -> None:
        launch, supervisor = self._launch, self._supervisor
        if launch.setup.broker:
            importlib.import_module("blockpost.protocol.transports.mqtt")  # Before forking, so that it is shared.
        _allow_more_sockets()
        logger = Child("log", lambda _: self._log.render(launch.options.log_format), watched=False)
        supervisor.children += [logger, *map(self._child, self._processes())]
        supervisor.readers[self._requests.reading] = self._hear_children
        self._say(f"starting {len(supervisor.children) - 1} processes, with state in {launch.folder.path}")
        if self._host and launch.url:
            self._say(f"the panel is at {launch.public_url}; `blockpost tokens` gives its logins")
        for station, url in launch.station_panels.items():
            self._say(f"the panel of station {station} is at {url}")
        gc.freeze()  # A collection would write to every object, and so copy the pages that the children share.
        try:
            supervisor.run(started=self._started, each_round=partial(notify, "WATCHDOG=1"), reload=self._reload)
        finally:
            actors = [child for child in supervisor.children if child is not logger]
            supervisor.warn(actors)
            supervisor.end(actors, grace_s=LETTING_GO_S)
            for centre in launch.setup.station.centres:
                fold(launch.folder.journal_of(centre))
            self._say("stopped")
            os.close(self._log.writing)
            supervisor.end([logger], grace_s=2.0)

    def _say(self, text: str, level: Level = "info") -> None:
        self._log.write("supervisor", Note(self._launch.setup.station.plan.name, text, level))

    def _processes(self) -> dict[str, list[str]]:
        cast = set(cast_of(self._launch).names())
        placed = self._launch.setup.placement.processes(self._host).items()
        return {name: actors for name, all_ in placed if (actors := [actor for actor in all_ if actor in cast])}

    def _child(self, name: str) -> Child:
        def main(pulse: Callable[[], None]) -> None:
            asyncio.run(Process(name, self._processes()[name], self._launch, self._log, self._requests).run(pulse))

        return Child(name, main)

    def _started(self) -> None:
        """systemd is not kept waiting for links, since the hosts at their other ends may start later."""
        self._record()
        notify("READY=1")

    def _record(self, **more: Any) -> None:
        with suppress(OSError):
            self._launch.folder.announce({**self._launch.announcement(), "reloads": self._reloads, **more})

    def _hear_children(self) -> None:
        for request in self._requests.read():
            if isinstance(request, Fault):
                seats = self._launch.setup.placement.seats
                hit = {seats[actor].process for actor in self._launch.setup.placement.actors_in(request.target)}
                self._supervisor.inject(request, hit)
            elif request in self._unready:
                self._unready.remove(request)
                if not self._unready:
                    self._announce()

    def _announce(self) -> None:
        """Under systemd, standard output is a log, which must not hold the token."""
        launch = self._launch
        where = (launch.public_url if under_systemd() else launch.login_url) if launch.url else f"host:{self._host}"
        with suppress(OSError):
            os.write(1, f"ready {where}\n".encode())

    def _reload(self) -> None:
        outcome: dict[str, Any] = {"error": None, "restarted": [], "started": [], "stopped": [], "rekeyed": []}
        try:
            setup = reloading.read_again(self._launch.options.source, self._launch.master)
            reloading.check_same_sockets(self._launch.setup.placement, setup.placement, self._host)
        except UserError as error:
            outcome["error"] = str(error)
            self._say(f"not reloaded: {error}", "error")
        else:
            outcome |= self._change_to(setup)
            self._say(
                "reloaded; " + ", ".join(f"{len(names)} {what}" for what, names in outcome.items() if what != "error")
            )
        self._reloads += 1
        self._record(reload=outcome)

    def _change_to(self, setup: Setup) -> dict[str, list[str]]:
        supervisor, old_keys, before = self._supervisor, self._launch.setup.keyring.links, self._fingerprints()
        self._launch, self._requests.placement = replace(self._launch, setup=setup), setup.placement
        after = self._fingerprints()
        stopped, started = (
            [name for name in before if name not in after],
            [name for name in after if name not in before],
        )
        restarted = [name for name in after if before.get(name, after[name]) != after[name]]
        rekeyed = [caller for caller, keys in setup.keyring.links.items() if old_keys.get(caller, keys) != keys]
        supervisor.remove({*stopped, *restarted})
        if rekeyed:
            supervisor.pass_on_reload()
        supervisor.children += map(self._child, (*restarted, *started))
        if self._unready:
            self._unready = self._unready - set(stopped) | set(started)
        return {"restarted": restarted, "started": started, "stopped": stopped, "rekeyed": rekeyed}

    def _fingerprints(self) -> dict[str, str]:
        launch = self._launch
        return {
            name: reloading.fingerprint(launch.setup, launch.sockets, actors)
            for name, actors in self._processes().items()
        }


def _allow_more_sockets() -> None:
    """The interlocking has a connection from every object."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 16384)), hard))
