import pytest

from support.rig import Rig
from support.stations import CROSSOVER, LOOP


def throw(rig, to="reverse", points="1"):
    rig.must("throw_points", points=points, to=to)
    rig.wait(0.05)


@pytest.mark.rule("P1", "P4")
def test_detection_drops_as_movement_starts_and_a_throw_takes_4_s():
    rig = Rig(LOOP)
    throw(rig)
    assert (rig.seen("1")["position"], rig.lies("1")) == ("undetected", "undetected")
    assert rig.until(lambda: rig.seen("1")["position"] == "reverse") == pytest.approx(4, abs=0.2)
    assert not rig.alarms("1")


@pytest.mark.rule("P2", "T2")
def test_a_throw_needs_the_section_clear_and_a_refused_one_is_not_stored():
    rig = Rig(LOOP)
    rig.play("+1SP")
    assert rig.do("throw_points", points="1", to="reverse").rule == "P2"
    rig.play("-1SP")
    assert rig.do("throw_points", points="1", to="reverse").rule == "P2"
    rig.stays(lambda: rig.lies("1") == "normal", 10)


@pytest.mark.rule("P2")
def test_the_two_ends_of_a_crossover_move_and_are_proved_together():
    rig = Rig(CROSSOVER)
    rig.play("+2SP")
    assert "2SP" in rig.do("throw_points", points="1", to="reverse").objects
    rig.play("-2SP")
    rig.wait(5)
    rig.fault("2", "obstructed")
    rig.must("set_route", route="A-T4")
    rig.stays(lambda: not rig.proceeds("A"), 16)
    assert (rig.lies("1"), rig.lies("2")) == ("reverse", "undetected")


@pytest.mark.rule("P2", "L8")
def test_a_throw_that_is_still_on_its_way_is_withdrawn_when_the_section_is_occupied():
    rig = Rig(LOOP)
    rig.fault("1", "cut_down", for_s=0.3)
    throw(rig)
    rig.fault("1SP", "occupied")
    rig.stays(lambda: rig.lies("1") == "normal", 3)
    assert rig.seen("1")["position"] == "normal"


@pytest.mark.rule("P3", "L4")
@pytest.mark.parametrize("fault", [("1SP", "occupied"), ("1", "cut")])
def test_a_started_throw_finishes(fault):
    rig = Rig(LOOP)
    throw(rig)
    rig.fault(*fault, for_s=6)
    rig.until(lambda: rig.lies("1") == "reverse", 4.2)
    rig.until(lambda: rig.seen("1")["position"] == "reverse", 4)
    assert not rig.alarms("1")


@pytest.mark.rule("P3")
@pytest.mark.parametrize("after_s", [0, 2])
def test_a_throw_can_be_reversed_midway(after_s):
    rig = Rig(LOOP)
    rig.must("throw_points", points="1", to="reverse")
    rig.wait(after_s)
    throw(rig, "normal")
    assert rig.until(lambda: rig.seen("1")["position"] == "normal") == pytest.approx(after_s, abs=0.3)
    rig.stays(lambda: rig.lies("1") == "normal" and not rig.alarms("1"), 2)


@pytest.mark.rule("P4", "P5")
def test_after_10_s_the_motor_is_cut_with_an_alarm_and_a_new_throw_is_allowed():
    rig = Rig(LOOP)
    rig.fault("1", "obstructed")
    throw(rig)
    assert rig.until(lambda: not rig.device("1")["moving"]) == pytest.approx(10, abs=0.2)
    rig.wait(0.1)
    assert rig.alarms("1") == "throw timed out (P4)"
    rig.mend("1")
    throw(rig, "normal")
    rig.until(lambda: rig.seen("1")["position"] == "normal" and not rig.alarms("1"), 5)


@pytest.mark.rule("P5")
def test_trailing_is_latched_over_restarts_until_a_sealed_reset():
    rig = Rig(LOOP)
    rig.fault("1", "trailed")
    rig.restart("1")
    rig.restart("interlocking")
    rig.wait(6)
    assert "trailed" in rig.alarms("1")
    assert rig.do("throw_points", points="1", to="normal").rule == "P5"
    assert rig.do("auxiliary_throw", points="1", to="normal", reason="test").rule == "P5"
    rig.sealed("reset_points", points="1")
    rig.wait(0.1)
    rig.clear("N-N1")


@pytest.mark.rule("P5")
def test_even_a_brief_loss_of_detection_is_trailing():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.fault("1", "cut_up", for_s=0.3)
    rig.fault("1", "no_detection", for_s=0.05)
    rig.wait(1)
    assert "trailed" in rig.alarms("1")
    assert not rig.proceeds("N")


@pytest.mark.rule("P5")
def test_a_position_that_nobody_ordered_is_trailing():
    rig = Rig(LOOP)
    rig.kill("1")
    rig.physical.trackside.blades["1"].stroke = 1.0
    rig.physical.trackside.disturb("1")
    rig.start("1")
    rig.wait(2)
    assert "trailed" in rig.alarms("1")


@pytest.mark.rule("P5", "L8")
def test_a_throw_is_not_taken_up_again_after_a_restart_and_that_is_not_trailing():
    rig = Rig(LOOP)
    throw(rig)
    rig.wait(1)
    rig.restart("1")
    rig.stays(lambda: rig.lies("1") == "undetected" and not rig.device("1")["moving"], 6)
    assert not rig.alarms("1")
    throw(rig)
    rig.until(lambda: rig.seen("1")["position"] == "reverse", 5)


@pytest.mark.rule("L8")
def test_a_throw_that_was_never_delivered_is_not_carried_out_after_a_reconnection():
    rig = Rig(LOOP)
    rig.fault("1", "cut_down", for_s=3)
    throw(rig)
    rig.stays(lambda: rig.lies("1") == "normal", 8)
    assert rig.seen("1")["link"] == "up"


@pytest.mark.rule("L8")
def test_detection_is_no_proof_while_a_throw_is_on_its_way():
    rig = Rig(LOOP)
    rig.fault("1", "delay", way="down", amount=0.2)
    rig.must("throw_points", points="1", to="reverse")
    rig.must("set_route", route="N-N1")
    rig.stays(lambda: not rig.proceeds("N") or rig.lies("1") == "normal", 3)
    assert rig.proceeds("N")


@pytest.mark.rule("P6")
def test_an_auxiliary_throw_overrides_an_occupied_section_but_never_a_lock():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.play("+1SP +2SP")
    assert rig.do("auxiliary_throw", points="1", to="reverse", reason="test").rule == "P2"
    rig.sealed("auxiliary_throw", points="2", to="reverse")
    rig.until(lambda: rig.lies("2") == "reverse", 5)
