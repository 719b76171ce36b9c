"""`blockpost certify` and `blockpost node`, as a user runs them."""

import json
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from nodes.boards import SOURCE, Board, on_the_air
from typer.testing import CliRunner

from blockpost.ops.cli.main import app
from blockpost.ops.errors import UserError
from blockpost.ops.keyring import FORMAT, Master
from blockpost.protocol.keys import config_hash
from blockpost.topology.load import load_station
from support.broker import Broker
from support.devices import SIGNAL, Coupler
from support.live import BLOCKPOST, clean_env
from support.stations import changed


@pytest.fixture(autouse=True)
def no_other_stations(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("BLOCKPOST_URL", raising=False)
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--station", "loop"], catch_exceptions=False)


def outcomes(text):
    return {check["check"]: check["outcome"] for check in json.loads(text)["checks"]}


def test_a_simulated_object_passes_and_each_line_names_its_rules():
    result = command("certify", "1", "--strict")
    assert result.exit_code == 0
    assert "pass         P5        trailed: " in result.stdout
    assert result.stdout.endswith(" passed, 0 failed, 0 not checked.\n")


@pytest.mark.rule("M1")
def test_apparatus_is_certified_too():
    result = CliRunner().invoke(app, ["certify", "aH", "--station", "metro"], catch_exceptions=False)
    assert (result.exit_code, " passed, 0 failed" in result.stdout) == (0, True)


def test_a_part_of_the_checks_never_passes_for_the_whole():
    result = command("certify", "1P", "--only", "train", "--json", "--strict")
    assert (result.exit_code, json.loads(result.stdout)["verdict"]) == (1, "incomplete")
    assert (outcomes(result.stdout)["train"], outcomes(result.stdout)["lease"]) == ("pass", "not checked")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["certify", "N7"], "has no object 'N7'"),
        (["certify", "N", "--only", "leas"], "lease"),
        (["certify", "N", "gpio:?green=4"], "watchdog|no output"),
        (["certify", "1P", "gpio:?track_clear=4", "--unattended"], "was not touched"),
        (["certify", "N", "node:"], "--state DIR or --deploy DIR"),
        (["certify", "N", "node:", "--state", "nowhere"], "holds no secret"),
        (["node", "N", "--deploy", "nowhere"], "cannot read"),
        (["node", "N", "--state", "s", "--broker", "mqtt://me:secret@127.0.0.1"], "must hold no password"),
        (["node", "N", "--state", "s", "-o", "s/secret"], "is not a node's settings"),
        (["node", "N", "--state", "s", "-o", "nowhere/node.json"], "cannot write"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(UserError, match=message):
        command(*arguments)


def test_a_nodes_settings_hold_its_own_key_and_not_the_secret(tmp_path):
    assert 'until N has driver = "node:"' in command("node", "N", "--state", "state").stdout
    text, secret = (tmp_path / "node.json").read_text(), (tmp_path / "state" / "secret").read_text()
    settings = json.loads(text)
    assert stat.S_IMODE((tmp_path / "node.json").stat().st_mode) == 0o600
    assert settings["key"] == Master(FORMAT, secret).key("N", "interlocking").hex()
    assert settings["config_hash"] == config_hash(settings["config"]).hex()
    assert secret not in text


def test_a_broker_that_the_station_or_the_board_would_not_use_is_a_caution():
    said = command("node", "N", "--state", "state", "--broker", "mqtts://localhost").stdout
    assert all(words in said for words in ('transport = "mqtt"', "loopback", "no TLS"))


def test_an_object_that_the_board_cannot_work_is_a_caution():
    said = CliRunner().invoke(app, ["node", "1P", "--state", "state", "--station", "wayside"]).stdout
    assert "will refuse these settings: it has no feed test" in said


@pytest.mark.system
@pytest.mark.rule("L4")
def test_a_node_that_ignores_its_lease_fails_over_a_real_broker(tmp_path):
    flash = tmp_path / "flash"
    flash.mkdir()
    source = (SOURCE / "link.py").read_text()
    (flash / "link.py").write_text(changed(source, "now - age_ms + self._max_age_ms", "now + 3600000"))
    with Broker(tmp_path) as broker:
        where = "--state", "state", "--broker", broker.url
        command("node", "N1", *where)
        with on_the_air(Board(load_station("loop"), json.loads((tmp_path / "node.json").read_text()), flash)):
            result = command("certify", "N1", "node:", *where, "--only", "lease", "--unattended", "--json")
    assert (result.exit_code, outcomes(result.stdout)["opens"], outcomes(result.stdout)["lease"]) == (1, "pass", "fail")


def watchdog_check_of(coupler):
    """The test is the person, and answers by what the coupler's coils are doing."""
    with coupler.work():
        arguments = [BLOCKPOST, "certify", "N1", coupler.url, "--station", "loop", "--only", "watchdog", "--json"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(arguments, text=True, env=clean_env(), **pipes) as process:
            for prompt in (line for line in process.stderr if line.startswith("  > ")):
                print("n" if "show red" in prompt and coupler.fed else "y", file=process.stdin, flush=True)
            printed = process.stdout.read()
        return outcomes(printed)["watchdog"], process.returncode, coupler.fed


@pytest.mark.system
@pytest.mark.rule("L6", "L11")
def test_a_real_devices_own_watchdog_is_tried_by_freezing_its_actor():
    class WithoutWatchdog(Coupler):
        _tripped = False

    with ThreadPoolExecutor() as pool:
        sound, faulty = pool.map(watchdog_check_of, (Coupler(SIGNAL), WithoutWatchdog(SIGNAL)))
    assert (sound, faulty) == (("pass", 0, frozenset()), ("fail", 1, frozenset()))
