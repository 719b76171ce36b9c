"""S9 to S12: tracks that drop for reasons other than a train, and trains that do not show."""

import pytest

from support.rig import Rig
from support.stations import LOOP, THROAT, WAYSIDE, blocks, with_options


@pytest.mark.rule("S9", "L10")
def test_brief_troubles_are_latched_until_the_maintainer_clears_them():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.play("+WP")
    rig.fault("1P", "occupied", for_s=0.1)
    rig.fault("2P", "occupied", for_s=0.1)
    rig.wait(7)
    rig.fault("1", "no_detection", for_s=0.1)
    rig.must("cancel_route", route="N-N1")
    rig.restart("interlocking")
    latched = {name: seen["latched"] for name in rig.station.plan.objects if "latched" in (seen := rig.seen(name))}
    assert {name: latch["what"] for name, latch in latched.items()} == {
        "1P": "brief track drop",
        "1": "loss of detection",
        "N": "cancellation with the approach occupied",
    }
    assert latched["1"]["at"] - latched["1P"]["at"] == pytest.approx(7, abs=0.3)
    rig.must("clear_latches", object="1P")
    assert ("latched" in rig.seen("1P"), "latched" in rig.seen("1")) == (False, True)


@pytest.mark.rule("S9", "S12")
@pytest.mark.parametrize("length_m", [20, 400])
def test_a_train_latches_nothing_and_raises_no_alarm(length_m):
    rig = Rig(LOOP)
    train = rig.send("W", length_m)
    rig.clear("N1-E")
    rig.clear("N-N1")
    rig.until(lambda: train.id not in rig.physical.trains)
    rig.wait(7)
    assert [name for name in rig.station.plan.objects if "latched" in rig.seen(name) or rig.alarms(name)] == []


@pytest.mark.rule("S10")
def test_a_signal_holds_over_a_short_drop_but_nothing_else_does():
    rig = Rig(with_options(LOOP, hold_s=3))
    rig.clear("N-N1")
    rig.fault("1P", "occupied", for_s=2.8)
    rig.fault("2P", "occupied", for_s=2.8)
    rig.stays(lambda: rig.proceeds("N"), 4)
    assert rig.seen("1P")["occupied"]
    assert "only just cleared" in rig.do("set_route", route="CH-CH2").reason
    rig.stays(lambda: rig.proceeds("N"), 6)
    rig.fault("1P", "occupied")
    assert 2.9 < rig.until(lambda: not rig.proceeds("N")) < 3.2
    assert rig.station.plan.stop_bound_s == 4.25


@pytest.mark.rule("S10")
def test_holds_cannot_be_chained():
    rig = Rig(with_options(LOOP, hold_s=3))
    rig.clear("N-N1")
    rig.play("+1P -1P +1P")
    assert not rig.proceeds("N")


@pytest.mark.rule("S10", "S11")
def test_a_feeder_changeover_is_shown_and_drops_no_signal():
    rig = Rig(WAYSIDE)
    rig.clear("N-N1")
    assert rig.seen("PW")["state"] == "main"
    rig.fault("PW", "main_failed")
    rig.until(lambda: rig.seen("1SP")["occupied"], 1)
    rig.stays(lambda: rig.proceeds("N"), 10)
    assert (rig.seen("PW")["state"], rig.alarms("PW")) == ("standby", "on the standby feeder (S11)")


@pytest.mark.rule("S11")
def test_on_battery_red_call_on_and_detection_remain_and_motors_stop():
    rig = Rig(WAYSIDE)
    rig.clear("N-N1")
    rig.must("throw_points", points="2", to="reverse")
    rig.wait(1)
    rig.fault("PW", "feeders_failed")
    rig.wait(12)
    assert (rig.seen("PW")["state"], rig.shows("N"), rig.seen("1")["position"]) == ("battery", "red", "normal")
    assert rig.lies("2") == "undetected"
    assert rig.do("auxiliary_throw", points="4", to="reverse", reason="a test").rule == "S11"
    rig.sealed("call_on", route="N-N1")
    rig.hold("N", "call_on", 2)
    assert rig.device("N")["call_on"]
    rig.fault("PW", "no_power")
    rig.wait(2)
    assert (rig.seen("PW")["state"], rig.shows("N"), rig.seen("1")["position"]) == ("lost", "dark", "undetected")


