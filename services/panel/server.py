"""Serves the panel on a socket that is already listening."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from blockpost.services.panel.access import Tls
from blockpost.services.panel.actions import MAX_REQUEST_BYTES


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Stopping is the supervisor's business."""
        yield


async def serve(app: FastAPI, listening: socket.socket, tls: Tls | None = None) -> None:
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",
        lifespan="off",
        server_header=False,
        proxy_headers=False,
        ws_max_size=MAX_REQUEST_BYTES,
        ws_per_message_deflate=False,  # It would compress each update once for every browser.
        ssl_certfile=tls.certificate if tls else None,
        ssl_keyfile=tls.key if tls else None,
    )
    await _Server(config).serve([listening])
