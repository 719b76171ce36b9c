"""An object of a line answers to its own station's interlocking."""

import json

import pytest
from typer.testing import CliRunner

from blockpost.ops.cli.main import app
from blockpost.protocol.keys import address


@pytest.mark.parametrize("name", ["B/N", "A/B2"])
def test_its_simulated_device_passes(name):
    result = CliRunner().invoke(app, ["certify", name, "--station", "line", "--json"], catch_exceptions=False)
    assert json.loads(result.stdout)["verdict"] == "pass"


def test_its_node_is_sent_to_that_interlocking(tmp_path):
    where = ["--state", str(tmp_path), "--broker", "mqtt://127.0.0.1:1883", "-o", str(tmp_path / "node.json")]
    assert CliRunner().invoke(app, ["node", "B/N", "--station", "line", *where]).exit_code == 0
    settings = json.loads((tmp_path / "node.json").read_text())
    assert settings["listener_address"] == address("B/interlocking").hex()
    assert settings["mqtt"]["up"].split("/")[3:5] == ["up", "B.interlocking"]
