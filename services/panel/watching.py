"""One browser's WebSocket. It carries the feed, and takes no commands."""

import asyncio
import json
import math
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from blockpost.services.panel.access import Access
from blockpost.services.panel.feed import Feed, Watcher

MAX_WATCHERS = 200
_LOGIN_S = 10.0
_PING_GAP_S = 0.05
"""A page that pings faster than this is simply read more slowly."""
_BAD_MESSAGE, _BAD_TOKEN, _FULL = 4400, 4401, 4429


def router(feed: Feed, access: Access) -> APIRouter:
    routes = APIRouter()

    @routes.websocket("/api/feed")
    async def watch(socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect):
            await socket.accept()
            await socket.close(await _converse(socket, feed, access))

    return routes


async def _converse(socket: WebSocket, feed: Feed, access: Access) -> int:
    """Returns the code with which to close. A browser cannot set a header here, so the token is the first message."""
    try:
        token = await asyncio.wait_for(_hear(socket, "token"), _LOGIN_S)
    except TimeoutError:
        token = None
    if not isinstance(token, str) or access.role_of(token) is None:
        return _BAD_TOKEN
    if len(feed.watchers) >= MAX_WATCHERS:
        return _FULL
    with feed.watch() as watcher:
        speaking = asyncio.create_task(_speak(socket, feed, watcher))
        try:
            while _is_stamp(stamp := await _hear(socket, "ping")):
                watcher.ask_echo(stamp)
                await asyncio.sleep(_PING_GAP_S)
        finally:
            speaking.cancel()
    return _BAD_MESSAGE


async def _speak(socket: WebSocket, feed: Feed, watcher: Watcher) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):  # Starlette raises the latter once the socket has closed.
        while True:
            await socket.send_text(await feed.next_for(watcher))


async def _hear(socket: WebSocket, key: str) -> Any:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    try:
        return json.loads(message.get("text") or "", parse_int=float)[key]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None


def _is_stamp(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)
