"""S5 to S8: what a signal waits for, its call-on and its filaments."""

import pytest

from support.rig import L6_BOUND_S, Rig
from support.stations import LOOP, WAYSIDE, station, with_options


@pytest.fixture
def rig():
    return Rig(WAYSIDE)


def sounds(rig, zone):
    return rig.device(zone)["state"] == "on"


@pytest.mark.rule("S5")
def test_workers_are_warned_of_a_route_or_a_train(rig):
    rig.must("warn_workers", zone="ZW")
    rig.stays(lambda: not sounds(rig, "ZW"), 1)
    rig.play("+WP")
    assert sounds(rig, "ZW")
    rig.play("-WP")
    rig.until(lambda: not sounds(rig, "ZW"), 6)
    rig.clear("N-N1")
    assert (sounds(rig, "ZW"), sounds(rig, "ZE")) == (True, False)
    rig.fault("ZW", "failed_horn")
    rig.until(lambda: not rig.proceeds("N"), 1)


@pytest.mark.rule("S5")
def test_the_signal_waits_until_the_warning_is_proved(rig):
    rig.fault("ZW", "failed_horn")
    rig.must("warn_workers", zone="ZW")
    rig.must("set_route", route="N-N1")
    rig.stays(lambda: not rig.proceeds("N"), 20)
    assert "S5" in rig.route("N-N1")["held_by"]
    assert "S5" in rig.alarms("ZW")
    rig.must("lift", precaution="workers", object="ZW")
    rig.clear("N-N1")
    assert rig.do("warn_workers", zone="ZW").rule == "S5"


@pytest.mark.rule("S5", "L4")
def test_the_warning_sounds_without_its_link(rig):
    rig.fault("ZE", "cut")
    rig.until(lambda: sounds(rig, "ZE"), L6_BOUND_S)


def calls_on(rig):
    return rig.device("N").get("call_on", False)


@pytest.mark.rule("S6")
def test_a_call_on_takes_a_train_at_sight_over_a_failed_track(rig):
    rig.fault("1SP", "broken_rail")
    train = rig.send("W")
    rig.until(lambda: train.standing_s > 1)
    assert rig.do("hold", object="N", button="call_on").rule == "S6"
    rig.sealed("call_on", route="N-N1")
    rig.stays(lambda: not calls_on(rig) and not train.speed_ms, 3)
    assert "only operator" in rig.do("hold", object="N", button="call_on", who="another").reason
    rig.hold("N", "call_on", 10)
    assert (calls_on(rig), rig.shows("N"), rig.seen("N")["call_on"]) == (True, "red", True)
    rig.must("hold", object="N", button="call_on", held=False)
    rig.until(lambda: not calls_on(rig), 0.2)
    assert rig.do("hold", object="N", button="call_on").rule == "S6"
    rig.stays(lambda: train.speed_kmh <= 20.01, 110)
    assert train.sections == ["1P"]
    assert not rig.physical.violations


@pytest.mark.rule("S6")
@pytest.mark.parametrize("trouble", ["panel", "detection", "cancel"])
def test_a_call_on_ends_with_the_panel_or_the_route(rig, trouble):
    rig.sealed("call_on", route="N-N1")
    rig.hold("N", "call_on", 2)
    assert calls_on(rig)
    if trouble == "panel":
        rig.kill("panel")
    elif trouble == "detection":
        rig.fault("3", "no_detection")
    else:
        rig.must("cancel_route", route="N-N1")
    rig.until(lambda: not calls_on(rig), L6_BOUND_S if trouble == "panel" else 0.2)


@pytest.mark.rule("S6")
def test_a_signal_without_the_lamp_has_no_call_on(rig):
    assert "no call-on lamp" in rig.do("call_on", route="N1-E", reason="a test").reason


@pytest.mark.rule("S7")
def test_a_lamp_falls_to_its_reserve_then_to_yellow_then_to_red():
    rig = Rig(with_options(LOOP, reserve_filaments="true"))
    rig.clear("N1-E")
    steps = [
        ("burnt_main_green", "green", "green main filament"),
        ("burnt_reserve_green", "yellow", "green lamp failed"),
        ("burnt_main_yellow", "yellow", "yellow main filament"),
        ("burnt_reserve_yellow", "red", "yellow lamp failed"),
    ]
    for fault, aspect, alarm in steps:
        rig.fault("N1", fault)
        rig.wait(1.5)
        assert rig.shows("N1") == rig.seen("N1")["aspect"] == aspect
        assert alarm in rig.alarms("N1")


