"""D1 to D4, on the bundled line: blocks from A to B, and none from B to C."""

import pytest

from blockpost.topology.load import station_text
from support.rig import L6_BOUND_S, Rig
from support.stations import LINE, LOOP, changed, pair


@pytest.fixture
def rig():
    rig = Rig(LINE)
    rig.until(lambda: state(rig, "B/E") == "free" and line(rig, "B/W")["direction"] == "in", 5)
    return rig


def line(rig, name):
    return rig.actor("panel").interlocking.topic("lines")[name]


def state(rig, name):
    return line(rig, name).get("state")


def facings(rig):
    return [rig.device(name)["facing"] for name in ("A/B1", "A/B2", "B/B3")]


@pytest.mark.rule("D1")
def test_a_departure_turns_the_line_and_the_codes_cross_from_station_to_station(rig):
    assert (facings(rig), rig.shows("A/B2"), rig.shows("B/B3")) == (["out", "out", "in"], "green", "yellow")
    rig.must("set_route", route="B/CH1-W")
    rig.stays(lambda: facings(rig)[1:] not in (["out", "out"], ["in", "in"]), 2)
    assert (facings(rig), rig.shows("B/CH1")) == (["in", "in", "out"], "green")
    refusal = rig.do("set_route", route="A/N1-E")
    assert (refusal.rule, "departure locked" in refusal.reason) == ("D1", True)


@pytest.mark.rule("D1")
@pytest.mark.parametrize("section", ["A/B1", "B/B3"])
def test_it_turns_only_while_both_halves_are_clear(rig, section):
    rig.play(f"+{section}")
    assert not rig.do("set_route", route="B/CH1-W").accepted
    assert state(rig, "A/E") == "ours"


@pytest.mark.rule("D1")
def test_of_two_requests_at_once_the_holder_wins(rig):
    rig.fault("A/E", "delay", amount=0.2)
    rig.must("set_route", route="B/CH1-W")
    rig.must("set_route", route="A/N1-E")
    rig.stays(lambda: not rig.proceeds("B/CH1"), 20)
    assert rig.proceeds("A/N1")


@pytest.mark.rule("D1", "L6", "L10")
def test_a_partition_drops_the_departure_and_the_direction_outlasts_restarts(rig):
    rig.clear("B/CH1-W")
    rig.fault("A/E", "cut", for_s=3)
    rig.until(lambda: not rig.proceeds("B/CH1"), L6_BOUND_S)
    for station in "AB":
        rig.restart(f"{station}/interlocking")
    rig.wait(6)
    assert (state(rig, "A/E"), state(rig, "B/W")) == ("theirs", "ours")
    rig.clear("B/CH1-W")


@pytest.mark.rule("D1")
def test_both_ends_must_seal_a_change_over_a_false_occupancy(rig):
    rig.fault("A/B2", "broken_rail")
    rig.sealed("change_direction", line="B/W", to="out")
    rig.stays(lambda: state(rig, "A/E") == "ours", 5)
    rig.sealed("change_direction", line="A/E", to="in")
    rig.until(lambda: facings(rig) == ["in", "in", "out"], 2)
    rig.until(lambda: line(rig, "A/E")["sealed"] is line(rig, "B/W")["sealed"] is None, 1)


@pytest.mark.rule("D1", "D2", "L10")
def test_a_lost_journal_leaves_the_direction_unknown_until_both_ends_seal_it(rig):
    rig.journals["A/interlocking"].readable = False
    rig.restart("A/interlocking")
    rig.restart("A/interlocking")
    rig.wait(6)
    assert (state(rig, "A/E"), facings(rig)[:2]) == ("unknown", [None, None])
    assert "unknown" in rig.alarms("B/W")
    assert "unknown" in rig.do("set_route", route="B/CH1-W").reason
    assert line(rig, "A/E")["staff_out"] == "lost journal"
    assert rig.do("change_direction", line="B/W", to="out", reason="a test").rule == "D2"
    rig.must("key_staff", line="A/E", out=False)
    assert rig.do("change_direction", line="A/E", to="in", reason="a test").rule == "L10"
    rig.sealed("emergency_release", sections=list(rig.actor("A/interlocking").core.yard.quarantined))
    rig.wait(181)
    rig.sealed("change_direction", line="A/E", to="out")
    rig.sealed("change_direction", line="B/W", to="in")
    rig.until(lambda: facings(rig) == ["out", "out", "in"], 2)
    assert not rig.alarms("B/W")


