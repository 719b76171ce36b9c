import pytest

from blockpost.services.interlocking.audit import what_was_missed
from support.rig import Rig
from support.stations import CROSSOVER, DIAMOND, LOOP, SLIP, THROAT, YARD, changed


@pytest.mark.rule("R2", "P4")
def test_a_route_throws_proves_locks_and_only_then_clears():
    rig = Rig(LOOP)
    rig.must("set_route", route="N-N2")
    assert rig.route("N-N2")["state"] == "setting"
    assert rig.seen("1")["locked"]
    rig.stays(lambda: not rig.proceeds("N"), 3.8)
    assert rig.until(lambda: rig.proceeds("N")) < 0.4
    assert rig.lies("1") == "reverse"
    assert rig.route("N-N2")["state"] == "locked"


@pytest.mark.rule("R2", "R4")
def test_a_refusal_names_the_rule_and_the_objects_and_moves_nothing():
    rig = Rig(LOOP)
    rig.clear("N-N2")
    reply = rig.do("set_route", route="CH-CH2")
    assert (reply.accepted, reply.rule) == (False, "R4")
    assert {"N-N2", "2P"} <= set(reply.objects)
    rig.stays(lambda: rig.lies("2") == "normal", 1)
    assert rig.route("CH-CH2") is None


@pytest.mark.rule("R2", "P4")
def test_a_setting_that_cannot_finish_is_given_up_with_an_alarm():
    rig = Rig(LOOP)
    rig.fault("1", "obstructed")
    rig.must("set_route", route="N-N2")
    assert rig.until(lambda: rig.route("N-N2") is None) == pytest.approx(15, abs=0.2)
    assert "given up" in rig.alarms("N-N2")
    assert "points 1" in rig.alarms("N-N2")
    assert not rig.seen("1")["locked"]
    rig.must("acknowledge", object="N-N2")
    assert not rig.alarms("N-N2")


@pytest.mark.rule("R4")
def test_routes_that_do_not_conflict_are_set_together():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.clear("CH-CH2")
    assert (rig.shows("N"), rig.shows("CH")) == ("yellow", "two-yellows")


@pytest.mark.rule("R4")
def test_two_shunts_may_enter_one_track_from_both_ends():
    rig = Rig(YARD)
    rig.clear("M1-M3")
    rig.clear("M2-M4")
    assert rig.shows("M1") == rig.shows("M2") == "white"


@pytest.mark.rule("R4", "P7")
def test_a_diamond_takes_one_route_at_a_time_though_its_roads_are_separate_sections():
    rig = Rig(DIAMOND)
    rig.clear("A-T2")
    assert "D" in rig.do("set_route", route="B-T4").objects


@pytest.mark.rule("P7")
@pytest.mark.parametrize(("start", "route", "end"), [("T1", "A-T4", "DP"), ("T3", "B-T2", "CP"), ("T3", "B-T4", "DP")])
def test_a_train_runs_through_a_double_slip(start, route, end):
    rig = Rig(SLIP)
    train = rig.send(start)
    rig.clear(route)
    rig.until(lambda: rig.route(route) is None)
    assert train.sections == [end]
    assert not rig.physical.violations


@pytest.mark.rule("R1")
def test_a_route_is_found_by_its_ends_and_its_kind():
    rig = Rig(THROAT)
    assert "no shunt route" in rig.do("set_route", entry="B", exit="E", kind="shunt").reason
    assert "no route" in rig.do("set_route", entry="A", exit="B", via="T1P").reason
    assert rig.must("set_route", entry="A", exit="B", kind="shunt", via="MP").route == "A-B:shunt"
    assert "'N-N1'" in Rig(LOOP).do("set_route", route="N-M1").reason


@pytest.mark.rule("R3")
@pytest.mark.parametrize(
    ("target", "fault"),
    [("MP", "occupied"), ("BP", "broken_rail"), ("2SP", "occupied"), ("1", "no_detection"), ("2", "no_detection")],
)
def test_each_path_and_overlap_condition_holds_the_signal(target, fault):
    rig = Rig(THROAT)
    rig.clear("A-B")
    rig.fault(target, fault)
    assert not rig.proceeds("A")
    assert target in rig.route("A-B")["held_by_objects"]
    assert target in rig.do("set_route", route="A-B").objects


