"""The pushed updates."""

import json
from itertools import cycle, islice

import pytest
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from blockpost.services.panel import documents
from blockpost.services.panel.feed import MAX_QUEUED

FEED = "ws://127.0.0.1/api/feed"


def work(served, command):
    served.observer.interlocking.ask(command)
    served.virtual.poke("panel")
    served.run_for(7)
    served.feed.publish()


async def catch_up(feed, watcher, tables):
    """As a page does. Returns the messages."""
    watcher.ask_echo(1.0)
    messages = []
    while "echo" not in (message := json.loads(text := await feed.next_for(watcher))):
        messages.append(text)
        tables.update(message.get("whole", {}))
        for name, rows in message.get("changes", {}).items():
            tables[name] = {key: row for key, row in {**tables[name], **rows}.items() if row is not None}
    return messages


def picture(served):
    return json.loads(json.dumps(documents.tables(served.viewpoint)))


async def test_changes_add_up_to_the_whole_and_are_encoded_once(loop):
    with loop.feed.watch() as one, loop.feed.watch() as other:
        tables = {}
        await catch_up(loop.feed, one, tables)
        await catch_up(loop.feed, other, {})
        for do, routes in (("set_route", ["N-N2"]), ("cancel_route", [])):
            work(loop, {"do": do, "route": "N-N2"})
            (update,) = await catch_up(loop.feed, one, tables)
            assert await loop.feed.next_for(other) is update
            assert (tables, list(tables["routes"])) == (picture(loop), routes)
        loop.feed.publish()
        assert await catch_up(loop.feed, one, tables) == []
    assert not loop.feed.watchers


async def test_a_stuck_browser_holds_a_bounded_queue_and_then_catches_up(loop):
    with loop.feed.watch() as stuck, loop.feed.watch() as lively:
        late, current = {}, {}
        await catch_up(loop.feed, stuck, late)
        for lie in islice(cycle(("reverse", "normal")), MAX_QUEUED + 5):
            work(loop, {"do": "throw_points", "points": "1", "to": lie})
            await catch_up(loop.feed, lively, current)
            assert current["objects"]["1"]["position"] == lie
            assert len(stuck.queued) <= MAX_QUEUED
        assert len(await catch_up(loop.feed, stuck, late)) == loop.feed.overflows == 1
        assert late == current == picture(loop)


def test_the_socket_sends_the_whole_picture_and_echoes(loop):
    with TestClient(loop.app).websocket_connect(FEED) as socket:
        socket.send_json({"token": "viewer-token"})
        assert socket.receive_json() == {"whole": picture(loop)}
        socket.send_json({"ping": 7})
        assert socket.receive_json() == {"echo": 7}
        socket.send_json({"do": "set_route", "route": "N-N1"})
        assert socket.receive()["code"] == 4400


@pytest.mark.parametrize("first", ['{"token": "wrong"}', '{"token": 1}', '{"token": "\\ud800"}', "[]", "{"])
def test_the_socket_tells_nothing_without_a_token(loop, first):
    with TestClient(loop.app).websocket_connect(FEED) as socket:
        socket.send_text(first)
        assert socket.receive()["code"] == 4401


@pytest.mark.parametrize("headers", [{"origin": "http://other.test"}, {"host": "other.test"}])
def test_another_site_cannot_open_the_socket(loop, headers):
    with pytest.raises(WebSocketDisconnect), TestClient(loop.app).websocket_connect(FEED, headers=headers):
        pass