@pytest.mark.rule("D2", "L10")
def test_no_departure_is_signalled_while_the_key_staff_is_out(rig):
    rig.clear("A/N1-E")
    rig.must("key_staff", line="A/E", out=True)
    rig.until(lambda: not rig.proceeds("A/N1"), 0.2)
    rig.restart("A/interlocking")
    rig.wait(6)
    assert rig.do("set_route", route="A/N1-E").rule == "D2"
    assert "key staff" in rig.do("set_route", route="B/CH1-W").reason
    rig.sealed("authorise", route="A/N1-E")
    rig.until(lambda: rig.seen("A/N1")["authority"], 1)
    rig.must("key_staff", line="A/E", out=False)
    rig.clear("A/N1-E")


@pytest.mark.rule("D2")
def test_a_lone_station_has_key_staffs_too_but_no_dispatcher():
    rig = Rig(LOOP)
    rig.must("key_staff", line="E", out=True)
    assert rig.do("set_route", route="N1-E").rule == "D2"
    assert rig.do("hand_over").rule == "D4"
    assert "line" in rig.do("describe", section="1P", number="1").reason


@pytest.mark.rule("D3", "D5")
def test_a_line_without_block_admits_one_train_by_consent_and_arrival(rig):
    train = rig.send("C/E")
    rig.clear("C/CH-CH1")
    assert rig.do("set_route", route="C/CH1-W").rule == "D3"
    rig.must("work_line", line="B/E", action="consent")
    rig.until(lambda: state(rig, "C/W") == "consent received", 1)
    assert rig.do("set_route", route="B/N1-E").rule == "D3"
    rig.clear("C/CH1-W")
    rig.until(lambda: train.sections == ["B/EP"])
    rig.wait(6)
    assert (state(rig, "B/E"), state(rig, "C/W")) == ("train coming", "train sent")
    assert rig.do("set_route", route="C/CH2-W").rule == "D3"
    assert "B/EP is occupied" in rig.do("work_line", line="B/E", action="confirm_arrival").reason
    rig.clear("B/CH-CH1")
    rig.until(lambda: train.standing_s > 1 and train.sections == ["B/1P"])
    assert not rig.do("work_line", line="C/W", action="confirm_arrival").accepted
    assert "not free" in rig.do("work_line", line="B/E", action="consent").reason
    rig.must("work_line", line="B/E", action="confirm_arrival")
    rig.until(lambda: state(rig, "C/W") == "free", 1)
    board = rig.actor("panel").interlocking
    assert board.topic("numbers") == {"B/1P": train.id}
    passed = sorted(board.topic("passings").values(), key=lambda row: row["time"])
    stops = [(row["station"], row["event"]) for row in passed if row["event"] != "pass"]
    assert stops == [("C", "arrive"), ("C", "depart"), ("B", "arrive")]
    assert [row["km"] for row in passed] == sorted((row["km"] for row in passed), reverse=True)
    assert {row["train"] for row in passed} == {train.id}
    rig.must("describe", section="B/1P", number="Поезд 7")
    rig.restart("dispatcher")
    assert len(board.topic("passings")) == len(passed)


@pytest.mark.rule("D3", "R9")
def test_unused_consent_is_given_back_once_the_route_has_gone(rig):
    rig.must("work_line", line="C/W", action="consent")
    rig.until(lambda: state(rig, "B/E") == "consent received", 1)
    rig.clear("B/N1-E")
    rig.must("cancel_route", route="B/N1-E")
    assert not rig.do("work_line", line="B/E", action="return_consent").accepted
    rig.until(lambda: not rig.route("B/N1-E"), 7)
    rig.must("work_line", line="B/E", action="return_consent")
    rig.until(lambda: state(rig, "C/W") == "free", 1)


@pytest.mark.rule("D4", "L10")
def test_a_station_obeys_one_of_the_two(rig):
    assert rig.do("set_route", at="B", route="B/N-N1").rule == rig.do("hand_over", at="B").rule == "D4"
    seal = rig.must("auxiliary_throw", points="B/1", to="reverse", reason="a test").seal
    rig.must("hand_over", station="B")
    rig.restart("B/interlocking")
    rig.wait(6)
    assert rig.do("set_route", route="B/N-N1").rule == rig.do("confirm", seal=seal).rule == "D4"
    assert rig.do("seize_control", station="B", reason="a test").rule == "D4"
    rig.must("set_route", at="B", route="B/N-N1")
    rig.must("set_route", route="A/N-N1")
    rig.must("hand_over", at="B")
    rig.must("cancel_route", route="B/N-N1")


@pytest.mark.rule("D4")
@pytest.mark.parametrize("trouble", ["dispatcher dead", "cut off"])
def test_losing_the_dispatcher_changes_nothing_and_the_station_is_worked_locally(rig, trouble):
    rig.clear("B/N-N1")
    if trouble == "cut off":
        rig.ask("interlocking", {"do": "fault", "target": "B", "fault": "cut"})
    else:
        rig.kill("dispatcher")
    rig.stays(lambda: rig.proceeds("B/N"), 5)
    rig.sealed("seize_control", at="B")
    rig.must("set_route", at="B", route="B/CH-CH2")
    rig.until(lambda: rig.proceeds("B/CH"), 6)


