"""A station through a real Mosquitto."""

import asyncio
import json
import signal
import subprocess

import aiomqtt
import pytest

from support.broker import Broker, program
from support.live import BLOCKPOST, blockpost, clean_env, eventually, running
from support.stations import YARD, with_timing

pytestmark = pytest.mark.system


@pytest.fixture
def station(tmp_path):
    (path := tmp_path / "yard.toml").write_text(with_timing(YARD, clear_s=1.2))
    return path


def losses(live):
    return [event for event in live.http.get("/api/log").json()["events"] if "link lost" in event["text"]]


def degraded(live):
    return {alarm["text"] for alarm in live.state()["alarms"] if "degraded" in alarm["text"]}


def test_two_stations_of_one_name_share_a_broker_that_restarts(station, tmp_path):
    with Broker(tmp_path) as broker:
        flags = ("--no-traffic", "--transport", "mqtt", "--broker", broker.url)
        with running(station, tmp_path / "one", *flags) as one, running(station, tmp_path / "other", *flags) as other:
            one.clear_signal("M1-M3", "M1")
            assert not other.state()["routes"]
            assert not any(seen["rejected"].get("bad_tag") for seen in other.state()["objects"].values())
            broker.kill()
            eventually(lambda: not one.world()["signals"]["M1"]["proceed"], "the signal to drop")
            eventually(lambda: f"{broker.url} cannot be reached" in one.log.read_text(), "the message")
            broker.start()
            one.clear_signal("M1-M3", "M1")


def test_losing_either_of_two_paths_drops_no_link_and_no_signal(station, tmp_path):
    with (
        Broker(tmp_path) as broker,
        running(station, tmp_path / "state", "--no-traffic", "--transport", "both", "--broker", broker.url) as live,
    ):
        live.clear_signal("M1-M3", "M1")
        eventually(lambda: not degraded(live), "both paths to work")
        before = losses(live)
        broker.send_signal(signal.SIGSTOP)
        eventually(lambda: degraded(live) == {"degraded: path mqtt is down"}, "the alarm")
        broker.send_signal(signal.SIGCONT)
        eventually(lambda: not degraded(live), "both paths to work")
        for name in live.state()["objects"]:
            live.fault(name, "cut", path="zmq")
        eventually(lambda: degraded(live) == {"degraded: path zmq is down"}, "the alarm")
        assert live.world()["signals"]["M1"]["proceed"]
        assert losses(live) == before


def test_tls_and_a_login_are_used_and_a_refused_login_is_said_and_tried_again(station, tmp_path):
    key, certificate, passwords = (tmp_path / name for name in ("key.pem", "certificate.pem", "passwords"))
    make = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=broker",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run([program("openssl"), *make, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    passwords.touch()
    with Broker(tmp_path, f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}") as broker:
        flags = ["--transport", "mqtt", "--broker", f"mqtts://anna@127.0.0.1:{broker.port}", "--broker-ca", certificate]
        command = [BLOCKPOST, "run", station, "--port", "0", "--state", tmp_path / "state", *flags]
        log = tmp_path / "log"
        with log.open("w") as file:
            process = subprocess.Popen(
                command, stdout=file, stderr=file, env=clean_env({"BLOCKPOST_BROKER_PASSWORD": "hunter2"})
            )
        try:
            eventually(lambda: "refuses the login of anna" in log.read_text(), "the message")
            subprocess.run(
                [program("mosquitto_passwd"), "-b", passwords, "anna", "hunter2"], check=True, capture_output=True
            )
            broker.send_signal(signal.SIGHUP)
            eventually(lambda: "\nready " in log.read_text(), "the station to be ready", 60)
        finally:
            process.terminate()
            process.wait()
    assert "hunter2" not in log.read_text()


async def test_the_generated_access_list_keeps_each_host_to_its_own_topics(station, tmp_path):
    network = '[network]\nbroker = "mqtt://127.0.0.1"\ntransport = "mqtt"\n'
    hosts = '[hosts]\ncentre = {}\nwest = { runs = ["M1"] }\neast = { runs = ["M2"] }\n'
    station.write_text(station.read_text() + network + hosts)
    assert blockpost("deploy", station, "-o", tmp_path / "out").returncode == 0
    keys = {host: json.loads((tmp_path / "out" / host / "keys.json").read_text()) for host in ("centre", "west")}
    root, files = f"blockpost/{keys['west']['station']}", tmp_path / "out" / "mosquitto"

    def client(host):
        login = {"username": keys[host]["broker_user"], "password": keys[host]["broker_password"]}
        return aiomqtt.Client("127.0.0.1", broker.port, **login)

    with Broker(tmp_path, f"password_file {files / 'passwords'}\nacl_file {files / 'access'}") as broker:
        async with asyncio.timeout(30), client("centre") as centre, client("west") as west:
            for sender, receiver, leg in ((west, centre, "up"), (centre, west, "down")):
                await receiver.subscribe("#")
                for host in ("east", "west"):
                    await sender.publish(f"{root}/{host}/{leg}/interlocking/x", b"frame")
                assert (await anext(receiver.messages)).topic.value == f"{root}/west/{leg}/interlocking/x"
