"""M1 to M6, and M12."""

import pytest

from blockpost.topology.load import station_from_text
from blockpost.topology.problems import StationError
from support.rig import L6_BOUND_S, Rig
from support.stations import METRO, changed


@pytest.fixture
def rig():
    rig = Rig(METRO)
    rig.until(lambda: rig.proceeds("A4") and rig.proceeds("B1"), 10)
    rig.wait(1)
    return rig


def arm(rig, signal):
    return rig.device(f"a{signal}")["state"]


def codes(rig, *sections):
    return [rig.seen(name)["speed_kmh"] for name in sections]


def drive(rig, train, driver):
    assert rig.ask("world", {"do": "set_driver", "train": train.id, "driver": driver}).accepted


def in_the_platform(rig):
    train = rig.send("WA")
    rig.clear("H-D1")
    rig.until(lambda: train.sections == ["1P"])
    return train


@pytest.mark.rule("M1")
def test_the_arm_goes_down_before_the_signal_clears_and_rises_with_red(rig):
    rig.must("set_route", route="H-D1")
    rig.stays(lambda: not rig.proceeds("H"), 0.9)
    rig.until(lambda: rig.proceeds("H"), 1)
    assert arm(rig, "H") == "down"
    rig.must("cancel_route", route="H-D1")
    rig.until(lambda: arm(rig, "H") == "up", 1.3)


@pytest.mark.rule("M1", "L6")
@pytest.mark.parametrize("signal", ["H", "A3"])
@pytest.mark.parametrize("fault", ["cut", "broken_arm"])
def test_a_signal_drops_with_its_arm(rig, signal, fault):
    rig.clear("H-D1")
    rig.fault(f"a{signal}", fault)
    rig.until(lambda: not rig.proceeds(signal), L6_BOUND_S)
    rig.until(lambda: arm(rig, signal) != "down", 0.5)


@pytest.mark.rule("M1")
def test_an_arm_that_will_not_go_down_holds_its_signal(rig):
    rig.fault("aH", "stuck_arm")
    rig.must("set_route", route="H-D1")
    rig.stays(lambda: not rig.proceeds("H"), 6)
    assert "M1" in rig.route("H-D1")["held_by"]


@pytest.mark.rule("M1")
def test_an_arm_is_lowered_for_the_other_direction_until_the_train_has_passed(rig):
    train = rig.send("WA")
    rig.clear("H-D1")
    rig.until(lambda: train.sections == ["1P"] and not rig.route("H-D1"))
    rig.clear("D1-T3")
    assert (arm(rig, "S3"), arm(rig, "S4"), rig.shows("S3")) == ("down", "up", "red")
    rig.until(lambda: train.journeys or rig.physical.cabs[train.id].braking)
    assert (train.journeys, arm(rig, "S3")) == (1, "up")


@pytest.mark.rule("M1", "M2")
@pytest.mark.parametrize(("clear", "signal", "overlap"), [((), "H", ["1P"]), (("H-D1",), "D1", ["1SP"])])
def test_a_driver_who_ignores_a_red_is_tripped_and_stops_within_the_overlap(rig, clear, signal, overlap):
    for route in clear:
        rig.clear(route)
    train = rig.send("WA")
    drive(rig, train, "heedless")
    cab = rig.physical.cabs[train.id]
    rig.until(lambda: cab.braking)
    assert (f"a{signal}" in cab.braking, train.speed_kmh > 55) == (True, True)
    rig.until(lambda: train.standing_s > 30)
    assert (train.sections[:1], train.wrecked) == (overlap, False)
    if signal == "D1":
        assert rig.route("H-D1")["overlap"]  # M5


@pytest.mark.rule("M1")
def test_a_fixed_stop_trips_a_train_that_comes_up_to_the_buffer_stop_too_fast(rig):
    train = in_the_platform(rig)
    rig.until(lambda: not rig.route("H-D1"))
    rig.clear("D1-T3")
    rig.until(lambda: train.sections[0] == "3P")
    drive(rig, train, "heedless")
    rig.until(lambda: rig.physical.cabs[train.id].braking)
    assert "fixed stop" in rig.physical.cabs[train.id].braking


@pytest.mark.rule("M2", "G1")
def test_a_signal_needs_the_overlap_beyond_the_next_and_that_signals_arm(rig):
    assert [rig.shows(name) for name in ("A1", "A2", "A3", "A4", "H")] == [
        "green",
        "green",
        "yellow-and-green",
        "yellow",
        "red",
    ]
    rig.play("+1P")
    rig.wait(2)
    assert [rig.shows(name) for name in ("A3", "A4")] == ["yellow", "red-and-yellow"]
    assert (rig.seen("A4")["aspect"], arm(rig, "A4")) == ("red-and-yellow", "up")
    rig.play("-1P")
    rig.until(lambda: rig.proceeds("A4"), 7)
    rig.clear("H-D1")
    rig.fault("aH", "stuck_arm")
    rig.must("cancel_route", route="H-D1")
    rig.until(lambda: not rig.proceeds("A4"), 4.5)


