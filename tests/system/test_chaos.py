"""`blockpost chaos`, as a user runs it."""

import json
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support.broker import Broker
from support.live import BLOCKPOST, blockpost, clean_env, eventually
from support.stations import LOOP, with_timing

pytestmark = pytest.mark.system

QUICK = with_timing(LOOP, clear_s=1.5) + '\n[cabinets.east]\nruns = ["CH", "EP", "2", "2SP", "2P", "N1", "N2"]\n'
HEADING = 'format = 1\nstation = "quick.toml"\n'

SURVIVING = """
[[step]]
fault = "cut"
target = "N"
expect = { believed = "N", link = "down" }
within_s = 20

[[step]]
fault = "clock_offset"
target = "interlocking"
for_s = 2
expect = { believed = "interlocking", link = "down" }
within_s = 20

# The cut outlasts the restart.
[[step]]
when = { believed = "CH", link = "up" }
expect = { believed = "N", link = "down" }
within_s = 20

[[step]]
fault = "none"
target = "N"
expect = { believed = "N", link = "up" }
within_s = 20

# The whole cabinet goes.
[[step]]
fault = "freeze"
target = "CH"
expect = { believed = "EP", link = "down" }
within_s = 20

[[step]]
expect = { physical = "CH", proceed = true }
within_s = 0.1
"""

FROZEN = '[[step]]\nfault = "freeze"\ntarget = "N"\n[[step]]\nat_s = 600\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK)
    (tmp_path / "states").mkdir()
    return tmp_path


def chaos(folder, *arguments):
    return blockpost("chaos", *arguments, cwd=folder, env={"TMPDIR": str(folder / "states")})


def processes(folder):
    """The state of each that has this test's TMPDIR. One that has ended has no environment."""
    states = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"TMPDIR={folder / 'states'}".encode() in (process / "environ").read_bytes().split(b"\0"):
                states.append((process / "stat").read_text().rpartition(")")[2].split()[0])
    return states


@pytest.mark.rule("L9")
def test_a_scenario_that_fails_is_reported_and_can_be_replayed(folder):
    (folder / "s.toml").write_text(HEADING + SURVIVING)
    done = chaos(folder, "--scenario", "s.toml", "--json", "--report", "r.html", "--junit", "r.xml")
    total = json.loads(done.stdout)
    assert done.returncode == 1
    assert "physical = 'CH', proceed = true did not come" in total["failures"][0]["text"], done.stderr
    assert (total["faults"], total["simulator_only"]) == ({"cut": 1, "freeze": 1, "kill": 1}, {"clock_offset": 1})
    for told in (done.stderr, (folder / "r.html").read_text(), (folder / "r.xml").read_text()):
        assert "clock_offset (1) is replaced by kill" in told
    assert ElementTree.parse(folder / "r.xml").getroot().get("failures") == "1"
    eventually(lambda: not processes(folder), "every process to end")
    (kept,) = map(Path, total["state_folders"])
    assert "ended: Killed" in (kept / "station.log").read_text()
    assert blockpost("replay", kept).returncode == 0
    assert blockpost("sim", "--scenario", kept / "scenario.toml").returncode == 0


def test_a_seed_runs_over_a_broker_and_leaves_nothing(folder):
    with Broker(folder, f"allow_anonymous true\nlog_dest file {folder / 'broker.log'}") as broker:
        done = chaos(folder, "quick.toml", "--for", "2", "--json", "--transport", "mqtt", "--broker", broker.url)
    assert done.returncode == 0, done.stderr
    total = json.loads(done.stdout)
    assert (total["runs"], total["violations"], total["stalls"], total["runs_recovered"]) == (1, [], [], 0)
    assert any("not ruled out" in remark for remark in total["remarks"])
    assert "New client connected" in (folder / "broker.log").read_text()
    assert list((folder / "states").iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda number: number.name)
def test_no_process_outlives_it_even_if_frozen(folder, number):
    (folder / "s.toml").write_text(HEADING + FROZEN)
    command = [BLOCKPOST, "chaos", "--scenario", "s.toml", "--junit", "r.xml"]
    environment = clean_env({"TMPDIR": str(folder / "states")})

    def heed_ctrl_c():  # A shell's background job is started with it ignored.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, cwd=folder, env=environment, preexec_fn=heed_ctrl_c) as process:
        try:
            eventually(lambda: "T" in processes(folder), "a process to be frozen", 90)
        finally:
            process.send_signal(number)
    eventually(lambda: not processes(folder), "every process to end")
    if number == signal.SIGINT:
        assert process.returncode == 130
        assert "interrupted by SIGINT" in (folder / "r.xml").read_text()


def test_a_station_that_cannot_start_says_why(folder):
    done = chaos(folder, "quick.toml", "--transport", "mqtt")
    assert done.returncode == 1
    assert done.stderr.endswith("did not start: MQTT needs a broker; give --broker mqtt://HOST:PORT\n")
    assert list((folder / "states").iterdir()) == []
