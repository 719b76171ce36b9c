"""Real processes and sockets. How long a signal takes to drop is tested in virtual time."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest

from support.live import TOKEN, blockpost, eventually, running
from support.stations import LOOP, imported, with_timing

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def quick_loop(tmp_path_factory):
    path = tmp_path_factory.mktemp("station") / "loop.toml"
    path.write_text(with_timing(LOOP, clear_s=1.2, cancel_s=0.2, throw_s=0.3))
    return path


@pytest.fixture(scope="module")
def live(quick_loop, tmp_path_factory):
    with running(quick_loop, tmp_path_factory.mktemp("run") / "state", "--no-traffic") as station:
        yield station


def pid_of(live, name):
    state = live.state()
    return (state["interlocking"] if name == "interlocking" else state["objects"][name])["pid"]


def all_up(live):
    state = live.state()
    return state["interlocking"]["link"] == "up" and all(seen["link"] == "up" for seen in state["objects"].values())


def living_in_session(leader):
    stats = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            stats.append(path.read_text().rpartition(")")[2].split())
        except OSError:
            continue
    return [stat for stat in stats if int(stat[3]) == leader and stat[0] != "Z"]


def test_every_object_has_a_process_of_its_own(live):
    state = live.state()
    pids = {seen["pid"] for seen in state["objects"].values()} | {state["interlocking"]["pid"], live.process.pid}
    assert len(pids) == len(state["objects"]) + 2 == 16
    maps = Path(f"/proc/{pid_of(live, 'N')}/maps").read_text()
    assert "zmq" in maps
    assert "pydantic" not in maps


@pytest.mark.rule("L4", "L6", "L9", "L10", "R7")
@pytest.mark.parametrize(
    ("name", "how"),
    [
        *((name, how) for name in ("N", "1P", "1", "interlocking") for how in ("SIGKILL", "SIGSTOP")),
        ("N", "cut_up"),
        ("1P", "cut_down"),
    ],
)
def test_a_failure_puts_the_signal_to_stop_and_it_stays_there_with_the_route_locked(live, name, how):
    live.clear_signal("N-N1", "N")
    pid = pid_of(live, name)
    if how.startswith("SIG"):
        os.kill(pid, getattr(signal, how))
    else:
        live.fault(name, how)
    eventually(lambda: not live.world()["signals"]["N"]["proceed"], "the signal to drop")
    if how == "SIGSTOP":
        os.kill(pid, signal.SIGCONT)
    elif how == "SIGKILL":
        eventually(lambda: pid_of(live, name) != pid, "a new process")
    else:
        live.fault(name, "none")
    eventually(lambda: all_up(live) and not live.state()["objects"]["1P"]["occupied"], "the station to recover")
    assert live.state()["routes"]["N-N1"]["state"] == "locked"
    assert not live.world()["signals"]["N"]["proceed"]


def test_the_supervisor_replaces_a_process_that_stays_frozen(live):
    pid = pid_of(live, "EP")
    os.kill(pid, signal.SIGSTOP)
    eventually(lambda: pid_of(live, "EP") != pid and all_up(live), "a new process")
    assert "has done nothing" in live.log.read_text()


def test_the_state_is_still_served_while_the_interlocking_is_gone(live):
    live.fault("interlocking", "kill", for_s=60)
    eventually(lambda: live.state()["interlocking"]["link"] == "down", "the link to go")
    assert live.state()["objects"]["2P"]["occupied"]
    assert not live.command("set_route", route="N1-E")["accepted"]
    live.http.post("/api/faults", json={"target": "interlocking", "fault": "none"})
    eventually(lambda: all_up(live) and not live.state()["objects"]["2SP"]["occupied"], "the station to recover")


def test_the_command_line_works_the_station(live):
    eventually(lambda: live.cli("points", "2", "reverse").returncode == 0, "the throw to be accepted")
    eventually(lambda: live.cli("route", "set", "CH", "CH2").returncode == 0, "the route to be accepted")
    refused = live.cli("points", "2", "normal")
    assert refused.returncode == 1
    assert "P2: points 2 are locked by route CH-CH2" in refused.stderr
    assert live.cli("fault", "2P", "occupied").returncode == 0
    assert "occupied, locked" in live.cli("status").stdout
    assert live.cli("route", "release", "CH-CH2", "--reason", "drill").returncode == 2
    assert live.cli("route", "release", "CH-CH2", "--reason", "drill", "--yes").returncode == 0
    assert "reason: drill" in live.cli("log").stdout
    by_address = blockpost("status", "--json", env={"BLOCKPOST_URL": live.url, "BLOCKPOST_TOKEN": TOKEN})
    assert json.loads(by_address.stdout)["routes"]["CH-CH2"]["state"] == "releasing"


def test_garbage_on_a_link_port_is_counted(live):
    port = int(json.loads((live.folder / "run.json").read_text())["links"]["interlocking"].rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port)) as stranger:
        stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
    eventually(lambda: live.state()["interlocking"]["rejected"].get("garbage"), "the count")


@pytest.mark.rule("L10")
def test_a_port_or_a_state_folder_in_use_is_one_clear_line(live, tmp_path):
    port = live.url.rpartition(":")[2]
    for flags, words in (
        (("--port", port, "--state", tmp_path), "is in use"),
        (("--port", 0, "--state", live.folder), "another run"),
    ):
        result = blockpost("run", "loop", *flags)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert words in result.stderr


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_process_is_left_behind(quick_loop, tmp_path, ending):
    with running(quick_loop, tmp_path / "state", "--log-format", "json") as station:
        leader = station.process.pid
        os.kill(pid_of(station, "N"), signal.SIGSTOP)
        assert len(living_in_session(leader)) > 16
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if ending == "SIGINT" else os.kill)(leader, getattr(signal, ending))
        assert station.process.wait(30) == (-9 if ending == "SIGKILL" else 0)
        eventually(lambda: not living_in_session(leader), "every process to end")
    assert all("event" in json.loads(line) for line in station.log.read_text().splitlines())


@pytest.mark.rule("L10")
def test_a_new_run_takes_up_the_locks_in_its_state_folder(quick_loop, tmp_path):
    with running(quick_loop, tmp_path / "state", "--no-traffic") as station:
        station.clear_signal("N-N2", "N")
        station.process.kill()
    assert "route locked" in blockpost("log", "--state", tmp_path / "state").stdout
    with running(quick_loop, tmp_path / "state", "--no-traffic") as station:
        assert station.state()["routes"]["N-N2"]["signal"] == "stop"
        assert station.state()["objects"]["1"].items() >= {"position": "reverse", "locked": True}.items()


@pytest.mark.parametrize("name", ["demo", "drain"])
def test_a_station_is_alive_from_the_start(name, tmp_path):
    if name == "drain":
        (name := tmp_path / "drain.toml").write_text(imported("ts2/drain.json").text)
    with running(name, tmp_path / "state") as station:
        eventually(lambda: any(train["speed_kmh"] for train in station.world()["trains"]), "a train to move")
        eventually(lambda: station.state()["routes"], "a route to be set")
        assert station.world()["violations"] == []
