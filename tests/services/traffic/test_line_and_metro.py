"""The automatic signaller on a line of stations, and beside a metro's modes."""

import pytest

from blockpost.ops.chaos.simulated import Simulated
from blockpost.topology.load import load_station
from support.rig import Rig
from support.stations import LINE, METRO


@pytest.mark.rule("D1", "D3")
@pytest.mark.long
def test_trains_run_both_ways_and_cross_at_the_middle_station():
    line, crossed = Simulated(load_station("line"), 0, traffic=True), False
    while line.physical()["trains_completed"] < 2 and line.now() < 1200:
        line.wait_until(line.now() + 5)
        crossed |= all(line.physical()["sections"][track]["occupied"] for track in ("B/1P", "B/2P"))
    assert (crossed, line.physical()["trains_completed"], line.physical()["violations"]) == (True, 2, [])


@pytest.mark.rule("D2", "D4")
def test_it_leaves_a_station_under_local_control_and_a_persons_key_staff_alone():
    line = Simulated(load_station("line"), 0, traffic=True)
    for name, who in (("B/W", "chaos"), ("B/E", "foreman"), ("A/E", "chaos")):
        assert line.command({"do": "key_staff", "line": name, "out": True, "who": who}).accepted
    assert line.command({"do": "hand_over", "station": "A", "who": "dispatcher"}).accepted
    line.wait_until(60)
    assert [name for name, seen in line.believed()["lines"].items() if seen.get("staff_out")] == ["A/E", "B/E"]


@pytest.mark.rule("D1", "D2", "L10")
def test_it_reopens_both_lines_of_a_station_that_has_lost_its_journal():
    rig = Rig(LINE, traffic=True)
    rig.actor("signaller").calling_trains = False
    rig.journals["B/interlocking"].readable = False
    rig.restart("B/interlocking")

    def is_shut(end):
        seen = rig.actor("panel").interlocking.topic("lines")[end]
        return "staff_out" in seen or seen["state"] == "unknown"

    assert is_shut("B/W")
    rig.until(lambda: not is_shut("B/W") and not is_shut("B/E"), 300, step_s=1)


@pytest.mark.rule("M8")
@pytest.mark.long
def test_a_metro_turns_trains_back_unattended_at_120_s_or_better():
    rig = Rig(METRO, traffic=True)

    def left():
        return [at for at, note in rig.notes if note.text == "has left by WD"]

    rig.until(lambda: len(left()) == 6, 1200, step_s=1)
    assert max(later - earlier for earlier, later in zip(left(), left()[1:], strict=False)) <= 120
    assert not rig.physical.violations


@pytest.mark.rule("M11")
@pytest.mark.parametrize(("who", "back_on"), [("chaos", True), ("duty officer", False)])
def test_a_mode_that_a_person_switched_off_stays_off(who, back_on):
    rig = Rig(METRO, traffic=True)

    def is_on():
        return rig.actor("panel").interlocking.topic("modes")["turnback"]["on"]

    rig.until(is_on, 10)
    rig.must("set_mode", mode="turnback", on=False, who=who)
    rig.wait(70)
    assert is_on() == back_on


@pytest.mark.rule("M9")
def test_a_train_that_a_test_stabled_is_not_crowded_out_by_the_turnback(monkeypatch):
    monkeypatch.setattr("blockpost.services.traffic.modes._STABLED_S", 1000.0)
    monkeypatch.setattr("blockpost.services.traffic.modes._CROWDED_OUT_S", 100.0)
    rig = Rig(METRO, traffic=True)
    rig.until(lambda: rig.device("1P")["occupied"], step_s=1)
    rig.must("set_mode", mode="stable", who="chaos")
    rig.until(lambda: rig.seen("4P").get("stabled"), step_s=1)
    rig.until(lambda: not rig.seen("4P").get("stabled"), step_s=1)
    rig.until(lambda: rig.actor("panel").interlocking.topic("modes")["turnback"]["on"], 70, step_s=1)


def quiet_metro():
    rig = Rig(METRO, traffic=True, ready=False)
    rig.actor("signaller").calling_trains = False
    rig.until(lambda: rig.proceeds("H"), 20)
    return rig


@pytest.mark.rule("M8")
def test_a_turnback_route_that_no_train_waits_for_is_cleared_away():
    rig = quiet_metro()
    rig.must("set_route", route="S4-D2", who="chaos")
    rig.until(lambda: not rig.route("S4-D2"), 40, step_s=1)


@pytest.mark.rule("R8", "R11")
def test_a_route_that_has_lost_only_its_overlap_is_released_too():
    rig = quiet_metro()
    rig.clear("D1-DO")
    rig.play("+A4 +1P +1SP -1P +DOP -1SP")
    rig.wait(7)
    assert (rig.held("H-D1"), rig.route("H-D1")["overlap"]) == (["1P"], False)
    rig.until(lambda: rig.route("H-D1")["release_in_s"], 30, step_s=1)


@pytest.mark.rule("R11", "R14")
def test_a_route_that_another_train_has_overrun_into_is_released_for_it():
    rig = quiet_metro()
    rig.clear("S3-D2")
    train = rig.send("DI")
    assert rig.ask("world", {"do": "set_driver", "train": train.id, "driver": "heedless"}).accepted
    rig.until(lambda: train.past_stop == "G" and not train.speed_ms, step_s=1)
    rig.until(lambda: rig.route("S3-D2")["release_in_s"], 30, step_s=1)
