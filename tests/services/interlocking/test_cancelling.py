import pytest

from support.rig import Rig
from support.stations import LOOP, THROAT, YARD, changed, with_timing

QUICK = with_timing(LOOP, cancel_train_s=40, emergency_release_s=40)
NO_DELAY = with_timing(LOOP, cancel_s=0, cancel_train_s=40)


def released_after(rig, route):
    return rig.until(lambda: rig.route(route) is None, step_s=0.1)


@pytest.mark.rule("R9")
def test_with_the_approach_clear_the_route_is_released_after_6_s():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.must("cancel_route", route="N-N1")
    rig.wait(0.02)
    assert not rig.proceeds("N")
    assert rig.do("set_route", route="N-N1").rule == "R3"
    assert released_after(rig, "N-N1") == pytest.approx(6, abs=0.2)


@pytest.mark.rule("R9")
@pytest.mark.parametrize(("text", "route", "rear", "delay_s"), [(LOOP, "N-N1", "WP", 180), (YARD, "M1-M3", "T1P", 60)])
def test_with_the_approach_occupied_it_takes_the_long_delay(text, route, rear, delay_s):
    rig = Rig(text)
    rig.clear(route)
    rig.play(f"+{rear}")
    rig.must("cancel_route", route=route)
    assert released_after(rig, route) == pytest.approx(delay_s, abs=0.2)


@pytest.mark.rule("R9")
@pytest.mark.parametrize("fault", ["occupied", "cut"])
@pytest.mark.parametrize("when", ["before", "after"])
def test_an_approach_that_was_ever_occupied_or_unknown_gives_the_long_delay(fault, when):
    rig = Rig(QUICK)
    rig.clear("N-N1")
    if when == "before":
        rig.fault("WP", fault, for_s=2)
        rig.wait(10)
    rig.must("cancel_route", route="N-N1")
    if when == "after":
        rig.fault("WP", fault, for_s=2)
    assert released_after(rig, "N-N1") == pytest.approx(40, abs=0.3)


@pytest.mark.rule("R9")
def test_for_a_through_run_the_approach_includes_the_route_in_rear():
    rig = Rig(with_timing(changed(THROAT, "length_m = 300", "length_m = 900"), cancel_train_s=40))
    assert rig.station.routes["B-E"].approach == ("BP",)
    rig.clear("A-B")
    rig.clear("B-E")
    rig.play("+WP +AP")
    rig.must("cancel_route", route="B-E")
    assert released_after(rig, "B-E") == pytest.approx(40, abs=0.2)


@pytest.mark.rule("L7")
def test_nothing_is_released_until_a_silent_signals_lease_has_surely_ended():
    rig = Rig(NO_DELAY)
    rig.clear("N-N1")
    rig.fault("N", "cut")
    rig.must("cancel_route", route="N-N1")
    assert rig.proceeds("N")
    assert released_after(rig, "N-N1") > 1.0
    assert not rig.proceeds("N")


@pytest.mark.rule("L7")
def test_a_signal_that_confirms_stop_need_not_be_waited_for():
    rig = Rig(NO_DELAY)
    rig.clear("N-N1")
    rig.must("cancel_route", route="N-N1")
    assert released_after(rig, "N-N1") < 0.2


@pytest.mark.rule("L7", "L11")
def test_an_unsupervised_signal_must_be_read_back_at_stop():
    rig = Rig(changed(NO_DELAY, "N   = { kind", 'N   = { driver = "sim:?unsupervised=1", kind'))
    rig.clear("N-N1")
    rig.kill("N")
    rig.must("cancel_route", route="N-N1")
    rig.stays(lambda: rig.proceeds("N") and rig.route("N-N1"), 45)
    rig.start("N")
    released_after(rig, "N-N1")
    assert not rig.proceeds("N")


@pytest.mark.rule("R9")
def test_the_approach_is_judged_by_a_status_taken_after_the_signal_is_at_stop():
    rig = Rig(NO_DELAY)
    rig.clear("N-N1")
    rig.fault("WP", "delay", way="up", amount=0.2)
    rig.fault("WP", "occupied")
    rig.must("cancel_route", route="N-N1")
    assert released_after(rig, "N-N1") == pytest.approx(40, abs=0.3)


