"""Two hosts on loopback: changing one object, its key or its host while the station runs."""

import subprocess
from contextlib import ExitStack

import pytest

from support.broker import free_port
from support.hosts import Deployed
from support.live import blockpost, eventually
from support.stations import LOOP, changed, with_timing

pytestmark = pytest.mark.system


class TwoHosts:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        port = free_port()
        self.text = with_timing(LOOP, clear_s=1.6) + (
            f'[hosts.centre]\naddress = "127.0.0.1"\nport = {port}\n[hosts.west]\nruns = ["N", "WP", "1"]\n'
        )
        self.deploy()
        self.west, self.centre = (Deployed(folder / "bundles", name, self._start) for name in ("west", "centre"))
        for host in (self.west, self.centre):
            host.start("--no-traffic", "--port", "0")
        self.centre.wait_until_ready()
        self.api = stack.enter_context(self.centre.api())

    def _start(self, command, **options):
        process = subprocess.Popen(command, **options)
        self._stack.callback(process.wait)
        self._stack.callback(process.terminate)
        return process

    def deploy(self, *flags, old="", new=""):
        self.text = changed(self.text, old, new)
        (self.folder / "loop.toml").write_text(self.text)
        assert blockpost("deploy", self.folder / "loop.toml", "-o", self.folder / "bundles", *flags).returncode == 0

    def state(self):
        return self.api.get("state").json()

    def pids(self):
        state = self.state()
        return {name: seen["pid"] for name, seen in {**state["objects"], "interlocking": state["interlocking"]}.items()}

    def wait_for_alarm(self, name, words):
        eventually(lambda: any(a["object"] == name and words in a["text"] for a in self.state()["alarms"]), words)

    def wait_until_well(self):
        eventually(lambda: not self.state()["alarms"], "every alarm to clear")


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    with ExitStack() as stack:
        yield TwoHosts(tmp_path_factory.mktemp("hosts"), stack)


def test_a_key_is_replaced_with_nothing_restarted(hosts):
    assert hosts.api.post("commands", json={"do": "set_route", "route": "CH-CH1"}).status_code == 200
    before = hosts.pids()
    hosts.deploy("--new-key", "N")
    assert hosts.centre.reload() == {"error": None, "restarted": [], "started": [], "stopped": [], "rekeyed": ["N"]}
    hosts.wait_for_alarm("N", "link lost")
    eventually(lambda: hosts.state()["objects"]["N"]["rejected"].get("bad_tag"), "the old key to be refused")
    hosts.west.reload()
    hosts.wait_until_well()
    assert hosts.pids() == before
    assert hosts.state()["objects"]["CH"]["proceed"]


def test_an_object_moves_with_no_change_to_the_interlocking_and_two_claims_are_an_alarm(hosts):
    before = hosts.pids()
    hosts.deploy(old='runs = ["N", ', new='runs = ["N", "CH1", ')
    assert hosts.west.reload()["started"] == ["CH1"]
    hosts.wait_for_alarm("CH1", "claimed by two processes")
    assert hosts.pids() == before
    assert hosts.centre.reload().items() >= {"stopped": ["CH1"], "restarted": ["panel"]}.items()
    eventually(lambda: hosts.state()["objects"]["CH1"].get("host") == "west", "the new host to be believed")
    hosts.wait_until_well()


@pytest.mark.rule("L2")
def test_a_stale_bundle_is_a_named_alarm_and_only_affected_processes_restart(hosts):
    before = hosts.pids()
    hosts.deploy(old="1 = {}", new="1 = { max_age_s = 1.5 }")
    assert hosts.west.reload()["restarted"] == ["1"]
    hosts.wait_for_alarm("1", "config mismatch")
    assert set(hosts.centre.reload()["restarted"]) == {"interlocking", "panel", "world"}
    eventually(lambda: hosts.state()["objects"]["1"]["link"] == "up", "the link to return")
    hosts.wait_until_well()
    assert {name for name, pid in hosts.pids().items() if pid != before[name]} == {"1", "interlocking"}


def test_a_faulty_file_is_not_taken_up(hosts):
    before = hosts.pids()
    (hosts.west.bundle / "station.toml").write_text(changed(hosts.text, "speed_kmh = 80", "speed = 80"))
    assert "unknown key 'speed'" in hosts.west.reload()["error"]
    assert hosts.pids() == before


def test_a_command_on_a_host_without_the_panel_says_where_to_go(hosts):
    assert "the panel is on host centre" in blockpost("status", "--state", hosts.west.state).stderr
    refusal = hosts.api.post("faults", json={"target": "N", "fault": "kill"}).json()
    assert "runs on host west" in refusal["reason"]
