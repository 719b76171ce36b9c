"""Two stations on machines of their own, from generated bundles, with only a broker between them."""

import getpass
import json
import subprocess
from functools import partial

import pytest

from support.broker import program
from support.hosts import Deployed, Lan
from support.live import blockpost, eventually

pytestmark = pytest.mark.system

ADDRESSES = {"west": "10.78.0.1", "east": "10.78.0.2"}
# The simulated world and the broker stay with A, so that it still has its devices when it is cut off.
LINE = f"""
format = 1
name = "Pair"
joins = [["A/E", "B/W"]]
[stations]
A = {{ file = "alder" }}
B = {{ file = "birch" }}
[network]
transport = "mqtt"
broker = "mqtt://{ADDRESSES["west"]}:1883"
[hosts.west]
runs = ["A", "world"]
[hosts.east]
runs = ["B", "dispatcher"]
[cabinets.alder]
runs = ["A/*"]
[cabinets.birch]
runs = ["B/*"]
"""


def get(api, path="state"):
    return api.get(path).raise_for_status().json()


def ask(api, do, **details):
    return api.post("commands", json={"do": do, **details}).json()


def clear(api, route, signal):
    eventually(lambda: ask(api, "set_route", route=route)["accepted"], f"{route} to be set")
    eventually(lambda: get(api, "world")["signals"][signal]["proceed"], f"{signal} to clear")


def states(api):
    return {name: line["state"] for name, line in get(api)["lines"].items() if "state" in line}


@pytest.mark.rule("D1", "D4", "D5")
def test_two_stations_turn_their_line_through_a_broker_and_one_that_is_cut_off_is_worked_locally(tmp_path):
    (tmp_path / "pair.toml").write_text(LINE)
    bundles = tmp_path / "bundles"
    assert blockpost("deploy", tmp_path / "pair.toml", "-o", bundles).returncode == 0
    folder = bundles / "mosquitto"
    (folder / "test.conf").write_text(f"user {getpass.getuser()}\n" + (folder / "mosquitto.conf").read_text())
    with Lan(ADDRESSES) as lan:
        lan.start("west", [program("mosquitto"), "-c", "test.conf"], cwd=folder, stderr=subprocess.DEVNULL)
        west, east = (Deployed(bundles, name, partial(lan.start, name)) for name in ADDRESSES)
        for host in (west, east):
            host.start("--no-traffic")
        for host in (west, east):
            host.wait_until_ready()
        alder, dispatcher = lan.enter_context(west.api()), lan.enter_context(east.api())

        with lan.logged_in_to("east"):
            eventually(lambda: states(dispatcher) == {"A/E": "ours", "B/W": "theirs"}, "A to hold the line")
            assert get(dispatcher)["stations"]["A"]["host"] == "west"
            clear(dispatcher, "B/CH1-W", "B/CH1")
            eventually(lambda: states(dispatcher) == {"A/E": "theirs", "B/W": "ours"}, "the line to turn")
            lan.partition("west")
            eventually(lambda: get(dispatcher)["stations"]["A"]["control"] is None, "A to be unknown")

        with lan.logged_in_to("west"):
            assert ask(alder, "set_route", route="A/N-N1")["rule"] == "D4"
            seize = ("control", "seize", "--station", "A", "--reason", "cut off", "--yes", "--state", west.state)
            assert blockpost(*seize).returncode == 0
            clear(alder, "A/N-N1", "A/N")
            assert not get(alder, "world")["signals"]["A/N1"]["proceed"]
            assert "silent" in ask(alder, "set_route", route="A/N1-E")["reason"]

        lan.repair("west")
        with lan.logged_in_to("east"):
            eventually(lambda: get(dispatcher)["stations"]["A"]["control"] == "local", "A to be heard again")
            clear(dispatcher, "B/CH1-W", "B/CH1")
            assert states(dispatcher) == {"A/E": "theirs", "B/W": "ours"}
            assert get(dispatcher)["routes"]["A/N-N1"]["signal"] == "clear"
            assert get(dispatcher, "world")["violations"] == []

    replayed = blockpost("replay", west.state / "stations" / "A", "--station", tmp_path / "pair.toml", "--json")
    assert json.loads(replayed.stdout)["same"]
