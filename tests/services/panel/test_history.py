"""Searching the whole journal."""

import sqlite3
from contextlib import closing

import pytest

from blockpost.services.panel.history import search
from blockpost.topology.load import load_station


@pytest.mark.parametrize(
    ("words", "kind", "numbers"),
    [
        ("ICED anna", "all", [1001]),
        ("стрелка ЗАКЛИН", "all", [1000]),
        ("[1]*", "all", [1000]),
        ("*", "all", [1000]),
        ("?", "all", []),
        ("' OR 1 --", "all", []),
        ("throat iced", "all", [1001]),
        ("occupied", "all", [1600, 1601]),
        ("", "sealed", [1001]),
        ("", "warnings", []),
    ],
)
def test_the_latest_events_with_every_word_are_found(old_journal, words, kind, numbers):
    assert [event["number"] for event in search(old_journal, {"1": "West Throat"}, words, kind, 2)] == numbers


async def test_damage_hides_no_other_event_and_a_lost_journal_is_said(serve_station, old_journal):
    client = serve_station(load_station("loop"), old_journal).client("viewer")
    with closing(sqlite3.connect(old_journal)) as db, db:
        db.execute("UPDATE events SET time = 'noon' WHERE number = 1601")
        db.execute("UPDATE events SET text = x'ff00' WHERE number = 1600")
    found = (await client.get("/api/log/search?limit=2")).json()
    assert [event["number"] for event in found["events"]] == [1599, 1600]
    old_journal.unlink()
    assert (await client.get("/api/log/search")).json() == {"events": [], "whole_journal": False}
