"""The panel's process: its actor, its web server, and its line to the supervisor."""

import asyncio
import socket

from blockpost.ops.live.launch import Launch
from blockpost.ops.live.requests import RequestPipe
from blockpost.services.links import PANEL
from blockpost.services.observer import Observer
from blockpost.services.panel.server import serve
from blockpost.services.shell import Shell


async def run_panel(observer: Observer, shell: Shell, launch: Launch, supervisor: RequestPipe) -> None:
    async def say_when_ready() -> None:
        while not observer.ready:
            await asyncio.sleep(0.05)
        supervisor.say_ready()

    listening = socket.socket(fileno=launch.sockets[PANEL].descriptor)
    web = serve(observer, shell.step, supervisor.inject, launch.token, listening)
    await asyncio.gather(shell.run(), web, say_when_ready())