@pytest.mark.rule("R9", "L10")
def test_a_restart_starts_the_timer_again_and_forgets_the_approach():
    rig = Rig(QUICK)
    rig.clear("N-N1")
    rig.must("cancel_route", route="N-N1")
    rig.wait(3)
    rig.restart("interlocking")
    assert released_after(rig, "N-N1") == pytest.approx(40 - 2, abs=0.3)


@pytest.mark.rule("R9", "R6")
def test_cancelling_releases_the_overlap_with_the_last_section():
    rig = Rig(THROAT)
    rig.clear("A-B")
    rig.must("cancel_route", route="A-B")
    released_after(rig, "A-B")
    assert not rig.seen("2")["locked"]


@pytest.mark.rule("R10")
def test_a_train_that_enters_ends_the_cancellation_and_releases_the_route_itself():
    rig = Rig(QUICK)
    rig.clear("N-N1")
    rig.play("+WP")
    rig.must("cancel_route", route="N-N1")
    rig.play("+1SP")
    rig.stays(lambda: rig.route("N-N1")["state"] == "locked", 45)
    assert rig.do("cancel_route", route="N-N1").rule == "R10"
    rig.play("-WP +1P -1SP")
    assert released_after(rig, "N-N1") < 5


@pytest.mark.rule("R10", "L9")
def test_a_silent_section_may_hide_a_train_so_the_cancellation_waits():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.must("cancel_route", route="N-N1")
    rig.fault("1SP", "cut")
    rig.stays(lambda: rig.route("N-N1"), 15)


@pytest.mark.rule("R11")
def test_emergency_release_frees_the_chosen_sections_after_180_s():
    rig = Rig(THROAT)
    rig.clear("A-B")
    rig.sealed("emergency_release", sections=["1SP"])
    rig.wait(0.05)
    assert not rig.proceeds("A")
    assert rig.seen("1SP")["releasing"]
    assert not rig.do("set_route", route="A-B").accepted
    assert rig.until(lambda: not rig.seen("1")["locked"], step_s=0.25) == pytest.approx(180, abs=0.5)
    assert rig.held("A-B") == ["AP", "MP", "BP"]
    assert rig.seen("2")["locked"]


@pytest.mark.rule("R11", "R6")
def test_a_new_occupation_starts_the_emergency_release_again():
    rig = Rig(with_timing(THROAT, emergency_release_s=40))
    rig.clear("A-B")
    rig.sealed("emergency_release", route="A-B")
    rig.wait(30)
    rig.fault("MP", "occupied")
    assert released_after(rig, "A-B") == pytest.approx(40, abs=0.3)
    assert not rig.seen("2")["locked"]


@pytest.mark.rule("R12")
def test_a_sealed_action_takes_a_reason_and_two_steps_and_is_journalled():
    rig = Rig(LOOP)
    throw = {"points": "1", "to": "reverse", "who": "anna"}
    assert rig.do("auxiliary_throw", **throw).rule == "R12"
    seal = rig.must("auxiliary_throw", reason="relay failed", **throw).seal
    rig.stays(lambda: rig.lies("1") == "normal", 2)
    assert not rig.do("confirm", seal=seal, who="boris").accepted
    rig.must("confirm", seal=seal, who="anna")
    assert not rig.do("confirm", seal=seal, who="anna").accepted
    rig.until(lambda: rig.lies("1") == "reverse")
    [event] = [event for event in rig.journal.log if event.sealed]
    assert (event.who, event.subject) == ("anna", "1")
    assert "relay failed" in event.text
    assert event.time == pytest.approx(rig.now - 4, abs=0.3)
    rig.restart("interlocking")
    assert rig.actor("panel").interlocking.topic("station")["summary"]["sealed_actions"] == 1


@pytest.mark.rule("R12")
def test_a_seal_expires_and_the_action_is_checked_again_when_it_is_confirmed():
    rig = Rig(LOOP)
    old = rig.must("auxiliary_throw", points="2", to="reverse", reason="test").seal
    rig.wait(31)
    assert rig.do("confirm", seal=old).rule == "R12"
    seal = rig.must("auxiliary_throw", points="1", to="reverse", reason="test").seal
    rig.clear("N-N1")
    assert rig.do("confirm", seal=seal).rule == "P2"
