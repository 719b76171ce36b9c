from itertools import pairwise

import pytest

from support.rig import Rig
from support.stations import LOOP, THROAT, YARD, imported, station


@pytest.mark.rule("T1")
def test_a_train_has_length_shunts_the_track_and_stops_at_a_red_lamp():
    rig = Rig(LOOP)
    train = rig.send("W", 100)
    speeds = []
    while train.speed_ms:
        speeds.append(train.speed_ms)
        rig.wait(1)
    assert max(a - b for a, b in pairwise(speeds)) <= 0.7 + 1e-6
    [span] = train.spans()
    assert (span.from_m, span.to_m) == pytest.approx((495, 595), abs=0.5)
    assert rig.seen("WP")["occupied"]


def test_a_train_follows_the_blades_and_keeps_to_the_speed_of_the_turnout():
    rig = Rig(LOOP)
    rig.clear("N-N2")
    train = rig.send("W")
    rig.until(lambda: train.runs[-1].start.leg == "reverse")
    assert train.speed_ms <= 40 / 3.6 + 0.1
    rig.until(lambda: train.speed_ms == 0)
    assert train.sections == ["2P"]


def test_a_driver_obeys_the_lamp_and_not_the_order():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.block_frames("N", "world")
    train = rig.send("W")
    rig.until(lambda: train.speed_ms == 0)
    assert train.sections == ["WP"]


def test_points_that_move_under_a_train_wreck_it():
    rig = Rig(THROAT)
    rig.clear("A-B")
    train = rig.send("W")
    rig.until(lambda: any(run.start.node == "1" for run in train.runs))
    rig.physical.trackside.feed("1", frozenset({"motor_reverse"}), rig.now + 10)
    rig.wait(1)
    assert train.wrecked
    assert 2 in {violation.property for violation in rig.physical.violations}


def test_a_train_is_not_placed_where_a_movement_is_signalled():
    rig = Rig(YARD)
    rig.clear("M3-T2")
    assert not rig.ask("world", {"do": "send_train", "at": "T2"}).accepted
    assert "does not fit" in rig.ask("world", {"do": "send_train", "at": "T1", "length_m": 95}).reason
    assert "T1, T2" in rig.ask("world", {"do": "send_train", "at": "nowhere"}).reason


def test_a_train_reverses_only_behind_a_signal():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    train = rig.send("W")
    assert not rig.ask("world", {"do": "reverse_train", "train": train.id}).accepted
    rig.until(lambda: train.speed_ms == 0 and rig.route("N-N1") is None)
    assert rig.ask("world", {"do": "reverse_train", "train": train.id}).accepted
    rig.clear("CH1-W")
    rig.until(lambda: rig.physical.trains_completed == 1, step_s=1)


def test_trains_and_blades_are_where_they_were_after_the_world_restarts():
    rig = Rig(LOOP)
    rig.clear("N-N2")
    train = rig.send("W")
    rig.until(lambda: train.speed_ms == 0)
    rig.restart("world")
    assert rig.physical.trains[train.id].sections == ["2P"]
    assert rig.seen("1")["position"] == "reverse"
    assert not rig.alarms("1")


def assert_runs_without_help(rig, journeys):
    rig.until(lambda: rig.physical.trains_completed >= journeys, 900, step_s=5)
    assert not rig.physical.violations
    assert [note.text for _, note in rig.notes if note.level in ("warning", "error")] == []


def test_the_signaller_crosses_trains_at_the_loop():
    rig = Rig(LOOP, traffic=True)
    rig.until(lambda: rig.device("1P")["occupied"] and rig.device("2P")["occupied"], 90, step_s=1)
    assert_runs_without_help(rig, 4)


def test_the_signaller_works_a_layout_with_no_line_ends():
    assert_runs_without_help(Rig(imported("ts2/drain.json").text, traffic=True), 3)


def test_the_signaller_shunts_between_sidings():
    assert_runs_without_help(Rig(YARD, traffic=True), 2)


def test_the_signaller_keeps_a_train_going_round_an_oval():
    oval = station(
        """
        A 1.normal 300 P1
        1.toe B 300 P1
        B k 300 P3
        k A 300 P4
        T S 300 TP
        S 1.reverse 50 P1
        """,
        """
[ends]
T = { kind = "buffer" }
[points]
1 = {}
[signals]
A = { kind = "intermediate", towards = "P1" }
B = { kind = "intermediate", towards = "P3" }
S = { kind = "exit", towards = "P1" }
""",
    )
    rig = Rig(oval, traffic=True)
    for _ in range(2):
        rig.until(lambda: rig.device("P4")["occupied"], step_s=1)
        rig.until(lambda: not rig.device("P4")["occupied"], step_s=1)
