import plans
import pytest
import typer
from typer.testing import CliRunner

from blockpost.ops.cli.draw import draw
from blockpost.topology.load import load_station, station_text
from blockpost.topology.problems import StationError
from blockpost.topology.schematic.svg import draw_svg


def run(*arguments):
    app = typer.Typer()
    app.command()(draw)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def test_it_draws_demo_to_standard_output_by_default():
    assert run().stdout == draw_svg(load_station("demo"))


def test_auto_ignores_the_coordinates(tmp_path):
    station, output = tmp_path / "station.toml", tmp_path / "plan.svg"
    station.write_text(station_text("loop") + plans.drawing({"W": (0, 0), "E": (900, 200)}))
    assert run(station, "-o", output).exit_code == 0
    assert output.read_text() != draw_svg(load_station("loop"))
    assert run(station, "-o", output, "--auto").exit_code == 0
    assert output.read_text() == draw_svg(load_station("loop"))
    assert sorted(tmp_path.iterdir()) == [output, station]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none/plan.svg", "No such file"), (".", "Is a directory"), ("station.toml", "it is the station file")],
)
def test_an_unwritable_output_is_one_line(tmp_path, name, cause):
    station = tmp_path / "station.toml"
    station.write_text(station_text("loop"))
    result = run(station, "-o", tmp_path / name)
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1
    assert line.startswith("Cannot write") and cause in line
    assert station.read_text() == station_text("loop")


def test_a_bad_station_leaves_the_old_picture(tmp_path):
    output = tmp_path / "plan.svg"
    output.write_text("old")
    with pytest.raises(StationError):
        run(tmp_path / "missing.toml", "-o", output)
    assert output.read_text() == "old"
