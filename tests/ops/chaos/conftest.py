import pytest

from blockpost.ops.chaos.campaign import simulate_scenario
from blockpost.ops.chaos.scenario.file import scenario_from_text


@pytest.fixture
def play(tmp_path):
    """Runs steps, written as the inline tables of a scenario file, on the text of a station."""

    def play(station, steps, top=""):
        (tmp_path / "station.toml").write_text(station)
        lines = "".join(f"{{ {line.strip()} }},\n" for line in steps.strip().splitlines())
        text = f'format = 1\nstation = "station.toml"\n{top}\nstep = [\n{lines}]\n'
        return simulate_scenario(scenario_from_text(text, str(tmp_path / "scenario.toml")))

    return play