@pytest.mark.rule("R3", "R5")
def test_flank_points_are_set_locked_and_proved():
    rig = Rig(changed(CROSSOVER, '{ pair = "2" }', "{}"))
    rig.must("throw_points", points="2", to="reverse")
    rig.wait(5)
    rig.clear("A-T2")
    assert rig.lies("2") == "normal"
    assert rig.do("throw_points", points="2", to="reverse").rule == "P2"
    rig.play("+2SP")
    assert rig.proceeds("A"), "a vehicle on the parallel road fouls nothing"
    rig.fault("2", "trailed")
    assert not rig.proceeds("A")


@pytest.mark.rule("R3")
def test_a_fouling_section_holds_the_signal():
    rig = Rig(changed(LOOP, "1 = {}", "1 = { clearance_m = 60 }"))
    rig.clear("N-N1")
    rig.play("+2P")
    assert not rig.proceeds("N")


@pytest.mark.rule("R3", "L7", "L11")
def test_a_flank_signal_that_may_be_clear_holds_the_signal():
    rig = Rig(changed(LOOP, 'CH2 = { kind = "exit",', 'CH2 = { driver = "sim:?unsupervised=1", kind = "exit",'))
    rig.kill("CH2")
    rig.restart("interlocking")
    rig.wait(5)
    rig.must("set_route", route="N-N1")
    rig.stays(lambda: not rig.proceeds("N"), 5)
    assert "flank signal CH2" in rig.route("N-N1")["held_by"]
    rig.start("CH2")
    rig.until(lambda: rig.proceeds("N"), 2)


@pytest.mark.rule("R5")
def test_a_flank_lock_ends_with_the_section_that_it_protects():
    rig = Rig(changed(CROSSOVER, '{ pair = "2" }', "{}"))
    rig.clear("A-T2")
    rig.play("+AP +1SP -AP +CP -1SP")
    assert rig.seen("2")["locked"]
    rig.wait(5)
    assert not rig.seen("2")["locked"]


@pytest.mark.rule("R7")
def test_a_train_signal_stays_at_stop_until_it_is_asked_for_again():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.play("+1P -1P")
    rig.stays(lambda: not rig.proceeds("N"), 10)
    assert rig.route("N-N1")["state"] == "locked"
    rig.clear("N-N1")


@pytest.mark.rule("R7")
@pytest.mark.parametrize("leaving", ["-T1P", "+MP -AP"])
def test_a_shunt_signal_stays_white_until_the_vehicles_have_left_its_approach_or_its_first_section(leaving):
    rig = Rig(YARD)
    rig.clear("M1-M3")
    rig.play("+T1P +AP")
    assert rig.shows("M1") == "white"
    rig.play(leaving)
    assert rig.shows("M1") == "blue"


@pytest.mark.rule("R7")
def test_a_shunt_draws_up_to_standing_vehicles():
    rig = Rig(YARD)
    standing = rig.send("T2")
    rig.clear("M2-M4")
    rig.until(lambda: rig.route("M2-M4") is None and standing.speed_ms == 0)
    shunt = rig.send("T1")
    rig.clear("M1-M3")
    rig.wait(60)
    assert shunt.speed_ms == 0
    assert shunt.runs[-1].length_m - shunt.head_m < 1 or shunt.head_m < 1, "it stops 5 m short of the other"
    assert not rig.physical.violations


@pytest.mark.rule("R7")
def test_a_train_route_may_not_end_on_an_occupied_track():
    rig = Rig(THROAT)
    rig.play("+BP")
    assert rig.do("set_route", route="A-B").rule == "R3"
    rig.clear("A-B:shunt")


def test_the_simulators_audit_finds_a_change_that_the_agenda_missed():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    core = rig.actor("interlocking").core
    assert what_was_missed(core) is None
    core.yard.tracks["1P"].clear = False
    assert "order for N" in what_was_missed(core)
