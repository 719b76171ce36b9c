"""Points, a signal and a track circuit of a running station, moved to three different drivers."""

import os
import signal
from contextlib import ExitStack

import httpx
import pytest

from blockpost.topology.devices.wires import wires_of
from blockpost.topology.load import station_from_text
from support.broker import Broker, free_port
from support.devices import Coupler, JmriNode, TasmotaBoard
from support.live import blockpost, eventually, running
from support.stations import LOOP, with_timing

pytestmark = pytest.mark.system

SHORT = with_timing(LOOP, clear_s=1.1, cancel_s=0.5, lamp_proving_s=1).replace("= 600", "= 30").replace("= 420", "= 40")
SHORT = (
    SHORT.replace("length_m = 50", "length_m = 15") + "[trains]\nlength_m = 10\nacceleration_ms2 = 3\nbraking_ms2 = 3\n"
)


@pytest.mark.rule("L5", "L6", "L11", "L12")
def test_three_objects_move_to_hardware_a_train_runs_and_each_is_unplugged(tmp_path):
    file, station = tmp_path / "short.toml", station_from_text(SHORT)
    file.write_text(SHORT)
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(tmp_path))
        machine = stack.enter_context(Coupler(wires_of(station, "1"))).work()
        head = stack.enter_context(TasmotaBoard(wires_of(station, "N"), broker)).work()
        rails = stack.enter_context(JmriNode(wires_of(station, "2P"), broker))
        machine.show("detected_normal")
        rails.show("track_clear")
        live = stack.enter_context(running(file, tmp_path / "state", "--no-traffic"))

        def seen(name):
            return live.state()["objects"][name]

        def attach(name, url, http=live.http):
            return http.post("/api/devices", json={"do": "attach", "object": name, "url": url})

        failed = attach("2P", f"modbus://127.0.0.1:{free_port()}/1?track_clear=0")
        assert failed.status_code == 409 and "cannot be reached" in failed.json()["reason"]
        assert (seen("2P")["driver"], seen("2P")["occupied"]) == ("sim:", False)
        operator = {"Authorization": f"Bearer {live.http.get('/api/access').json()['tokens']['operator']}"}
        with httpx.Client(base_url=live.url, headers=operator, trust_env=False) as http:
            assert attach("1", machine.url, http).status_code == 403
        done = live.cli("attach", "1", machine.url)
        assert done.returncode == 0 and "1 is attached to modbus://" in done.stdout, done.stderr
        assert attach("N", head.url).is_success and attach("2P", rails.url).is_success
        assert live.http.post("/api/faults", json={"target": "WP", "fault": "occupied"}).status_code == 403

        for pid in (seen("2P")["pid"], live.state()["interlocking"]["pid"]):
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: live.state()["interlocking"]["pid"] not in (pid, None), "the interlocking to restart")
        live.clear_signal("N-N2", "N")
        assert machine.shown == {"detected_reverse"} and live.world()["points"]["1"]["position"] == "reverse"

        for device, name, unknown in ((machine, "1", "undetected"), (rails, "2P", "unknown"), (head, "N", "dark")):
            eventually(lambda: head.fed and seen("N")["proceed"], "the real lamps to burn")
            device.unplug()
            eventually(lambda: not head.fed and not live.world()["signals"]["N"]["proceed"], f"stop without {name}")
            eventually(lambda: unknown in seen(name).values(), f"{name} to be unknown")  # noqa: B023
            device.plug_in()
            eventually(lambda: not live.state()["alarms"], f"{name} to come back")
            live.clear_signal("N-N2", "N")

        number = live.http.post("/api/trains", json={"do": "send_train", "at": "W"}).json()["note"].split()[-1]
        eventually(lambda: [train["sections"] for train in live.world()["trains"]] == [["2P"]], "the train", 60)
        assert seen("2P")["occupied"] and rails.shown == {"track_clear"} and not head.fed
        eventually(lambda: not live.state()["routes"], "the route to be released")
        assert live.http.post("/api/devices", json={"do": "detach", "object": "1"}).is_success
        assert live.world()["violations"] == []

        assert live.http.post("/api/trains", json={"do": "remove_train", "train": number}).is_success
        lights = stack.enter_context(JmriNode(wires_of(station, "CH"), broker)).work()
        assert attach("CH", lights.url).is_success and seen("CH")["supervised"] is False
        live.clear_signal("CH-CH1", "CH")
        live.process.terminate()
        eventually(lambda: not lights.fed, "a lamp with no watchdog to be put out as the station stops")


def test_check_sim_and_chaos_speak_of_real_devices_and_touch_none(tmp_path):
    file = tmp_path / "servo.toml"
    file.write_text(LOOP.replace("1 = {}", '1 = { driver = "gpio:?servo=12&feedback=none" }'))
    assert "1 is unsupervised" in blockpost("check", file).stdout
    scenario = tmp_path / "look.toml"
    step = 'expect = { believed = "1", position = "normal" }'
    scenario.write_text(f'format = 1\nname = "Look"\nstation = "servo.toml"\n[[step]]\n{step}\n')
    for command in ("sim", "chaos"):
        run = blockpost(command, "--scenario", scenario)
        assert run.returncode == 0 and "No real device is touched: 1 will be simulated" in run.stderr, run.stderr
