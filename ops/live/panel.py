"""The panel's process: its actor, its web server, and its line to the supervisor."""

import asyncio
import socket

from blockpost.ops.live.launch import Launch
from blockpost.ops.live.requests import RequestPipe
from blockpost.services.observer import Observer
from blockpost.services.panel.api import create_app
from blockpost.services.panel.feed import Feed
from blockpost.services.panel.server import serve
from blockpost.services.panel.viewpoint import Viewpoint
from blockpost.services.shell import Shell, now


async def run_panel(observer: Observer, shell: Shell, launch: Launch, supervisor: RequestPipe) -> None:
    listening = socket.socket(fileno=launch.sockets[observer.name][0].descriptor)
    viewpoint = Viewpoint(observer, now, observer.exchange.about)
    feed = Feed(viewpoint)
    journals = {
        station.plan.prefix if observer.station.parts else "": launch.folder.journal_of(centre)
        for centre, station in observer.station.centres.items()
        if centre in launch.sockets
    }
    shell.after_step.append(feed.stir)
    app = create_app(
        viewpoint,
        feed,
        shell.step,
        supervisor.inject,
        launch.access,
        allow_faults=launch.options.allow_faults,
        journals=journals,
        panels=launch.public_station_panels,
    )
    await asyncio.gather(shell.run(), feed.run(), serve(app, listening, launch.access.tls))
