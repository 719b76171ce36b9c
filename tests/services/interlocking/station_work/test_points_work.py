"""S1 to S4: how points are worked, and kept from being worked."""

import pytest

from support.rig import Rig
from support.stations import CROSSOVER, LOOP, THROAT, WAYSIDE, with_options


@pytest.fixture
def rig():
    return Rig(WAYSIDE)


@pytest.mark.rule("S1")
def test_under_separate_control_a_route_throws_nothing(rig):
    refusal = rig.do("set_route", route="N-N2")
    assert (refusal.rule, refusal.objects) == ("S1", ("3",))
    rig.must("throw_points", points="3", to="reverse")
    assert "3 are not detected" in rig.do("clear_signal", signal="N").reason
    rig.until(lambda: rig.seen("3")["position"] == "reverse")
    assert rig.must("clear_signal", signal="N").route == "N-N2"
    rig.until(lambda: rig.shows("N") == "two-yellows", 20)


@pytest.mark.rule("S1")
@pytest.mark.parametrize(("release", "left"), [("sectional", ["MP", "BP"]), ("throat", ["AP", "1SP", "MP", "BP"])])
def test_a_throat_is_released_when_its_last_section_clears(release, left):
    rig = Rig(with_options(THROAT, release=f'"{release}"'))
    rig.clear("A-B")
    rig.play("+WP +AP -WP +1SP -AP +MP -1SP +BP")
    rig.wait(6)
    assert rig.held("A-B") == left
    assert rig.do("cancel_route", route="A-B").rule == "R10"
    rig.play("-MP")
    rig.until(lambda: not rig.held("A-B"), 6)


def moving(rig):
    return [name for name in rig.station.plan.points if rig.device(name)["moving"]]


@pytest.mark.rule("S2")
def test_points_wait_their_turn_and_the_setting_waits_for_them():
    rig = Rig(with_options(CROSSOVER, points_at_once=1) + "[timing]\nthrow_s = 9\n")
    route = next(route for route in rig.station.routes.values() if route.diverges)
    rig.must("set_route", route=route.id)
    rig.stays(lambda: len(moving(rig)) <= 1 and not rig.proceeds(route.entry), 17)
    rig.until(lambda: rig.proceeds(route.entry), 3)


@pytest.mark.rule("S2", "P2")
def test_a_waiting_throw_does_not_start_under_a_train(rig):
    rig.must("throw_points", points="1", to="reverse")
    rig.must("throw_points", points="2", to="reverse")
    rig.wait(1)
    assert moving(rig) == ["1"]
    rig.play("+2SP -2SP")
    rig.stays(lambda: rig.lies("2") == "normal", 15)
    assert rig.seen("2")["position"] == "normal"


@pytest.mark.rule("S3", "L10")
def test_points_that_are_cut_out_stay_as_they_lie(rig):
    rig.must("cut_out", throat="west")
    rig.restart("interlocking")
    rig.wait(6)
    assert [rig.do("throw_points", points=name, to="reverse").rule for name in "134"] == ["S3", "S3", None]
    assert rig.do("auxiliary_throw", points="1", to="reverse", reason="a test").rule == "S3"
    rig.must("lift", precaution="cut_out", object="3")
    assert rig.seen("1")["precautions"] == {"cut_out": "operator"}
    assert "precautions" not in rig.seen("3")
    rig.clear("N-N1")
    assert "unknown throat" in rig.do("cut_out", throat="north").reason
    assert "no cut-out" in rig.do("lift", precaution="cut_out", object="east").reason


@pytest.mark.rule("S3")
def test_cranking_needs_a_seal_and_blocks_routes_until_it_is_over():
    rig = Rig(LOOP)
    crank = {"do": "crank_points", "points": "1", "to": "reverse"}
    assert rig.ask("world", crank).rule == "S3"
    rig.sealed("release_crank", points="1")
    rig.wait(1)
    assert rig.do("throw_points", points="1", to="reverse").rule == rig.do("set_route", route="N-N1").rule == "S3"
    assert rig.ask("world", crank).accepted
    rig.until(lambda: rig.seen("1")["position"] == "reverse", 6)
    assert rig.do("set_route", route="N-N2").rule == "S3"
    rig.must("lift", precaution="crank", object="1")
    rig.clear("N-N2")
    assert not rig.alarms("1")
    assert rig.do("release_crank", points="1", reason="a test").rule == "P2"


@pytest.mark.rule("S3")
@pytest.mark.parametrize(("gap_mm", "position"), [(3.9, "normal"), (4, "undetected")])
def test_a_blade_gap_of_4_mm_gives_no_detection(rig, gap_mm, position):
    rig.fault("1", "blade_gap", amount=gap_mm)
    rig.wait(0.5)
    assert rig.seen("1")["position"] == position


@pytest.mark.rule("S4", "L10")
def test_a_fence_locks_points_away_and_keeps_routes_out():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    assert rig.do("fence", track="1P").rule == "R4"
    rig.must("cancel_route", route="N-N1")
    rig.until(lambda: not rig.route("N-N1"))
    rig.must("fence", track="1P")
    rig.until(lambda: rig.lies("1") == rig.lies("2") == "reverse", 6)
    rig.restart("interlocking")
    rig.wait(6)
    assert rig.do("set_route", route="CH-CH1").rule == rig.do("throw_points", points="1", to="normal").rule == "S4"
    assert rig.do("authorise", route="N-N1", reason="a test").rule == "S4"
    rig.clear("N-N2")
    assert not rig.alarms("1P")
    rig.fault("2", "no_detection")
    rig.until(lambda: "fence is not proved" in rig.alarms("1P"), 1)
    rig.must("lift", precaution="fence", object="1P")
    assert rig.seen("2")["locked_by"] == []
    assert rig.do("fence", track="1SP").rule == "S4"


@pytest.mark.rule("S4", "S3")
def test_points_whose_crank_is_out_cannot_fence_a_track(rig):
    rig.sealed("release_crank", points="1")
    assert rig.do("fence", track="3P").rule == "S3"
    rig.must("lift", precaution="crank", object="1")
    rig.must("fence", track="3P")


@pytest.mark.rule("S4")
def test_two_tracks_that_part_at_the_same_points_cannot_both_be_fenced(rig):
    rig.must("fence", track="1P")
    rig.wait(10)
    assert "1P is fenced" in rig.do("fence", track="2P").reason
    rig.must("fence", track="3P")


@pytest.mark.rule("S3")
def test_a_negative_blade_gap_is_refused(rig):
    assert "0 mm" in rig.ask("world", {"do": "fault", "target": "2", "fault": "blade_gap", "amount": -1}).reason
