"""Serves the panel on a socket that is already listening."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn

from blockpost.protocol.commands import Fault, Reply
from blockpost.services.observer import Observer
from blockpost.services.panel.api import create_app


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Stopping is the supervisor's business."""
        yield


async def serve(
    observer: Observer,
    step: Callable[[], None],
    hit_process: Callable[[Fault], Reply],
    token: str,
    listening: socket.socket,
) -> None:
    app = create_app(observer, step, hit_process, token)
    config = uvicorn.Config(app, log_config=None, log_level="error", lifespan="off", ws="none", server_header=False)
    await _Server(config).serve([listening])
