"""Pushes each change to every open panel. A change is found and encoded once, however many are watching."""

import asyncio
import json
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from blockpost.services.panel import documents
from blockpost.services.panel.viewpoint import Viewpoint

MAX_QUEUED = 32
_GATHER_S = 0.025
"""The least time between two updates, which bounds the work that a busy station can cause."""

Tables = Mapping[str, Mapping[str, Any]]


class Watcher:
    """One browser's bounded queue. One that falls behind loses it, and starts again from the whole picture."""

    def __init__(self) -> None:
        self.queued: deque[str] = deque()
        self.needs_whole = True
        self.echo: float | None = None
        self.wanted = asyncio.Event()
        self.wanted.set()

    def ask_echo(self, stamp: float) -> None:
        self.echo = stamp
        self.wanted.set()


class Feed:
    def __init__(self, viewpoint: Viewpoint) -> None:
        self.watchers: set[Watcher] = set()
        self.updates = self.overflows = 0
        self._viewpoint = viewpoint
        self._tables: Tables = {}
        self._whole: str | None = None
        self._stirred = asyncio.Event()

    def stir(self) -> None:
        """The observer may have heard something. This is all that the feed adds to a step of its links."""
        self._viewpoint.look()
        self._stirred.set()

    async def run(self) -> None:
        while True:
            await self._stirred.wait()
            self._stirred.clear()
            if self.watchers:
                self.publish()
            await asyncio.sleep(_GATHER_S)

    def publish(self) -> None:
        before, self._tables = self._tables, documents.tables(self._viewpoint)
        changes = {name: rows for name, table in self._tables.items() if (rows := _changes(before.get(name), table))}
        if not changes:
            return
        self._whole, update = None, _encode({"changes": changes})
        self.updates += 1
        for watcher in self.watchers:
            if len(watcher.queued) >= MAX_QUEUED:
                watcher.queued.clear()
                watcher.needs_whole = True
                self.overflows += 1
            elif not watcher.needs_whole:
                watcher.queued.append(update)
            watcher.wanted.set()

    @contextmanager
    def watch(self) -> Iterator[Watcher]:
        if not self.watchers:
            self.publish()
        self.watchers.add(watcher := Watcher())
        try:
            yield watcher
        finally:
            self.watchers.remove(watcher)

    async def next_for(self, watcher: Watcher) -> str:
        """An echo goes last, so that it proves to the page that nothing older is still on its way."""
        while not (watcher.needs_whole or watcher.queued or watcher.echo is not None):
            watcher.wanted.clear()
            await watcher.wanted.wait()
        if watcher.needs_whole:
            watcher.needs_whole = False
            self._whole = self._whole or _encode({"whole": self._tables})
            return self._whole
        if watcher.queued:
            return watcher.queued.popleft()
        stamp, watcher.echo = watcher.echo, None
        return _encode({"echo": stamp})


def _changes(before: Mapping[str, Any] | None, after: Mapping[str, Any]) -> dict[str, Any]:
    """None removes a row."""
    before = before or {}
    changed = {key: row for key, row in after.items() if before.get(key) != row}
    return {**dict.fromkeys(before.keys() - after.keys()), **changed}


def _encode(message: Mapping[str, Any]) -> str:
    return json.dumps(message, separators=(",", ":"))
