import json

import pytest
import typer
from typer.testing import CliRunner

from blockpost.ops.cli.importing import import_
from blockpost.topology.load import load_station
from blockpost.topology.problems import StationError


@pytest.fixture
def output(tmp_path):
    return tmp_path / "station.toml"


@pytest.fixture
def run(terminus):
    app = typer.Typer()
    app.command()(import_)
    source = str(terminus.save())
    return lambda to, *more: CliRunner().invoke(app, [source, "-o", str(to), *more], catch_exceptions=False)


def test_it_writes_a_station_and_says_what_it_did(run, output):
    printed = run(output).stdout
    assert "10-14" in load_station(output).routes
    assert "Found 3 of the source's 3 routes" in printed
    assert {path.name for path in output.parent.iterdir()} == {"sketch.json", "station.toml"}


def test_json_is_one_document(run, output):
    report = json.loads(run(output, "--json").stdout)
    assert (report["counts"]["points"], report["source_routes"]["found"]["2"]) == (4, ["10-15"])


def test_an_empty_or_identical_file_is_written_over(run, output):
    output.touch()
    assert [run(output).stdout[:5] for _ in range(2)] == ["Wrote", "Wrote"]


def test_a_different_file_is_kept_unless_forced(run, output):
    output.write_text("mine")
    with pytest.raises(StationError, match="--force"):
        run(output)
    assert output.read_text() == "mine"
    assert run(output, "--force").stdout.startswith("Replaced")
    assert load_station(output).plan.name == "Sketch"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("sketch.json", "being imported"), (".", "not an ordinary file"), ("no/such.toml", "cannot be written")],
)
def test_an_impossible_output_is_refused_even_if_forced(run, tmp_path, name, cause):
    with pytest.raises(StationError, match=cause):
        run(tmp_path / name, "--force")
