"""A running station whose signal, points and track circuit are nodes, under real MicroPython on a real broker."""

import json
from contextlib import ExitStack

import pytest
from nodes.boards import Board, on_the_air

from blockpost.topology.load import station_from_text
from support.broker import Broker
from support.live import blockpost, eventually, running
from support.stations import LOOP, with_timing

pytestmark = pytest.mark.system

AS_NODE = 'driver = "node:", transport = "mqtt"'


def with_nodes(broker_url):
    text = with_timing(LOOP, clear_s=1.1, throw_s=1).replace("= 600", "= 30").replace("= 420", "= 40")
    text = text.replace("length_m = 50", "length_m = 15").replace("1 = {}", f"1 = {{ {AS_NODE} }}")
    text = text.replace('{ kind = "home", towards = "1SP"', f'{{ {AS_NODE}, kind = "home", towards = "1SP"')
    text += f"[sections]\n2P = {{ {AS_NODE} }}\n"
    return f'{text}[trains]\nlength_m = 10\nacceleration_ms2 = 3\nbraking_ms2 = 3\n[network]\nbroker = "{broker_url}"\n'


@pytest.mark.rule("L4", "L5", "L6")
def test_a_simulated_train_runs_over_three_nodes_and_a_silent_one_puts_the_signal_to_stop(tmp_path):
    with ExitStack() as stack:
        text = with_nodes(stack.enter_context(Broker(tmp_path)).url)
        file, state, station, boards = tmp_path / "nodes.toml", tmp_path / "state", station_from_text(text), {}
        file.write_text(text)
        assert set(station.plan.nodes) == {"N", "1", "2P"}
        for name in station.plan.nodes:
            settings = tmp_path / f"{name}.json"
            assert blockpost("node", name, "--station", file, "--state", state, "-o", settings).returncode == 0
            boards[name] = Board(station, json.loads(settings.read_text()), tmp_path / name)
        live = stack.enter_context(running(file, state, "--no-traffic"))
        assert [live.state()["objects"][name]["link"] for name in boards] == ["down"] * 3
        assert live.http.post("/api/faults", json={"target": "WP", "fault": "occupied"}).status_code == 403
        for board in boards.values():
            stack.enter_context(on_the_air(board))

        live.clear_signal("N-N2", "N")
        assert boards["N"].device.proceed and boards["1"].device.lie == "reverse"
        assert live.world()["points"]["1"]["position"] == "reverse"
        boards["2P"].network = "down"
        eventually(lambda: not boards["N"].device.proceed and not live.world()["signals"]["N"]["proceed"], "stop")
        boards["2P"].network = ""
        eventually(lambda: not live.state()["alarms"], "the node to come back")
        live.clear_signal("N-N2", "N")

        assert live.http.post("/api/trains", json={"do": "send_train", "at": "W"}).is_success
        eventually(lambda: [train["sections"] for train in live.world()["trains"]] == [["2P"]], "the train", 60)
        eventually(lambda: not live.state()["routes"], "the route to be released")
        assert live.state()["objects"]["2P"]["occupied"] and live.world()["violations"] == []


def test_a_deployed_broker_knows_a_nodes_login_and_keeps_it_to_its_own_topics(tmp_path):
    file, folder = tmp_path / "nodes.toml", tmp_path / "deployed"
    file.write_text(with_nodes("mqtt://broker.example"))
    assert blockpost("deploy", file, "-o", folder).returncode == 0
    assert blockpost("node", "N", "--station", file, "--deploy", folder, "-o", tmp_path / "N.json").returncode == 0
    mqtt = json.loads((tmp_path / "N.json").read_text())["mqtt"]
    branch = mqtt["up"].partition("/up/")[0]
    rules = f"user {mqtt['user']}\ntopic write {branch}/up/#\ntopic read {branch}/down/#\n"
    assert rules.strip() in map(str.strip, (folder / "mosquitto" / "access").read_text().split("\n\n"))
    assert f"\n{mqtt['user']}:" in (folder / "mosquitto" / "passwords").read_text()