@pytest.mark.rule("D5", "L5")
def test_the_dispatcher_sees_each_station_within_a_second(rig):
    rig.fault("C/2P", "occupied")
    rig.until(lambda: rig.seen("C/2P")["occupied"], 0.1)
    assert "C/2P is occupied" in rig.do("set_route", route="C/N-N2").reason
    assert "STATION/ID" in rig.do("set_route", route="N-N2").reason
    rig.kill("A/interlocking")
    rig.until(lambda: rig.seen("A/1P")["reading"] == "unknown", 1.1)
    assert (rig.alarms("A/interlocking"), rig.seen("B/1P")["occupied"]) == ("link lost", False)
    rig.start("A/interlocking")
    rig.until(lambda: not rig.seen("A/1P")["occupied"] and not rig.alarms("A/interlocking"), 8)


def test_a_stations_own_panel_sees_only_its_own_part_of_the_world(rig):
    train = rig.send("C/E")
    rig.wait(1)
    (seen,) = rig.actor("C/panel").world.topic("trains").values()
    assert rig.station.parts["C"].plan.graph.runs[seen["spans"][0][0]].section == train.sections[0]
    assert not rig.actor("A/panel").world.topic("trains")
    assert rig.actor("A/panel").world.topic("devices").keys() == rig.station.parts["A"].plan.objects.keys()


@pytest.mark.rule("R9")
@pytest.mark.parametrize(
    ("own_m", "their_kmh", "delay_s"), [(100, 80, 180), (600, 120, 180), (600, 80, 6)], ids=["short", "fast", "enough"]
)
def test_an_approach_that_reaches_beyond_a_join_takes_the_long_delay(own_m, their_kmh, delay_s):
    theirs = changed(LOOP, 'section = "EP"', f'section = "EP", speed_kmh = {their_kmh}')
    rig = Rig(pair(theirs, changed(LOOP, '600, section = "WP"', f'{own_m}, section = "WP"')))
    rig.clear("B/N-N1")
    assert f"release in {delay_s} s" in rig.must("cancel_route", route="B/N-N1").reason
    rig.wait(8)
    assert bool(rig.route("B/N-N1")) == (delay_s > 8)


@pytest.mark.rule("D1", "D2", "L6")
def test_a_silent_next_station_stops_a_departure_onto_a_one_way_line():
    rig = Rig(pair(station_text("demo"), station_text("demo"), '[["A/ED", "B/WA"], ["A/EA", "B/WD"]]'))
    route = next(route for route in rig.station.routes.values() if route.line == "A/ED" and route.kind == "train")
    rig.clear(route.id)
    rig.fault("A/ED", "cut")
    rig.until(lambda: not rig.proceeds(route.entry), L6_BOUND_S)
    assert "silent" in rig.do("set_route", route=route.id).reason
    rig.must("fault", target="A/ED", fault="none")
    rig.until(lambda: line(rig, "A/ED")["next_station"] == "up", 5)
    rig.clear(route.id)


def consent(rig):
    rig.must("work_line", line="C/W", action="consent")
    rig.until(lambda: state(rig, "B/E") == "consent received", 1)


@pytest.mark.rule("D3")
def test_a_consent_is_used_when_the_far_half_is_entered(rig):
    consent(rig)
    rig.play("+C/WP -C/WP")
    assert state(rig, "B/E") == "train sent"


@pytest.mark.rule("D3", "L10")
def test_the_far_end_remembers_an_entry_through_a_partition_and_a_restart(rig):
    consent(rig)
    rig.block_frames("C/interlocking", "B/interlocking")
    rig.play("+C/WP -C/WP")
    rig.restart("C/interlocking")
    assert state(rig, "B/E") == "consent received"
    rig.mend_network()
    rig.until(lambda: state(rig, "B/E") == "train sent", 5)


@pytest.mark.rule("D3", "L5", "L10")
@pytest.mark.parametrize("signalled", [True, False])
@pytest.mark.parametrize("trouble", ["silent half", "restart"])
def test_a_consent_is_used_if_a_signalled_train_could_have_left_unseen(rig, trouble, signalled):
    consent(rig)
    if signalled:
        rig.clear("B/N1-E")
    if trouble == "restart":
        rig.restart("B/interlocking")
    else:
        rig.fault("B/EP", "cut", for_s=2)
    rig.wait(10)
    assert state(rig, "B/E") == ("train sent" if signalled else "consent received")
    rig.do("set_route", route="B/N1-E")
    rig.wait(2)
    assert rig.proceeds("B/N1") != signalled


