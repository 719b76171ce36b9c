"""The API of a line's dispatcher, and of a station's own panel."""

import asyncio
from contextlib import closing

import pytest

from blockpost.services.interlocking.journal import Journal
from blockpost.services.interlocking.store import Event
from blockpost.services.panel import history, schemas


def call(served, path, body=None):
    async def ask():
        async with served.client("maintainer") as client:
            asking = asyncio.create_task(client.post(path, json=body) if body else client.get(path))
            while body and not (await asyncio.wait([asking], timeout=0.005))[0]:
                served.run_for(0.2)
            return await asking

    return asyncio.run(ask())


def state(served):
    return call(served, "/api/state").json()


def fault(served, target, name):
    reply = call(served, "/api/faults", {"target": target, "fault": name}).json()
    served.run_for(3)
    return reply


@pytest.mark.parametrize(("own", "stations"), [(None, ["A", "B", "C"]), ("B", ["B"])])
def test_every_document_has_its_published_shape(line, own, stations):
    served = line.own_panel(own) if own else line
    shapes = {"state": schemas.State, "world": schemas.World, "station": schemas.Layout, "passings": schemas.Passings}
    for path, shape in shapes.items():
        shape.model_validate(call(served, f"/api/{path}").json())
    believed = state(served)
    assert list(believed["stations"]) == sorted({name[0] for name in believed["objects"]}) == stations
    assert [believed["stations"]["B"][key] for key in ("link", "control", "label")] == ["up", "dispatcher", "Birch"]
    assert 'blockpost_station_control{control="dispatcher",station="B"} 1.0' in call(served, "/metrics").text
    assert call(served, "/api/station").json()["train_starts"][:2] == (["A/W", "C/E"] if own is None else [])


@pytest.mark.rule("D4", "D5")
def test_a_station_that_is_cut_off_is_unknown_until_it_is_mended_at_its_own_panel(line):
    assert "fallen silent" in fault(line, "A", "cut")["note"]
    believed = state(line)
    assert [(seen["link"], seen["control"]) for seen in believed["stations"].values()][:2] == [
        ("down", None),
        ("up", "dispatcher"),
    ]
    assert [believed["objects"][name]["occupied"] for name in ("A/1P", "B/1P")] == [True, False]
    assert (believed["lines"]["A/E"]["state"], believed["lines"]["B/W"]["next_station"]) == ("unknown", "down")
    assert "its own panel" in fault(line, "A", "none")["reason"]
    assert not state(own := line.own_panel("A"))["objects"]["A/1P"]["occupied"]
    assert fault(own, "A", "none")["accepted"]
    assert state(line)["lines"]["A/E"]["state"] == "ours"


@pytest.mark.rule("D1")
def test_a_fault_of_a_shared_line_parts_only_its_two_stations(line):
    assert fault(line, "A/E", "cut")["accepted"]
    believed = state(line)
    assert [believed["lines"][name]["next_station"] for name in ("A/E", "B/W", "B/E")] == ["down", "down", "up"]
    assert {seen["link"] for seen in believed["stations"].values()} == {"up"}
    assert fault(line, "A/E", "none")["accepted"]
    assert state(line)["lines"]["B/W"]["next_station"] == "up"


@pytest.mark.rule("D4")
def test_without_the_dispatcher_its_page_knows_nothing_and_a_station_knows_all(line):
    line.virtual.kill("dispatcher")
    line.run_for(3)
    believed = state(line)
    assert {seen["link"] for table in ("objects", "stations") for seen in believed[table].values()} == {"down"}
    assert believed["alarms"] == [{"object": "dispatcher", "text": "link lost", "acknowledged": False}]
    own = state(line.own_panel("C"))
    assert {seen["link"] for table in ("objects", "stations") for seen in own[table].values()} == {"up"}


def test_a_station_breaks_only_its_own_processes(line):
    own = line.own_panel("A")
    assert "not at station A" in fault(own, "B/interlocking", "kill")["reason"]
    assert fault(own, "interlocking", "kill")["accepted"]
    assert [hit.target for hit in own.process_faults] == ["A/interlocking"]


def test_the_dispatcher_searches_every_journal_that_it_can_read(tmp_path):
    for name, time in (("A", 2e9), ("B", 1e9)):
        with closing(Journal(tmp_path / name)) as journal:
            assert journal.write({}, [Event(1, time, "interlocking", "started", "info", None, None, False)])
    found, read = history.search_all({f"{name}/": tmp_path / name for name in "ABC"}, {}, "started", "all", 10)
    assert ([event["subject"] for event in found], read) == (["B/interlocking", "A/interlocking"], 2)