@pytest.mark.rule("M2")
@pytest.mark.parametrize(("target", "fault"), [("D1", "burnt_red"), ("aD1", "broken_arm"), ("1SP", "occupied")])
def test_a_route_waits_for_its_exit_signal_to_protect_it(rig, target, fault):
    rig.fault(target, fault)
    rig.wait(5)
    rig.do("set_route", route="H-D1")
    rig.stays(lambda: not rig.proceeds("H"), 6)


@pytest.mark.rule("M2")
def test_an_arm_that_has_failed_on_its_way_down_protects_nothing(rig):
    rig.clear("D2-WD")
    rig.fault("aB1", "broken_arm")
    rig.until(lambda: not rig.proceeds("D2"), 4 + L6_BOUND_S)
    assert not rig.proceeds("B1")


@pytest.mark.rule("M2", "M12")
def test_a_signal_does_not_clear_towards_a_red_whose_arm_is_down_for_a_call_on(rig):
    rig.fault("DOP", "occupied")
    rig.sealed("call_on", route="D1-DO")
    rig.hold("D1", "call_on", 3)
    rig.must("set_route", route="H-D1")
    rig.hold("D1", "call_on", 4)
    assert (rig.proceeds("H"), rig.proceeds("D1"), arm(rig, "D1")) == (False, False, "down")
    assert "M2" in rig.route("H-D1")["held_by"]


@pytest.mark.rule("M2")
def test_nor_towards_a_white_which_is_no_aspect_for_a_train(rig):
    rig.clear("D1-T3:shunt")
    rig.do("set_route", route="H-D1")
    rig.stays(lambda: rig.proceeds("D1") and not rig.proceeds("H"), 6)


@pytest.mark.rule("M2", "R14")
def test_a_block_is_held_while_an_authority_keeps_the_next_arm_down(rig):
    rig.fault("A4", "broken_rail")
    rig.wait(3)
    assert (rig.proceeds("A2"), rig.proceeds("A3"), arm(rig, "A3")) == (True, False, "up")
    rig.sealed("authorise", signal="A3")
    rig.wait(2)
    assert (rig.shows("A2"), arm(rig, "A3")) == ("red-and-yellow", "down")


@pytest.mark.rule("M2")
def test_points_may_not_lie_in_a_blocks_overlap():
    with pytest.raises(StationError, match="overlap of block 'A4' reaches"):
        station_from_text(changed(METRO, 'length_m = 160, section = "1P"', 'length_m = 100, section = "1P"'))


@pytest.mark.rule("M1")
def test_one_arm_may_not_serve_two_signals():
    text = changed(METRO, 'aH  = { kind = "train_stop", at = ["H"] }\n', "")
    with pytest.raises(StationError, match="'aB4' is at more than one signal"):
        station_from_text(changed(text, 'at = ["B4"]', 'at = ["H", "B4"]'))


@pytest.mark.rule("M1")
def test_a_block_line_that_is_worked_both_ways_may_have_no_train_stops():
    text = changed(METRO, 'WD = { kind = "line", way = "out" }', 'WD = { kind = "line" }').replace('"b0"', '"N"')
    text = changed(text, "[blocks]", 'N = { kind = "home", towards = "2DP" }\n[blocks]')
    with pytest.raises(StationError, match="'aB2' would trip trains on line 'WD'"):
        station_from_text(text)


@pytest.mark.rule("M3")
def test_a_shunts_ceiling_cannot_be_raised():
    with pytest.raises(StationError, match="no more than 40 km/h"):
        station_from_text(changed(METRO, "headway_s = 100", "shunt_speed_kmh = 60"))


@pytest.mark.rule("M3")
def test_codes_follow_the_clear_track_ahead(rig):
    sections = "A1", "A2", "A3", "A4", "1P", "1SP"
    assert codes(rig, *sections) == [80, 80, 80, 0, 0, None]
    rig.clear("H-D1")
    assert codes(rig, *sections) == [80, 80, 80, 60, 0, None]
    rig.clear("D1-DO:shunt")
    assert codes(rig, "1P", "1SP") == [0, 40]
    rig.must("cancel_route", route="H-D1")
    rig.wait(0.5)
    assert codes(rig, "1P", "1SP") == [40, 40]
    assert "code_225hz" in rig.physical.trackside.rails["1SP"].fed
    rig.play("+A3")
    assert codes(rig, "A1", "A2") == [80, 0]
    rig.fault("1", "no_detection")
    rig.wait(0.5)
    assert codes(rig, "1P", "1SP") == [0, None]


