"""`demo` on four machines, from its generated bundles, while the network between them fails."""

import getpass
import json
import subprocess
import time
from functools import partial

import pytest

from blockpost.topology.load import station_text
from support.broker import program
from support.hosts import Deployed, Lan
from support.live import blockpost, eventually

pytestmark = pytest.mark.system

ADDRESSES = {"centre": "10.77.0.1", "west": "10.77.0.2", "east": "10.77.0.3", "broker": "10.77.0.4"}
WEST, EAST = ["B1", "B3", "B5", "B8", "B10", "B12", "X2"], ["B2", "B4", "B6", "B7", "B9", "B11"]
PLACES = f"""
[network]
broker = "mqtt://{ADDRESSES["broker"]}:1883"
[hosts.centre]
address = "{ADDRESSES["centre"]}"
[hosts.west]
transport = "both"
runs = {json.dumps(WEST)}
[hosts.east]
transport = "mqtt"
runs = {json.dumps(EAST)}
[cabinets.relay-room]
runs = ["*P"]
"""
LINKS_RETURN_S = 5.0
BACKED_OFF_S = 7.0
"""Left to itself, TCP would by then wait longer than `LINKS_RETURN_S` to try again."""


class Railway:
    def __init__(self, lan, bundles):
        self.lan, self.bundles = lan, bundles
        self.hosts = {name: Deployed(bundles, name, partial(lan.start, name)) for name in ("east", "west", "centre")}

    def start_broker(self):
        # Started as root, Mosquitto would change to a user that cannot read the test's folder.
        folder = self.bundles / "mosquitto"
        (folder / "test.conf").write_text(f"user {getpass.getuser()}\n" + (folder / "mosquitto.conf").read_text())
        self.broker = self.lan.start(
            "broker", [program("mosquitto"), "-c", "test.conf"], cwd=folder, stderr=subprocess.DEVNULL
        )

    def get(self, path):
        return self.api.get(path).raise_for_status().json()

    def down(self):
        state = self.get("state")
        return {name for name, seen in state["objects"].items() if seen["link"] != "up"}

    def degraded(self):
        return {alarm["object"] for alarm in self.get("state")["alarms"] if alarm["text"].startswith("degraded")}

    def proceeding(self, names):
        return {name for name, lamp in self.get("world")["signals"].items() if name in names and lamp["proceed"]}

    def assert_cut_off(self, lost, working):
        eventually(lambda: self.down() == set(lost), f"just {lost} to be lost")
        eventually(lambda: not self.proceeding(lost), "their signals to show stop")
        eventually(lambda: self.proceeding(working), "the other side's blocks to be working")

    def assert_links_return(self, repair):
        repair()
        repaired_at = time.monotonic()
        eventually(lambda: not self.down(), "the links to return")
        took_s = time.monotonic() - repaired_at
        print(f"links returned in {took_s:.1f} s after {repair}")
        assert took_s < LINKS_RETURN_S
        eventually(lambda: not self.degraded(), "both paths to work")


@pytest.mark.rule("L4", "L6", "L9")
def test_a_station_on_several_machines_survives_partitions_a_dead_broker_and_a_restarted_host(tmp_path):
    (tmp_path / "demo.toml").write_text(station_text("demo") + PLACES)
    assert blockpost("deploy", tmp_path / "demo.toml", "-o", tmp_path / "bundles").returncode == 0
    with Lan(ADDRESSES) as lan, lan.logged_in_to("centre"):
        railway = Railway(lan, tmp_path / "bundles")
        for host in railway.hosts.values():
            host.start()
        railway.start_broker()
        for host in railway.hosts.values():
            host.wait_until_ready()
        railway.api = lan.enter_context(railway.hosts["centre"].api())
        objects = railway.get("state")["objects"]
        assert [(objects[name]["host"], objects[name]["transport"]) for name in ("N", "B1", "B2")] == [
            ("centre", "zmq"),
            ("west", "zmq+mqtt"),
            ("east", "mqtt"),
        ]
        assert objects["1P"]["pid"] == objects["9SP"]["pid"] != objects["N"]["pid"]
        eventually(lambda: any(train["speed_kmh"] for train in railway.get("world")["trains"]), "a train to run")

        for host, way, lost, working, lasts_s in (
            ("west", "both", WEST, EAST, BACKED_OFF_S),
            ("east", "out", EAST, WEST, BACKED_OFF_S),
            ("west", "in", WEST, EAST, 0),
        ):
            lan.partition(host, way)
            repair_at = time.monotonic() + lasts_s
            railway.assert_cut_off(lost, working)
            time.sleep(max(0, repair_at - time.monotonic()))
            railway.assert_links_return(partial(lan.repair, host))

        eventually(lambda: railway.proceeding(WEST), "the west blocks to clear")
        railway.broker.kill()
        railway.assert_cut_off(EAST, WEST)
        eventually(lambda: railway.degraded() == set(WEST), "the degraded alarms")
        railway.assert_links_return(railway.start_broker)

        railway.hosts["west"].process.kill()
        railway.assert_cut_off(WEST, EAST)
        railway.assert_links_return(railway.hosts["west"].start)

        eventually(
            lambda: any(not train["engine"] and train["speed_kmh"] for train in railway.get("world")["trains"]),
            "trains to run on",
            90,
        )
        assert railway.get("world")["violations"] == []

    logs = "".join(host.log.read_text() for host in railway.hosts.values())
    assert "cannot be reached" in logs
    keys = json.loads((tmp_path / "bundles" / "centre" / "keys.json").read_text())
    assert not any(
        secret in logs for secret in (keys["token"], keys["broker_password"], keys["links"]["N"]["interlocking"])
    )
