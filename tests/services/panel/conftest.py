"""The panel of a station in virtual time, served over real HTTP. It needs no process but this one."""

import asyncio
import socket
import threading
from contextlib import closing, contextmanager, suppress

import httpx
import pytest

from blockpost.ops.chaos.virtual import VirtualStation
from blockpost.protocol.commands import Reply
from blockpost.services.interlocking.journal import Journal
from blockpost.services.interlocking.store import Event
from blockpost.services.panel.access import ROLES, Access
from blockpost.services.panel.api import create_app
from blockpost.services.panel.feed import Feed
from blockpost.services.panel.server import serve
from blockpost.services.panel.viewpoint import Viewpoint
from blockpost.topology.load import load_station

TOKENS = {role: f"{role}-token" for role in ROLES}


class Served:
    def __init__(self, station, journal=None, *, name="panel", virtual=None, panels=None):
        self.virtual = virtual or VirtualStation(station)
        self.observer = self.virtual.actor(name)
        self.viewpoint = Viewpoint(self.observer, lambda: self.virtual.now, {})
        self.feed = Feed(self.viewpoint)
        self.process_faults = []
        access = Access(TOKENS, ("box.test",))
        self.app = create_app(
            self.viewpoint, self.feed, self._step, self._hit, access, journals=journal and {"": journal}, panels=panels
        )
        while not self.observer.ready:
            self.run_for(1)

    def own_panel(self, name):
        """That of one of this line's stations."""
        return Served(self.virtual.station, name=f"{name}/panel", virtual=self.virtual)

    def run_for(self, seconds):
        self.virtual.run_for(seconds)
        self.feed.stir()

    def _step(self):
        self.virtual.poke(self.observer.name)
        self.run_for(0.05)

    def _hit(self, fault):
        self.process_faults.append(fault)
        return Reply(True)

    def client(self, role, peer="127.0.0.1"):
        """Calls the app directly, with no socket."""
        headers = {"Authorization": f"Bearer {TOKENS[role]}"} if role else {}
        transport = httpx.ASGITransport(self.app, client=(peer, 1))
        return httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8520", headers=headers)

    @contextmanager
    def listening(self):
        """Yields the URL, and a function that runs a call in the server's thread."""
        loop, listener = asyncio.new_event_loop(), socket.create_server(("127.0.0.1", 0))
        url, stop = f"http://127.0.0.1:{listener.getsockname()[1]}", asyncio.Event()

        async def work():
            with suppress(asyncio.CancelledError):
                serving = asyncio.gather(self.feed.run(), serve(self.app, listener))
                await stop.wait()
                for _ in range(100):  # Browsers that have just closed get a moment to be missed.
                    await asyncio.sleep(0.01 * bool(self.feed.watchers))
                serving.cancel()
                await serving

        def run():
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(work())

        def call(function, *arguments):
            async def inside():
                return function(*arguments)

            return asyncio.run_coroutine_threadsafe(inside(), loop).result()

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield url, call
        finally:
            loop.call_soon_threadsafe(stop.set)
            thread.join()
            listener.close()


@pytest.fixture
def loop():
    return Served(load_station("loop"))


@pytest.fixture
def demo():
    return Served(load_station("demo"))


@pytest.fixture
def line():
    served = Served(load_station("line"), panels={"A": "http://127.0.0.1:8521"})
    served.run_for(3)
    return served


@pytest.fixture
def wayside():
    return Served(load_station("wayside"))


@pytest.fixture
def metro():
    return Served(load_station("metro"))


@pytest.fixture
def crossings():
    return Served(load_station("crossings"))


@pytest.fixture
def old_journal(tmp_path):
    """With events that no feed carries."""
    texts = ["Стрелка [1]* заклинена", "reason: points iced", *["occupied"] * 600]
    events = [Event(1000 + n, 1e9, "1", text, "info", None, "anna", n == 1) for n, text in enumerate(texts)]
    with closing(Journal(path := tmp_path / "journal.sqlite")) as journal:
        assert journal.write({}, events)
    return path


@pytest.fixture
def serve_station():
    return Served