@pytest.mark.rule("D2", "D4", "L10")
def test_neither_a_staff_nor_control_moves_unless_it_is_journalled(rig):
    def standing():
        control = rig.actor("panel").interlocking.topic("stations")["A"]["control"]
        return "staff_out" in line(rig, "A/E"), "staff_out" in line(rig, "A/W"), control

    rig.must("key_staff", line="A/W", out=True)
    for command in (
        {"do": "key_staff", "line": "A/E", "out": True},
        {"do": "key_staff", "line": "A/W", "out": False},
        {"do": "hand_over", "station": "A"},
    ):
        rig.journals["A/interlocking"].writable = False
        assert [rig.do(**command).rule for _ in range(2)] == ["L10", "L10"]
        rig.journals["A/interlocking"].writable = True
        rig.wait(2)
        assert standing() == (False, True, "dispatcher")
    rig.restart("A/interlocking")
    assert standing() == (False, True, "dispatcher")


@pytest.mark.rule("D1", "D2")
@pytest.mark.parametrize("staff", ["A/E", "B/W"])
def test_a_sealed_change_does_not_turn_a_line_whose_staff_is_out(rig, staff):
    rig.sealed("change_direction", line="A/E", to="in")
    rig.must("key_staff", line=staff, out=True)
    rig.wait(1)
    for end, way in (("A/E", "in"), ("B/W", "out")):
        assert rig.do("change_direction", line=end, to=way, reason="a test").rule == "D2"
    assert (state(rig, "A/E"), line(rig, "A/E")["sealed"]) == ("ours", None)


@pytest.mark.rule("D2", "R13")
def test_the_world_sends_nothing_in_while_the_staff_is_out():
    rig = Rig(LOOP)
    first = rig.send("E")
    rig.clear("CH-CH1")
    rig.until(lambda: first.sections == ["1P"])
    rig.must("key_staff", line="E", out=True)
    assert rig.ask("world", {"do": "send_train", "at": "E"}).accepted
    rig.stays(lambda: len(rig.physical.trains) == 1, 20)
    rig.must("key_staff", line="E", out=False)
    rig.until(lambda: len(rig.physical.trains) == 2, 5)


def passings(rig):
    return sorted(rig.actor("panel").interlocking.topic("passings").values(), key=lambda row: row["time"])


@pytest.mark.rule("D5")
@pytest.mark.parametrize("restarted", [True, False])
def test_naming_a_train_leaves_an_earlier_trains_passings_alone(rig, restarted):
    rig.play("+A/WP")
    if not restarted:
        rig.must("describe", section="A/WP", number="5")
    rig.play("-A/WP")
    rig.wait(7)
    (earlier,) = passings(rig)
    if restarted:
        rig.restart("dispatcher")
    rig.play("+C/EP")
    assert passings(rig)[-1]["train"] == "?2"
    for number in (earlier["train"], "777"):
        rig.must("describe", section="C/EP", number=number)
    rig.wait(1)
    assert [row["train"] for row in passings(rig)] == [earlier["train"], "777"]


@pytest.mark.rule("D5")
def test_a_restart_of_the_dispatcher_invents_no_passing(rig):
    rig.play("+A/WP")
    rig.wait(1)
    (before,) = passings(rig)
    rig.restart("dispatcher")
    assert passings(rig) == [before]


@pytest.mark.rule("D5", "L5")
def test_a_silent_stations_routes_are_not_shown_clear(rig):
    rig.clear("B/N-N1")
    rig.block_frames("B/interlocking", "dispatcher")
    rig.until(lambda: rig.route("B/N-N1")["signal"] == "unknown", 1.1)
    assert rig.held("B/N-N1")
    rig.mend_network()
    rig.until(lambda: rig.route("B/N-N1")["signal"] == "clear", 5)


@pytest.mark.rule("D5")
@pytest.mark.parametrize("which", [{}, {"object": "A/interlocking"}])
def test_the_dispatcher_can_acknowledge_a_lost_station(rig, which):
    rig.kill("A/interlocking")
    rig.wait(2)
    rig.must("acknowledge", **which)
    rig.wait(1)
    assert rig.actor("panel").interlocking.topic("alarms")["A/interlocking"] == {"link lost": True}


@pytest.mark.rule("D5")
@pytest.mark.parametrize(
    "body", [{"do": ["x"]}, {"do": "fault", "target": "A", "fault": ["cut"]}, {"do": "acknowledge", "object": [{}]}]
)
def test_the_dispatcher_refuses_a_malformed_command(rig, body):
    assert not rig.ask("interlocking", body).accepted
