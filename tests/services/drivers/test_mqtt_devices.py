"""The ways in which MQTT can pass for proof of something that is not so."""

import signal
import subprocess

import pytest

from blockpost.topology.devices.url import PASSWORD_VARIABLE
from support.broker import Broker, program
from support.devices import POINTS, SIGNAL, TRACK, Board, PlainBoard, TasmotaBoard
from support.live import eventually

pytestmark = pytest.mark.system


@pytest.fixture
def node(broker, stack):
    """It hears everything, and says only what a test has it say."""
    return stack.enter_context(Board(TRACK, broker, "node/state", "#"))


def reached(made):
    eventually(lambda: made.driver.reached, "the driver to connect")
    return made


def test_a_retained_state_is_no_proof(broker, node, bench):
    node.publish("track/sensor/7", "INACTIVE", retain=True)
    eventually(lambda: ("track/sensor/7", "INACTIVE") in node.heard, "the broker to hold it")
    track = reached(bench(f"jmri://127.0.0.1:{broker.port}/7?unsupervised=1", TRACK))
    track.keeps(lambda: track.seen == [None])
    for payload, reading in (("INACTIVE", {"track_clear"}), ("ACTIVE", set()), ("UNKNOWN", None)):
        node.publish("track/sensor/7", payload, retain=True)
        track.reads(reading)


@pytest.mark.rule("P1")
def test_our_own_echo_is_no_detection_and_no_command_is_retained(broker, node, bench, stack):
    points = reached(bench(f"jmri://127.0.0.1:{broker.port}/7?unsupervised=1", POINTS))
    node.publish("track/turnout/7", "CLOSED")
    points.reads({"detected_normal"})
    points.feed("motor_reverse")
    points.reads(set())
    points.keeps(lambda: points.seen[-1] == set())
    assert node.heard.count(("track/turnout/7", "THROWN")) == 1
    latecomer = stack.enter_context(Board(TRACK, broker, "late", "track/#"))
    for payload, reading in (("THROWN", {"detected_reverse"}), ("INCONSISTENT", set())):
        node.publish("track/turnout/7", payload)
        points.reads(reading)
    eventually(lambda: len(latecomer.heard) >= 2, "the reports")
    assert [payload for _, payload in latecomer.heard] == ["THROWN", "INCONSISTENT"]


@pytest.mark.rule("L5", "L9")
def test_it_notices_a_frozen_broker_and_subscribes_again_to_a_new_one(broker, bench, stack):
    rails = stack.enter_context(PlainBoard(TRACK, broker))
    rails.show("track_clear")
    track = bench(rails.url, TRACK)
    track.reads({"track_clear"})
    broker.send_signal(signal.SIGSTOP)
    track.reads(None)
    broker.kill()
    broker.start()
    track.reads({"track_clear"})
    rails.show()
    track.reads(set())


def test_a_heartbeat_must_go_on_and_a_value_can_be_in_json(broker, node, bench):
    wire = "track_clear=box/in&track_clear.field=input.state&on=true&off=false"
    track = bench(f"mqtt://127.0.0.1:{broker.port}?{wire}&alive=box/beat&alive_s=0.6", TRACK)

    def beat():
        node.publish("box/beat", "17")
        node.publish("box/in", '{"input": {"state": true}}')
        return track.seen[-1] == {"track_clear"}

    eventually(beat, "the track to clear")
    track.troubled("silent on box/beat")
    track.reads(None)


def test_tasmota_is_set_to_fail_safe_or_else_is_not_used(broker, bench, stack):
    board = stack.enter_context(TasmotaBoard(SIGNAL, broker))
    board.locked = ("PulseTime2",)
    head = bench(board.url, SIGNAL)
    head.troubled("did not take PulseTime2 5")
    assert not any(payload == "ON" for _, payload in board.heard)
    board.locked = ()
    reached(head)
    assert board.settings.items() >= {"PowerOnState": 0, "PulseTime1": 5, "PulseTime2": 5, "SetOption114": 1}.items()


def test_the_password_comes_from_the_environment(tmp_path, bench, stack, monkeypatch):
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "hut", "sesame"], check=True)
    broker = stack.enter_context(Broker(tmp_path, f"password_file {tmp_path / 'users'}"))
    track = bench(f"jmri://hut@127.0.0.1:{broker.port}/7?unsupervised=1", TRACK)
    track.troubled("refuses the login of hut")
    monkeypatch.setenv(PASSWORD_VARIABLE, "sesame")
    reached(track)