@pytest.mark.rule("S11")
def test_tracks_that_drop_together_release_nothing_even_in_running_order():
    rig = Rig(THROAT)
    rig.clear("A-B")
    order = ["WP", "AP", "1SP", "MP", "BP", "2SP", "EP", "T1P", "T2P"]
    for fault in ("no_feed", "none"):
        for name in order:
            rig.fault(name, fault)
        rig.wait(8)
    rig.wait(200)
    assert (rig.held("A-B"), rig.route("A-B")["overlap"]) == (["AP", "1SP", "MP", "BP"], True)
    assert [name for name in order if rig.seen(name)["occupied"] or rig.alarms(name)] == []


@pytest.mark.rule("S12")
def test_a_train_that_appears_raises_an_alarm():
    rig = Rig(LOOP)
    rig.fault("2P", "occupied", for_s=4)
    rig.until(lambda: "S12" in rig.alarms("2P"), 2)
    rig.until(lambda: not rig.alarms("2P") and not rig.seen("2P")["occupied"], 10)


@pytest.mark.rule("S12", "L10")
def test_a_train_that_vanishes_keeps_its_section_until_a_sealed_reset():
    rig = Rig(LOOP)
    train = rig.send("W")
    rig.clear("N-N1")
    rig.until(lambda: train.standing_s > 1 and not rig.route("N-N1"))
    assert rig.do("reset_section", section="1P", reason="a test").rule == "S12"
    rig.fault("1P", "loss_of_shunt")
    rig.stays(lambda: rig.seen("1P")["occupied"], 10)
    assert "vanished" in rig.alarms("1P")
    rig.restart("interlocking")
    rig.wait(10)
    assert "1P is occupied" in rig.do("set_route", route="N-N1").reason
    rig.sealed("reset_section", section="1P")
    rig.until(lambda: not rig.seen("1P")["occupied"] and not rig.alarms("1P"), 6)


@pytest.mark.rule("S12", "B1")
def test_a_block_signal_does_not_clear_behind_a_vanished_train():
    rig = Rig(blocks())
    train = rig.send("W")
    rig.until(lambda: train.standing_s > 10)
    rig.fault("B1", "loss_of_shunt")
    rig.stays(lambda: rig.shows("B1") == "red", 20)


@pytest.mark.rule("S12")
def test_a_train_that_is_lifted_off_by_hand_has_not_vanished():
    rig = Rig(LOOP)
    train = rig.send("W")
    rig.clear("N-N1")
    rig.until(lambda: train.standing_s > 1 and not rig.route("N-N1"))
    rig.ask("world", {"do": "remove_train", "train": train.id})
    rig.until(lambda: not rig.seen("1P")["occupied"], 6)


def outage(rig):
    for fault in ("no_feed", "none"):
        for name in sorted(rig.station.plan.sections.keys() - rig.station.line_of.keys()):
            rig.fault(name, fault)
        rig.wait(1)


@pytest.mark.rule("S12", "S11", "L10")
@pytest.mark.parametrize("upset", [outage, lambda rig: rig.restart("interlocking")], ids=["outage", "restart"])
def test_a_standing_train_is_still_followed_after_an_upset(upset):
    rig = Rig(LOOP)
    train = rig.send("W")
    rig.clear("N-N1")
    rig.until(lambda: train.standing_s > 1 and not rig.route("N-N1"))
    upset(rig)
    rig.wait(10)
    rig.fault("1P", "loss_of_shunt")
    rig.stays(lambda: rig.seen("1P")["occupied"], 10)
    assert [name for name in rig.station.plan.sections if rig.seen(name)["vanished"]] == ["1P"]
