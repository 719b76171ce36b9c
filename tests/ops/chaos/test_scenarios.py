import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from blockpost.ops.chaos.campaign import simulate_scenario
from blockpost.ops.chaos.scenario.file import bundled_scenarios, load_scenario, scenario_from_text
from blockpost.ops.chaos.scenario.runner import run_scenario
from blockpost.ops.chaos.simulated import Simulated
from blockpost.topology.problems import StationError
from support.stations import LOOP

SAVED = sorted((Path(__file__).parent / "regressions").glob("*.toml"))
REGRESSIONS = [pytest.param(path, marks=pytest.mark.long) for path in SAVED]
HEADING = 'format = 1\nstation = "loop"\n[[step]]\n'
CLEAR_N = 'do = "set_route", route = "N-N1", expect = { physical = "N", proceed = true }\n'
RULES = {
    "mode-turnback": pytest.mark.rule("M8"),
    "mode-depot": pytest.mark.rule("M9"),
    "mode-stable-and-exchange": pytest.mark.rule("M9"),
    "mode-zone": pytest.mark.rule("M10"),
}


def marked(name):
    return pytest.param(name, marks=RULES.get(name, ()))


def test_routes_in_the_wrong_order_fail_the_run(play):
    run = play(LOOP, f'{CLEAR_N}order = ["N-N2"]')
    assert "the order of routes was to be N-N2; found N-N1" in run.failures[0].text


@pytest.mark.parametrize("source", [*map(marked, bundled_scenarios()), *REGRESSIONS], ids=lambda at: Path(at).stem)
def test_the_scenario_passes(source):
    run = simulate_scenario(load_scenario(source))
    assert run.findings == []
    assert run.steps


@pytest.mark.parametrize(
    ("steps", "says"),
    [
        ('expect = { physical = "N", proceed = true }', "line 5: physical = 'N', proceed = true did not come within 1"),
        ('do = "cancel_route", route = "N-N1"', "cancel_route was refused: route N-N1 is not set"),
        ('do = "set_route", route = "N-N1", refused = true', "was accepted, and should have been refused"),
        (CLEAR_N + 'do = "set_route", route = "N-N2", refused = "P5"', "was refused, but not for P5: R4"),
        (
            CLEAR_N + 'fault = "cut", target = "N", expect = { physical = "N", proceed = true }, hold_s = 5',
            "s of 5; found proceed = false",
        ),
        ('expect = { believed = "N", alarm = true }', "found alarm = ()"),
        ("expect = { trains_completed = { at_least = 1 } }", "found trains_completed = 0"),
        ('expect = { train = "any", speed_kmh = 0 }', "found no train"),
    ],
)
def test_an_unmet_expectation_fails_the_run_and_says_what_was_found(play, steps, says):
    (failure,) = play(LOOP, steps).failures
    assert says in failure.text


@pytest.mark.parametrize(
    ("text", "line", "says"),
    [
        ('station = "loop"\nfor_s = 1', 1, "format = 1"),
        ("format = 1\nfor_s = 1", 1, "no station is named"),
        ('format = 1\nstation = "lop"\nfor_s = 1', 2, "its station cannot be used"),
        ('format = 1\nstation = "loop"', 1, "does nothing"),
        ('format = 1\nstation = "loop"\nstep = 3', 3, "must be a list of tables"),
        (HEADING + "at_s = ", 4, "not valid TOML"),
        (HEADING + "at_s = nan", 4, "at_s must be seconds"),
        (HEADING + "afer_s = 1", 4, "Did you mean 'after_s'?"),
        (HEADING + "within_s = 1", 4, "means nothing without expect"),
        (HEADING + 'do = "set_rout"', 4, "Did you mean 'set_route'?"),
        (HEADING + 'do = "set_route"\nroute = "N-N3"', 5, "unknown route 'N-N3'"),
        (HEADING + 'do = "throw_points"\npoints = 1\nto = "normal"', 3, "Ids go in quotes"),
        (HEADING + 'do = "reset_points"\npoints = "1"', 3, "needs a reason"),
        (HEADING + 'do = "set_route"\nfault = "cut"', 3, "Make two steps"),
        (HEADING + 'fault = "cut"', 3, "has no target"),
        (HEADING + 'fault = "trailed"\ntarget = "N"', 4, "unknown fault 'trailed'"),
        (HEADING + 'fault = "partition"\ntarget = ["N", "X"]', 5, "unknown target 'X'"),
        (HEADING + 'fault = "drop"\ntarget = "N"\namount = 5', 3, "from 0.001 to 1"),
        (HEADING + 'expect = { physical = "N" }', 4, "one subject and what it must be"),
        (HEADING + 'expect = { physical = "N", proced = true }', 4, "Did you mean 'proceed'?"),
        (HEADING + 'when = { train = "any", distance_m = { under = 3 } }', 4, "at_least, at_most"),
    ],
)
def test_a_mistake_is_given_with_its_line_and_remedy(text, line, says):
    with pytest.raises(StationError) as caught:
        scenario_from_text(text)
    assert [problem.line for problem in caught.value.problems] == [line]
    assert says in str(caught.value)


def test_every_mistake_is_listed_at_once():
    with pytest.raises(StationError) as caught:
        scenario_from_text(f'{HEADING}do = "fly"\n[[step]]\nfault = "cut"\ntarget = "Z"')
    assert [problem.line for problem in caught.value.problems] == [4, 7]


def test_a_backend_that_cannot_reach_inside_a_process_kills_it_or_does_without():
    text = f'{HEADING}fault = "clock_offset"\ntarget = "N"\n[[step]]\nfault = "clock_drift"\ntarget = "N"'
    scenario = replace(scenario_from_text(text), for_s=1)
    backend = Simulated(scenario.station, 0, traffic=False)
    backend.inner_faults = ()
    assert run_scenario(backend, scenario).faults == {"kill": 1}


def test_the_manual_s_example_runs():
    manual = (Path(__file__).parents[3] / "docs" / "scenarios.md").read_text()
    example = manual.split("```toml\n")[1].split("```")[0]
    run = simulate_scenario(scenario_from_text(example))
    assert run.findings == []
    assert len(run.steps) == sum("do" in step or "fault" in step for step in tomllib.loads(example)["step"])