@pytest.mark.rule("M3", "L4")
def test_a_speeding_train_is_held_to_its_code_and_stopped_without_one(rig):
    rig.clear("D2-WD")
    train = rig.send("WA")
    drive(rig, train, "speeding")
    rig.stays(lambda: train.speed_kmh <= 80.01, 5)
    cab = rig.physical.cabs[train.id]
    assert cab.view()["limit_kmh"] == 80
    rig.fault("A1", "cut_down")
    rig.until(lambda: cab.view()["limit_kmh"] is None, L6_BOUND_S + 1.7)
    assert cab.view()["overspeed"]


@pytest.mark.rule("M4")
def test_with_the_block_signals_dark_trains_follow_each_other_by_their_codes(rig):
    rig.sealed("darken_blocks", line="WA")
    rig.wait(2)
    assert [(rig.shows(name), arm(rig, name)) for name in ("A2", "A4")] == [("dark", "down")] * 2
    assert not rig.alarms("A2")
    first, second = rig.send("WA"), rig.send("WA")
    rig.until(lambda: first.standing_s > 60 and second.standing_s > 30)
    assert (first.sections, second.sections, second.past_stop) == (["A4"], ["A3"], None)
    rig.must("lift", precaution="dark", object="WA")
    rig.until(lambda: rig.shows("A4") == "red" and arm(rig, "A4") == "up", 2)
    assert not rig.physical.violations


@pytest.mark.rule("M4", "M3", "X8")
def test_a_protected_crossing_stops_a_train_that_runs_on_codes():
    rig = Rig(METRO + '[crossings]\nLC = { at = ["b3"] }\n')
    rig.sealed("darken_blocks", line="WD")
    rig.sealed("protect_crossing", crossing="LC")
    rig.clear("G-D2")
    rig.clear("D2-WD")
    assert [(rig.shows(name), arm(rig, name)) for name in ("B2", "B3")] == [("dark", "down"), ("red", "up")]
    assert codes(rig, "B2", "B3") == [0, 0]
    train = rig.send("DI")
    rig.until(lambda: "B3" in train.sections or train.standing_s > 40, step_s=0.5)
    assert "B3" not in train.sections
    rig.must("lift", precaution="protected", object="LC")
    rig.until(lambda: "B4" in train.sections, step_s=0.5)
    assert (rig.shows("B3"), list(rig.physical.violations)) == ("dark", [])


@pytest.mark.rule("M4")
def test_a_line_without_blocks_cannot_be_darkened(rig):
    assert "line DO has no block signals" in rig.do("darken_blocks", line="DO", reason="a trial").reason


@pytest.mark.rule("M5")
def test_a_platforms_overlap_is_released_20_s_after_the_train_is_wholly_in(rig):
    in_the_platform(rig)
    assert rig.until(lambda: not rig.route("H-D1")) == pytest.approx(20, abs=0.5)


@pytest.mark.rule("M5")
def test_or_once_its_departure_is_set(rig):
    in_the_platform(rig)
    rig.clear("D1-DO")
    rig.until(lambda: not rig.route("H-D1"), 5)


@pytest.mark.rule("M6")
def test_a_cancelled_route_goes_at_once_or_not_at_all(rig):
    rig.clear("G-D2")
    rig.must("cancel_route", route="G-D2")
    rig.until(lambda: not rig.route("G-D2"), 0.3)
    rig.clear("G-D2")
    rig.play("+DIP")
    assert "M6" in rig.must("cancel_route", route="G-D2").reason
    rig.wait(200)
    assert (rig.held("G-D2"), rig.route("G-D2")["release_in_s"]) == (["2SP", "2P"], None)


@pytest.mark.rule("M12", "M1")
def test_a_call_on_lowers_the_arm_shows_the_destination_and_limits_the_train(rig):
    train = in_the_platform(rig)
    rig.until(lambda: not rig.route("H-D1"))
    rig.fault("1SP", "broken_rail")
    rig.sealed("call_on", route="D1-DO")
    rig.hold("D1", "call_on", 2)
    assert (arm(rig, "D1"), rig.device("D1")["indicator"], rig.seen("D1")["indicator"]) == ("down", "D", "D")
    rig.hold("D1", "call_on", 15)
    rig.stays(lambda: train.speed_kmh <= 20.01 and not rig.physical.cabs[train.id].braking, 5)
    assert "indicator" not in rig.device("D1")
    rig.until(lambda: train.sections[0] == "DOP")
    assert train.speed_kmh == pytest.approx(15, abs=0.5)