@pytest.mark.rule("S7")
def test_red_filaments_are_proved_while_unlit():
    rig = Rig(with_options(LOOP, reserve_filaments="true"))
    rig.clear("N-N1")
    rig.fault("N", "burnt_main_red")
    rig.until(lambda: "red main filament" in rig.alarms("N"), 1)
    rig.must("cancel_route", route="N-N1")
    rig.until(lambda: rig.shows("N") == "red", 0.2)
    rig.mend("N")
    rig.fault("N", "burnt_reserve_red")
    rig.wait(1)
    assert (rig.shows("N"), rig.alarms("N")) == ("red", "red reserve filament broken (S7)")


@pytest.mark.rule("S7", "G3")
def test_a_failed_flasher_gives_a_steady_aspect_and_an_alarm():
    rig = Rig(with_options(LOOP, reserve_filaments="true"))
    rig.clear("N2-E")
    rig.clear("N-N2")
    rig.until(lambda: rig.shows("N") == "flashing-yellow-over-yellow", 2)
    rig.fault("N", "failed_flasher")
    rig.wait(1)
    assert (rig.shows("N"), rig.alarms("N")) == ("two-yellows", "flasher failed")


@pytest.mark.rule("S8")
def test_each_plain_section_drops_before_the_signal_clears_and_that_is_no_passage(rig):
    rig.play("+WP")
    rig.must("set_route", route="N-N1")
    rig.until(lambda: rig.seen("NAP")["occupied"] and rig.seen("1P")["occupied"], 1)
    assert not rig.seen("1SP")["occupied"]
    assert rig.until(lambda: rig.proceeds("N"), 7) > 4.5
    rig.stays(lambda: rig.proceeds("N") and len(rig.held("N-N1")) == 4, 10)
    assert not rig.alarms("1P")
    assert "latched" not in rig.seen("1P")


@pytest.mark.rule("S8")
def test_a_section_that_stays_clear_blocks_the_route(rig):
    rig.fault("1P", "foreign_feed")
    rig.must("set_route", route="N-N1")
    rig.stays(lambda: not rig.proceeds("N"), 20)
    assert "stayed clear" in rig.route("N-N1")["held_by"]
    assert "S8" in rig.alarms("1P")
    rig.mend("1P")
    rig.clear("N-N1")
    assert not rig.alarms("1P")


SHARED_OVERLAP = station(
    "W A 700 WP\nA j 60 AP\nj B 400 BP\nB k 100 OP\nk T 400 TP",
    '[ends]\nW = { kind = "line", way = "in" }\nT = { kind = "buffer" }\n[signals]\n'
    'A = { kind = "home", towards = "AP" }\nB = { kind = "exit", towards = "OP", overlap_m = 50 }\n'
    "[options]\nfeed_test = true",
)


@pytest.mark.rule("S8")
def test_a_section_that_has_failed_blocks_every_route_over_it_until_it_passes():
    rig = Rig(SHARED_OVERLAP)
    rig.fault("OP", "foreign_feed")
    for route in ("A-B", "B-T", "A-B"):
        rig.must("set_route", route=route)
        rig.stays(lambda: not rig.proceeds("A") and not rig.proceeds("B"), 10)
        assert "OP stayed clear" in rig.route(route)["held_by"]
    rig.mend("OP")
    rig.clear("B-T")
    rig.must("set_route", route="A-B")
    rig.stays(lambda: rig.proceeds("B"), 10)
    assert rig.proceeds("A")


@pytest.mark.rule("S8", "R14")
def test_a_route_for_a_move_at_sight_does_not_vouch_for_a_section():
    rig = Rig(SHARED_OVERLAP)
    rig.fault("OP", "foreign_feed")
    rig.sealed("authorise", route="A-B")
    rig.must("set_route", route="B-T")
    rig.stays(lambda: not rig.proceeds("B"), 10)
    assert "S8" in rig.alarms("OP")
