import json
import os
import subprocess
import sys
from dataclasses import asdict

import pytest
from typer.testing import CliRunner

from blockpost.ops.chaos.campaign import simulate_scenario, simulate_seed
from blockpost.ops.chaos.results import Finding
from blockpost.ops.chaos.scenario.file import load_scenario, scenario_from_text
from blockpost.ops.chaos.scenario.shrink import scenario_of, scenario_text
from blockpost.ops.chaos.simulated import Simulated
from blockpost.ops.chaos.storm import run_storm
from blockpost.ops.cli.main import app
from blockpost.protocol.commands import Fault
from blockpost.protocol.frame import timestamp
from blockpost.services.field.signal import SignalLogic
from blockpost.services.interlocking import conditions
from blockpost.topology.load import load_station, station_from_text
from support.stations import LOOP, OVAL, THROAT, imported, with_timing

QUICK = {"cancel_train_s": 60, "emergency_release_s": 60}
"""A run lasts until it has recovered, and most of that is waiting for these."""
CLEAR_N = 'do = "set_route", route = "N-N1", expect = { physical = "N", proceed = true }\n'


@pytest.mark.rule("L6", "L9")
@pytest.mark.parametrize(
    ("station", "seed", "for_s"),
    [
        pytest.param(lambda: load_station("loop"), 1, 600, id="loop-1"),
        pytest.param(lambda: load_station("loop"), 5, 600, id="loop-5"),
        pytest.param(lambda: station_from_text(with_timing(THROAT, **QUICK)), 1, 300, id="throat"),
        pytest.param(lambda: load_station("demo"), 1, 150, id="demo"),
        pytest.param(lambda: imported("ts2/drain.json").station, 1, 150, id="drain"),
    ],
)
@pytest.mark.long
def test_a_storm_finds_nothing_and_trains_complete(station, seed, for_s):
    run = simulate_seed(station(), seed, for_s)
    assert run.findings == []
    assert run.trains_completed and run.faults and run.seconds >= for_s
    assert all(stop.after_s <= 2.5 for stop in run.stops)
    assert {"fault", "aspect", "route", "train", "phase"} <= {entry.kind for entry in run.timeline}
    json.dumps(asdict(run))


def test_a_closed_circuit_with_no_way_in_has_not_stalled():
    assert simulate_seed(station_from_text(OVAL), 1, 60).findings == []


def test_the_digest_depends_on_the_seeds_and_on_neither_hashing_nor_cores():
    def start(hash_seed, jobs):
        command = [sys.executable, "-c", "from blockpost.ops.cli.main import main; main()", "sim", "loop", "--json"]
        command += ["--seeds", "3..4", "--for", "40", "--jobs", jobs]
        environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    one, other = start("1", "1"), start("2", "2")
    first, second = json.loads(one.stdout), json.loads(other.stdout)
    assert {**first, "wall_seconds": 0} == {**second, "wall_seconds": 0}
    assert first["runs"] == 2 and first["violations"] == first["stalls"] == []
    assert {"sim_seconds", "faults", "trains_completed", "digest"} <= first.keys()
    assert "[2/2] seed 4" in other.stderr


def test_a_run_saved_as_a_scenario_is_repeated_exactly():
    station = load_station("loop")
    original = Simulated(station, 2, traffic=True)
    run = run_storm(original, 2, 100)
    run.failures.append(Finding(0, "a test"))
    again = simulate_scenario(scenario_from_text(scenario_text(scenario_of(run, station, "loop"))))
    assert len(run.steps) > 5 and again.steps == run.steps
    assert (again.timeline[-1], again.seconds) == (run.timeline[-1], run.seconds)


