import pytest

from support.rig import Rig
from support.stations import OVAL, THROAT, YARD, with_options, with_timing

WHOLE = ["AP", "1SP", "MP", "BP"]


@pytest.fixture
def rig():
    rig = Rig(with_timing(THROAT, cancel_train_s=40))
    rig.clear("A-B")
    return rig


@pytest.mark.rule("R8", "T2")
def test_sections_are_released_in_order_behind_the_train(rig):
    rig.play("+WP +AP -WP +1SP -AP")
    assert rig.until(lambda: rig.held("A-B") == WHOLE[1:]) == pytest.approx(4, abs=0.2)
    assert rig.do("throw_points", points="1", to="reverse").rule == "P2"
    rig.play("+MP -1SP")
    rig.wait(5)
    assert rig.held("A-B") == WHOLE[2:]
    rig.must("throw_points", points="1", to="reverse")
    rig.play("+BP -MP")
    rig.wait(5)
    assert rig.held("A-B") == []


@pytest.mark.rule("R8")
@pytest.mark.parametrize("length_m", [15, 900])
def test_a_light_engine_and_a_train_longer_than_the_route_both_release_it(rig, length_m):
    rig.clear("B-E")
    rig.send("W", length_m)
    rig.until(lambda: rig.physical.trains_completed == 1, step_s=1)
    assert (rig.route("A-B"), rig.route("B-E")) == (None, None)


@pytest.mark.rule("R8")
@pytest.mark.parametrize(
    "steps",
    [
        "+1SP -1SP",  # Alone.
        "+WP +1SP +AP -WP -AP",  # The next was occupied first.
        "+WP +AP +1SP -1SP -AP",  # It backed out.
    ],
)
def test_anything_out_of_order_leaves_the_route_locked(rig, steps):
    rig.play(steps)
    rig.wait(50)
    assert rig.held("A-B") == WHOLE


@pytest.mark.rule("R8")
def test_a_section_waits_for_the_one_before_it(rig):
    rig.play("+WP +AP -WP +1SP +MP -1SP")
    rig.wait(10)
    assert rig.held("A-B") == WHOLE


@pytest.mark.rule("R8")
@pytest.mark.parametrize("steps", ["+AP +1SP -AP", "+WP +AP +1SP -AP"])
def test_without_the_section_in_rear_the_first_takes_the_long_delay(rig, steps):
    rig.play(steps)
    assert rig.until(lambda: "AP" not in rig.held("A-B"), step_s=0.25) == pytest.approx(4 + 40, abs=0.5)


@pytest.mark.rule("R8")
def test_a_shunt_may_leave_vehicles_in_rear():
    rig = Rig(YARD)
    rig.clear("M1-M3")
    rig.play("+T1P +AP +MP -AP")
    assert rig.until(lambda: rig.route("M1-M3") is None) < 5


@pytest.mark.rule("R8")
@pytest.mark.parametrize(("steps", "released"), [("+T1P +AP -T1P -AP", True), ("+T1P +AP -AP", False)])
def test_onto_an_occupied_track_a_blip_is_not_taken_for_the_shunt(steps, released):
    rig = Rig(YARD)
    rig.play("+MP")
    rig.clear("M1-M3")
    rig.play(steps)
    rig.wait(6)
    assert (rig.route("M1-M3") is None) == released


@pytest.mark.rule("R8", "T2")
def test_a_short_loss_of_shunt_releases_nothing(rig):
    rig.play("+WP +AP -WP +1SP -AP +MP")
    for _ in range(4):
        rig.play("-1SP")
        rig.wait(3)
        rig.play("+1SP")
    assert rig.held("A-B") == WHOLE[1:]


@pytest.mark.rule("L4", "L9")
def test_a_lost_link_is_no_train(rig):
    for section in ("WP", *WHOLE):
        rig.fault(section, "cut", for_s=4)
        rig.wait(2)
    rig.wait(50)
    assert rig.held("A-B") == WHOLE
    assert not any(rig.seen(section)["occupied"] for section in WHOLE), "the links return by themselves"


@pytest.mark.rule("L4")
def test_a_reconnection_voids_the_evidence_of_a_passage(rig):
    rig.play("+WP +AP -WP +1SP -AP +MP")
    rig.wait(4)
    rig.restart("1SP")
    rig.play("-1SP")
    rig.wait(10)
    assert rig.held("A-B") == WHOLE[1:]


@pytest.mark.rule("R6")
def test_the_overlap_is_held_until_the_train_is_timed_to_a_stand(rig):
    rig.play("+WP +AP -WP +1SP -AP +MP -1SP +BP -MP")
    rig.wait(5)
    assert rig.route("A-B")["state"] == "overlap"
    assert rig.do("set_route", route="B-T2").rule == "R4"
    assert rig.until(lambda: rig.route("A-B") is None) == pytest.approx(30 - 7, abs=0.3)
    rig.clear("B-T2")


@pytest.mark.rule("R4", "R6")
def test_the_next_route_takes_over_the_overlap_and_it_reverts_if_that_is_released_first(rig):
    rig.clear("B-E")
    rig.must("cancel_route", route="B-E")
    rig.until(lambda: rig.route("B-E") is None)
    assert rig.seen("2")["locked_by"] == ["A-B"]
    assert rig.proceeds("A")


@pytest.mark.rule("R6")
def test_the_overlap_ends_when_the_train_runs_on(rig):
    rig.clear("B-E")
    rig.play("+WP +AP -WP +1SP -AP +MP -1SP +BP +2SP")
    rig.wait(0.5)
    assert rig.seen("2")["locked_by"] == ["B-E"]


@pytest.mark.rule("R8")
def test_a_route_of_one_section_is_released_when_the_section_in_rear_clears():
    rig = Rig(YARD)
    rig.play("+MP")
    rig.clear("M3-T2")
    rig.play("+BP +T2P -MP -BP")
    rig.until(lambda: rig.route("M3-T2") is None, 5)

    rig = Rig(OVAL.replace('"P2"', '"P1"'))
    rig.clear("A-B")
    rig.play("+P4 +P1")
    rig.stays(lambda: rig.held("A-B") == ["P1"], 10)
    rig.play("-P4")
    rig.until(lambda: rig.route("A-B") is None, 5)


@pytest.mark.rule("R8", "R9")
def test_an_old_passage_does_not_free_a_route_whose_signal_has_cleared_again():
    rig = Rig(with_options(THROAT, follow_trains="false"))
    rig.clear("A-B")
    rig.play("+AP +1SP -AP +MP -1SP +BP -MP -BP")
    rig.wait(6)
    rig.clear("A-B")
    rig.wait(200)
    rig.play("+WP")
    rig.must("cancel_route", route="A-B")
    rig.stays(lambda: rig.held("A-B") == WHOLE, 170)


@pytest.mark.rule("R6")
def test_the_overlap_is_timed_out_behind_a_train_that_is_longer_than_its_track(rig):
    rig.play("+WP +AP -WP +1SP -AP +MP -1SP +BP")
    rig.until(lambda: not rig.route("A-B")["overlap"], 31)
    assert rig.held("A-B") == ["MP", "BP"]


@pytest.mark.rule("R14", "R11")
def test_no_authority_is_given_over_a_route_whose_far_end_has_been_freed(rig):
    rig.sealed("emergency_release", sections=["MP", "BP"])
    rig.until(lambda: rig.held("A-B") == ["AP", "1SP"], 190, step_s=1)
    assert "no longer locked to its end" in rig.do("authorise", route="A-B", reason="a test").reason
