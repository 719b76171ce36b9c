"""Hosts, cabinets and several paths, in virtual time."""

import pytest

from blockpost.ops.chaos.simulated import Simulated
from blockpost.ops.chaos.storm import run_storm
from blockpost.protocol.commands import Fault
from blockpost.topology.load import station_from_text
from support.stations import LOOP

SPREAD = station_from_text(
    LOOP
    + """
[network]
broker = "mqtt://broker.example"
[hosts]
centre = { address = "10.0.0.1", second_address = "10.1.0.1" }
west = { runs = ["WP", "N", "CH1", "CH2"] }
east = { runs = ["EP", "CH", "2", "2SP", "N1", "N2"], transport = "both" }
[cabinets]
throat = { host = "west", runs = ["1", "1SP"] }
"""
)


@pytest.fixture
def sim():
    sim = Simulated(SPREAD, 0, traffic=False)
    assert sim.command({"do": "set_route", "route": "N-N1"}).accepted
    wait(sim, 3)
    return sim


def wait(sim, seconds):
    sim.wait_until(sim.now() + seconds)


def hit(sim, target, fault, **details):
    assert sim.inject(Fault(target=target, fault=fault, **details)).accepted
    wait(sim, 4)


def alarms(sim, words):
    return {alarm["object"] for alarm in sim.believed()["alarms"] if words in alarm["text"]}


@pytest.mark.parametrize("way", ["both", "down"])
def test_losing_either_path_drops_nothing_and_losing_both_does(sim, way):
    for path in ("zmq", "zmq2"):
        hit(sim, "west", "cut", path=path, way=way, for_s=5)
        assert alarms(sim, f"path {path} is down") == (
            {"WP", "N", "CH1", "CH2", "1", "1SP"} if way == "both" else set()
        )
        wait(sim, 3)
        assert sim.believed()["alarms"] == []
    assert sim.physical()["signals"]["N"]["proceed"]
    assert not any("repeated" in seen["rejected"] for seen in sim.believed()["objects"].values())
    for path in ("zmq", "zmq2"):
        hit(sim, "west", "cut", path=path, way=way)
    assert not sim.physical()["signals"]["N"]["proceed"]


def test_an_object_takes_its_cabinet_with_it_and_a_host_takes_all_that_it_runs(sim):
    hit(sim, "1", "kill", for_s=6)
    assert alarms(sim, "link lost") == {"1", "1SP"}
    hit(sim, "east", "freeze")
    assert alarms(sim, "link lost") == {"EP", "CH", "2", "2SP", "N1", "N2"}
    hit(sim, "east", "none")
    assert not alarms(sim, "link lost")


def test_a_restarted_process_or_a_replayed_opening_is_not_taken_for_a_second_claim(sim):
    hit(sim, "N", "replay", amount=1.0)
    hit(sim, "N", "kill")
    wait(sim, 10)
    assert not any("claimed" in note.text for _, note in sim.virtual.notes)


@pytest.mark.long
def test_a_storm_hits_hosts_and_paths_and_the_railway_stays_safe():
    runs = [run_storm(Simulated(SPREAD, seed, traffic=True), seed, 200) for seed in (1, 2)]
    assert [run.findings for run in runs] == [[], []]
    assert any(
        entry.kind == "fault" and entry.subject in SPREAD.plan.placement.hosts for run in runs for entry in run.timeline
    )