def test_a_failing_seed_is_shrunk_and_saved_as_a_scenario(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(conditions, "points_free", lambda yard, name: iter(()))
        arguments = ["sim", "loop", "--seeds", "2", "--jobs", "1", "--save", str(tmp_path), "--json"]
        result = CliRunner().invoke(app, arguments)
        assert result.exit_code == 1
        assert json.loads(result.stdout)["violations"][0]["property"] == 2
        scenario = load_scenario(tmp_path / "loop-seed-2.toml")
        assert [step.action["do"] for step in scenario.steps] == ["throw_points"]
        assert simulate_scenario(scenario).violations[0].property == 2
    assert simulate_scenario(scenario).passed


@pytest.mark.parametrize("seeds", ["5..1", "x", "1..", "1..999999999"])
def test_bad_seeds_are_wrong_usage(seeds):
    assert CliRunner().invoke(app, ["sim", "loop", "--seeds", seeds]).exit_code == 2


def test_an_actor_that_raises_fails_the_run(play, monkeypatch):
    sound = SignalLogic.decide
    monkeypatch.setattr(
        SignalLogic, "decide", lambda self, c, order, r: 1 / 0 if order and order.aspect else sound(self, c, order, r)
    )
    (failure,) = play(LOOP, CLEAR_N).failures
    assert "ZeroDivisionError" in failure.text


@pytest.mark.rule("L1")
def test_five_per_cent_loss_on_every_link_for_ten_minutes_drops_none():
    backend = Simulated(load_station("loop"), 1, traffic=True)
    assert backend.inject(Fault(target="interlocking", fault="drop", amount=0.05)).accepted
    backend.wait_until(600)
    assert not [note for _, note in backend.virtual.notes if "lost" in note.text]
    assert backend.physical()["trains_completed"] >= 5


@pytest.mark.rule("L4", "L6")
@pytest.mark.parametrize("target", ["N", "1", "1P", "interlocking"])
@pytest.mark.parametrize("fault", ["cut_up", "cut_down", "kill", "freeze"])
def test_a_signal_is_timed_to_stop_within_the_bound(play, target, fault):
    (stop,) = play(LOOP, f'{CLEAR_N}after_s = 1, fault = "{fault}", target = "{target}"\nafter_s = 2').stops
    assert stop.signal == "N" and 0 < stop.after_s <= 1.25


@pytest.mark.rule("L4", "T3")
@pytest.mark.parametrize("frozen_s", [0.3, 3])
def test_an_occupation_while_an_actor_is_frozen_is_not_missed(play, frozen_s):
    steps = f"""fault = "freeze", target = "1P", for_s = {frozen_s}
        fault = "occupied", target = "1P", for_s = 0.1
        after_s = {frozen_s + 1}, expect = {{ believed = "1P", occupied = true }}, within_s = 0"""
    assert play(LOOP, steps).findings == []


@pytest.mark.rule("L4")
@pytest.mark.parametrize("fault", ["kill", "freeze"])
def test_inputs_expire_while_the_world_is_still_and_return_with_it(play, fault):
    steps = f"""fault = "{fault}", target = "world", for_s = 3
        expect = {{ believed = "1P", reading = "unknown" }}, within_s = 1.1
        expect = {{ believed = "1P", reading = "clear" }}, within_s = 3"""
    assert play(LOOP, steps).findings == []


@pytest.mark.rule("L10")
@pytest.mark.parametrize(("fault", "state"), [("crash_before_write", "idle"), ("crash_after_write", "locked")])
def test_the_interlocking_can_die_on_either_side_of_a_journal_write(play, fault, state):
    steps = f"""fault = "{fault}", target = "interlocking", for_s = 2
        do = "set_route", route = "N-N1", refused = "was lost"
        when = {{ believed = "interlocking", link = "up" }}, expect = {{ route = "N-N1", state = "{state}" }}
        expect = {{ physical = "N", proceed = false }}, hold_s = 8"""
    assert play(LOOP, steps).findings == []


@pytest.mark.rule("L1")
@pytest.mark.parametrize("target", ["N", "interlocking"])
def test_a_signal_stays_clear_while_a_drifting_clock_wraps(target):
    backend = Simulated(load_station("loop"), 1, traffic=False)
    backend.inject(Fault(target=target, fault="timestamp_wrap", amount=12))
    backend.inject(Fault(target=target, fault="clock_drift", amount=0.01))
    backend.wait_until(9)
    assert backend.command({"do": "set_route", "route": "N-N1"}).accepted
    clock, virtual = backend.virtual.clocks[target], backend.virtual
    before = timestamp(clock.read(virtual.now))
    backend.wait_until(19)
    assert timestamp(clock.read(virtual.now)) - before + 2**32 == pytest.approx(10_100, abs=20)
    assert backend.physical()["signals"]["N"]["proceed"]
