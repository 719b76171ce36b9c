import csv
import io
import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from blockpost.ops.cli.main import app
from blockpost.topology.load import station_text
from support.live import blockpost
from support.stations import LOOP, changed, pair


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "station.toml").write_text(text)
        return path

    return save


def test_routes_as_json_has_the_published_shape():
    routes = {row["id"]: row for row in json.loads(blockpost("routes", "demo", "--json").stdout)["routes"]}
    assert routes["N-N3"].items() >= {"kind": "train", "entry": "N", "exit": "N3", "overlap": []}.items()
    assert routes["N-N3"]["sections"] == ["NAP", "1-7SP", "9SP", "11SP", "3P"]
    assert routes["N-N3"]["points"]["9"] == "reverse"
    assert routes["N-N3"]["flank"]["5"] == "normal"
    assert "CH-CH3" in routes["N-N3"]["conflicts"]


def test_an_id_stays_text_in_a_table_and_in_a_spreadsheet(saved):
    path = saved(changed(changed(LOOP, '"1SP"', '"=1+1"'), '"2SP"', '"[bold]2"'))
    assert "[bold]2" in blockpost("routes", path).stdout
    rows = list(csv.DictReader(io.StringIO(blockpost("routes", path, "--csv").stdout)))
    assert rows[0]["sections"] == "'=1+1, 1P"


def test_check_gives_the_line_cause_and_remedy_and_status_1(saved):
    path = saved(changed(LOOP, "speed_kmh = 80", "speed = 80"))
    result = blockpost("check", path)
    assert result.returncode == 1
    assert f"{path}:9: unknown key 'speed'" in result.stderr
    assert "Did you mean 'speed_kmh'?" in result.stderr
    assert json.loads(blockpost("check", path, "--json").stdout)["errors"][0]["line"] == 9


@pytest.mark.rule("L11")
def test_check_says_which_lines_are_too_short_for_their_speed(saved):
    assert "approach locking" not in CliRunner().invoke(app, ["check", "loop"]).stdout
    fast = re.sub(r"(?m)^speed_kmh = \d+", "speed_kmh = 250", LOOP)
    said = " ".join(CliRunner().invoke(app, ["check", str(saved(fast))]).stdout.split())
    assert "line W is 600 m long, and approach locking needs 3618 m" in said


def test_check_says_which_devices_are_unsupervised(saved):
    result = blockpost("check", saved(changed(LOOP, "N   = { kind", 'N   = { driver = "sim:?unsupervised=1", kind')))
    assert result.returncode == 0
    assert "N is unsupervised" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("check", "dmeo"), 1, "Did you mean 'demo'?"),
        (("check", "/"), 1, "cannot be read"),
        (("routes", "--json", "--csv"), 2, "not both"),
        (("status",), 1, "no station is running"),
        (("run", "loop", "--state", "/dev/null/state"), 1, "cannot use the state folder"),
    ],
)
def test_a_mistake_gets_a_message_and_never_a_traceback(tmp_path, arguments, status, words):
    result = blockpost(*arguments, env={"XDG_STATE_HOME": str(tmp_path)})
    assert (result.returncode, result.stdout) == (status, "")
    assert words in result.stderr
    assert "Traceback" not in result.stderr


def test_a_line_is_checked_station_by_station(tmp_path):
    (tmp_path / "loop").write_text(station_text("loop") + '\n[options]\ncontrol = "separate"\nhold_s = 2\n')
    (tmp_path / "line.toml").write_text(station_text("line"))
    found = json.loads(CliRunner().invoke(app, ["check", str(tmp_path / "line.toml"), "--json"]).stdout)
    assert [one["control"] for one in found["stations"].values()] == ["route", "route", "separate"]
    assert [caution[:30] for caution in found["cautions"]] == ["at station C, signals are held"]


def test_the_published_schema_of_line_files_is_current():
    published = (Path(__file__).parents[2] / "docs" / "line.schema.json").read_text()
    assert CliRunner().invoke(app, ["schema", "--line"]).stdout == published, "run: blockpost schema --line"


@pytest.mark.rule("R9")
def test_check_names_an_approach_that_is_cut_short_at_a_join(tmp_path):
    (tmp_path / "line.toml").write_text(pair(LOOP, changed(LOOP, '600, section = "WP"', '100, section = "WP"')))
    (caution,) = json.loads(CliRunner().invoke(app, ["check", str(tmp_path / "line.toml"), "--json"]).stdout)[
        "cautions"
    ]
    assert "the approach to B/N reaches beyond B/W" in caution
    assert "long delay" in caution
