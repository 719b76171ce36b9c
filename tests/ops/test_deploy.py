import json
import re
import subprocess

import pytest

from support.broker import program
from support.live import blockpost
from support.stations import LOOP, changed

THREE_HOSTS = (
    LOOP
    + """
[network]
broker = "mqtt://127.0.0.1:1883"
[hosts.centre]
address = "127.0.0.1"
[hosts.west]
runs = ["N", "1"]
[hosts.east]
runs = ["CH"]
"""
)


@pytest.fixture
def deploy(tmp_path):
    def run(text=THREE_HOSTS, *flags):
        (tmp_path / "station.toml").write_text(text)
        return blockpost("deploy", tmp_path / "station.toml", "-o", tmp_path / "out", "--json", *flags)

    return run


def keys(tmp_path, host):
    return json.loads((tmp_path / "out" / host / "keys.json").read_text())


def changed_bundles(result):
    return {name for name, bundle in json.loads(result.stdout)["bundles"].items() if bundle["changed"]}


def test_a_host_gets_only_its_own_keys_and_nobody_else_can_read_them(deploy, tmp_path):
    result = deploy()
    west, centre = keys(tmp_path, "west"), keys(tmp_path, "centre")
    assert west["links"] == {name: centre["links"][name] for name in ("N", "1")}
    assert west["token"] is None
    master = json.loads((tmp_path / "out" / "master.json").read_text())["secret"]
    for path in (path for path in (tmp_path / "out").glob("*/*")):
        text = path.read_text()
        assert master not in text
        if west["broker_password"] in text or west["links"]["N"]["interlocking"] in text:
            assert (path.name, path.stat().st_mode & 0o777) == ("keys.json", 0o600)
    assert not re.search(r"[0-9a-f]{64}", result.stdout + result.stderr)


def test_deploying_again_keeps_the_keys_and_a_new_key_changes_just_two_bundles(deploy, tmp_path):
    deploy()
    before = keys(tmp_path, "west")["links"]
    assert changed_bundles(deploy()) == set()
    assert changed_bundles(deploy(THREE_HOSTS, "--new-key", "N")) == {"west", "centre"}
    after = keys(tmp_path, "west")["links"]
    assert after["1"] == before["1"]
    assert not set(after["N"].values()) & set(before["N"].values())


def test_bundles_are_not_given_new_keys_by_accident(deploy, tmp_path):
    deploy()
    before = keys(tmp_path, "west")
    (tmp_path / "out" / "master.json").unlink()
    result = deploy()
    assert (result.returncode, keys(tmp_path, "west")) == (1, before)
    assert "master.json is missing" in result.stderr


@pytest.mark.parametrize("name", ["Loop", "Разъезд", "100%n \\\\ $(x) ; 'q'"])
def test_the_units_pass_systemds_checks_whatever_the_station_is_called(deploy, tmp_path, name):
    deploy(changed(THREE_HOSTS, '"Loop"', f'"{name}"'))
    [unit] = (tmp_path / "out" / "west").glob("*.service")
    verified = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, verified.stderr) == (0, "")
    exposure = [program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit]
    assert subprocess.run(exposure, capture_output=True).returncode == 0
    assert "%n" not in unit.read_text().replace("%%", "")
    assert subprocess.run(["sh", "-n", unit.with_name("install.sh")]).returncode == 0


@pytest.mark.parametrize(
    ("station", "flags", "words"),
    [
        ("station.toml", ("--host", "west"), "run `blockpost deploy"),
        ("out/west/station.toml", ("--host", "east"), "holds the keys of host 'west'"),
        ("out/west/station.toml", ("--host", "wets"), "Did you mean 'west'?"),
        ("out/east/station.toml", ("--host", "east"), "chmod 600"),
        ("loop", ("--transport", "mqtt"), "needs a broker"),
        ("loop", ("--transport", "mqtt", "--broker", "mqtt://me:hunter2@127.0.0.1"), "no password"),
    ],
)
def test_a_host_that_cannot_run_says_why(deploy, tmp_path, station, flags, words):
    deploy()
    (tmp_path / "out" / "east" / "keys.json").chmod(0o644)
    result = blockpost("run", station, *flags, "--port", 0, "--state", "state", cwd=tmp_path)
    assert result.returncode == 1
    assert words in result.stderr
    assert "hunter2" not in result.stderr
