"""X4 to X9."""

import pytest

from blockpost.services.world.road import Road
from blockpost.topology.load import station_from_text, station_text
from blockpost.topology.problems import StationError
from support.rig import L6_BOUND_S, Rig
from support.stations import LINE_CROSSING, STATION_CROSSING, changed, station, with_timing

SECTIONS = ("S1", "S2", "S3", "S4")


def four_sections(more="", lengths=(900, 225, 225, 900), speed_kmh=120):
    s1, s2, s3, s4 = lengths
    return station(
        f"W j1 {s1} S1\nj1 x {s2} S2\nx j3 {s3} S3\nj3 j4 {s4} S4\nj4 H 900 AP\nH T 300 TP",
        '[ends]\nW = { kind = "line" }\nT = { kind = "buffer" }\n[signals]\nH = { kind = "home", towards = "TP" }\n'
        f'[crossings]\nLC = {{ at = ["x"]{more} }}\n[options]\nfollow_trains = false',
        f"speed_kmh = {speed_kmh}",
    )


def guarded(closed_by, more=""):
    return station(
        "W j1 500 WP\nj1 x 60 A\nx j2 60 B\nj2 H 400 AP\nH T 300 TP",
        '[ends]\nW = { kind = "line" }\nT = { kind = "buffer" }\n[signals]\nH = { kind = "home", towards = "TP" }\n'
        f'[crossings]\nLC = {{ at = ["x"], closed_by = "{closed_by}"{more} }}',
    )


def opened(text):
    rig = Rig(text)
    rig.until(lambda: not warns(rig), 30)
    rig.wait(0.5)
    return rig


def warns(rig):
    return rig.device("LC")["warning"]


def changes(rig, occupied, cleared, sections=SECTIONS):
    """Work the four sections at these times. Returns when the lights went on and off."""
    events = sorted(
        [*zip(occupied, sections, ["occupied"] * 4, strict=False), *zip(cleared, sections, ["none"] * 4, strict=False)]
    )
    start, seen, was = rig.now, [], False
    for at_s, name, fault in [*events, (events[-1][0] + 12, None, None)]:
        while rig.now < start + at_s - 1e-6:
            rig.wait(min(0.25, start + at_s - rig.now))
            if warns(rig) != was:
                was = not was
                seen.append(rig.now - start)
        if name:
            rig.fault(name, fault)
    return seen


def run_of(speed_kmh, length_m):
    joints = [distance_m * 3.6 / speed_kmh for distance_m in (0, 900, 1125, 1350, 2250)]
    return joints[:4], [at_s + length_m * 3.6 / speed_kmh for at_s in joints[1:]]


@pytest.mark.rule("X5", "X6")
@pytest.mark.parametrize(
    ("occupied", "cleared", "lights"),
    [
        ((27, 33.75, 40.5), (45, 51.75, 58.5, 85.5), [61.75]),
        ((54, 67.5, 81), (90, 103.5, 117, 171), [113.5]),
        ((21.6, 27, 32.4), (36, 41.4, 46.8, 68.4), [78.4]),
        ((162, 202.5, 243), (270, 310.5, 351, 513), [523]),
        ((108, 135, 162), (180, 207, 234, 342), [217, 334, 352]),
    ],
    ids=["120", "60", "150", "20", "30"],
)
def test_the_table_of_the_rules(occupied, cleared, lights):
    assert changes(opened(four_sections()), (0, *occupied), cleared) == pytest.approx([0, *lights], abs=0.5)


@pytest.mark.rule("X6", "X9")
@pytest.mark.parametrize("more", ["", ", own_detection = true"])
@pytest.mark.parametrize("sections", [SECTIONS, SECTIONS[::-1]])
def test_a_light_engine_reopens_it_early_from_either_side(sections, more):
    occupied, cleared = run_of(100, 20)
    seen = changes(opened(four_sections(more)), occupied, cleared, sections)
    assert seen == pytest.approx([0, cleared[1] + 10], abs=0.5)


@pytest.mark.rule("X6")
def test_a_step_out_of_order_or_a_failed_circuit_keeps_it_closed():
    rig = opened(four_sections())
    assert changes(rig, (0, 27, 34, 41), (52, 45, 58, 85)) == pytest.approx([0, 95], abs=0.5)
    rig.fault("S3", "broken_rail")
    rig.stays(lambda: warns(rig), 150)


@pytest.mark.rule("X5")
def test_the_times_are_derived_unless_they_are_given():
    def times(text):
        return tuple(vars(station_from_text(text).crossed_tracks["LC"][0].approaches[0].passage).values())

    assert times(four_sections()) == (27, 5, 30, 30, 30, 100, 100)
    assert times(four_sections(", longest_train_m = 1500"))[5] == 108
    assert times(four_sections(", passage = { leaving_s = 70 }"))[6] == 70
    assert times(four_sections(", slowest_kmh = 25", (450, 150, 150, 450), 60)) == (27, 6.67, 40, 40, 40, 200, 100)


@pytest.mark.rule("X4")
def test_the_white_light_flashes_only_while_it_is_open_and_healthy():
    rig = opened(four_sections())
    assert (rig.device("LC")["lights"], rig.device("LC")["flash_s"]) == ("flashing white", 0.75)
    rig.fault("LC", "failed_flasher")
    rig.wait(0.2)
    assert rig.device("LC")["lights"] == "dark"
    rig.play("+S1")
    assert rig.device("LC")["lights"] == "steady red"
    rig.mend("LC")
    assert rig.device("LC")["lights"] == "flashing red"
    rig.fault("LC", "no_power")
    assert (rig.device("LC")["lights"], rig.device("LC")["bell"]) == ("dark", False)
    assert opened(four_sections(", attended = true")).device("LC")["lights"] == "dark"


def train_signals(rig):
    return rig.device("LC")["train_signals"]


@pytest.mark.rule("X7")
@pytest.mark.parametrize("closed_by", ["short_track", "crew"])
def test_a_train_waits_40_s_at_the_signal_and_the_road_reopens_behind_it(closed_by):
    rig = opened(guarded(closed_by))
    train = rig.send("W")
    rig.until(lambda: warns(rig))
    assert bool(train.speed_ms) == (closed_by == "short_track")
    assert rig.until(lambda: train_signals(rig)["in"] == "white") == pytest.approx(40, abs=0.3)
    assert (train.sections[0], train_signals(rig)["out"]) == ("A", "red")
    rig.until(lambda: train.sections[0] == "B")
    rig.until(lambda: train_signals(rig)["in"] == "red", 0.3)
    rig.until(lambda: not warns(rig), 50)
    rig.stays(lambda: not warns(rig) and not rig.physical.violations, 30)


@pytest.mark.rule("X7")
def test_opposing_requests_exclude_each_other():
    rig = opened(guarded("crew"))
    rig.play("+A +B")
    for way in ("in", "out"):
        assert rig.ask("world", {"do": "press_crew_button", "crossing": "LC", "way": way}).accepted
    rig.stays(lambda: warns(rig) and "white" not in train_signals(rig).values(), 60)


@pytest.mark.rule("X7", "X9", "R14")
def test_a_dark_train_signal_is_passed_by_authority_once_the_road_is_closed():
    rig = opened(guarded("short_track"))
    rig.fault("LC", "signal_dark")
    train = rig.send("W")
    rig.until(lambda: train.standing_s > 60)
    assert rig.do("authorise", signal="LC", reason="a test").rule == "X3"
    rig.must("close_crossing", crossing="LC")
    rig.wait(42)
    rig.sealed("authorise", signal="LC")
    assert rig.do("lift", precaution="closed", object="LC").rule == "R14"
    rig.until(lambda: train.sections[0] == "B" and not rig.seen("LC")["authority"], 30)


@pytest.mark.rule("X8")
def test_the_attendant_closes_opens_holds_and_silences():
    rig = opened(STATION_CROSSING)
    rig.must("close_crossing", crossing="LC")
    rig.wait(1)
    assert (warns(rig), rig.device("LC")["bell"]) == (True, True)
    rig.sealed("silence_bell", crossing="LC")
    rig.hold("LC", "hold_barriers", 40)
    assert (warns(rig), rig.device("LC")["bell"], rig.device("LC")["barrier"]) == (True, False, "up")
    rig.until(lambda: rig.device("LC")["barrier"] == "down", 10)
    assert "emergency" not in rig.alarms("LC")
    rig.hold("LC", "open", 9)
    assert not warns(rig)
    rig.until(lambda: warns(rig), L6_BOUND_S)
    rig.must("lift", precaution="closed", object="LC")
    rig.until(lambda: not warns(rig), 25)
    rig.clear("A-T")
    assert rig.do("hold", object="LC", button="open").rule == "X8"
    rig.sealed("protect_crossing", crossing="LC")
    rig.until(lambda: not rig.proceeds("A"), 0.3)


@pytest.mark.rule("X8", "X3")
def test_barriers_are_not_held_up_into_the_path_of_a_train():
    rig = opened(four_sections(", barriers = true", (1200, 225, 225, 1200)))
    rig.play("+S1")
    rig.hold("LC", "hold_barriers", 24)
    assert rig.device("LC")["barrier"] == "up"
    rig.hold("LC", "hold_barriers", 10)
    assert rig.device("LC")["barrier"] == "down"


@pytest.mark.rule("X8")
def test_protection_stops_trains_cuts_codes_and_only_then_lets_it_open_on_a_failed_track():
    rig = opened(LINE_CROSSING)
    (block,) = rig.station.crossed_tracks["LC"][0].island
    rig.fault("B3", "broken_rail")
    rig.hold("LC", "open", 15)
    assert warns(rig)
    rig.sealed("protect_crossing", crossing="LC")
    rig.wait(0.5)
    assert (rig.shows(block), rig.physical.trackside.codes.in_section(block)) == ("red", None)
    rig.wait(180)
    rig.hold("LC", "open", 2)
    assert not warns(rig)
    rig.wait(2)
    assert rig.do("lift", precaution="protected", object="LC").rule == "X3"
    rig.wait(30)
    rig.must("lift", precaution="protected", object="LC")
    rig.until(lambda: rig.proceeds(block), 1)


@pytest.mark.rule("X9")
@pytest.mark.parametrize(
    ("fault", "health"),
    [
        *((fault, "emergency") for fault in ("lights_out", "no_power", "signal_dark", "cut")),
        *((fault, "degraded") for fault in ("one_red_out", "failed_flasher", "mains_failed", "signal_filament")),
    ],
)
def test_the_station_tells_an_emergency_from_a_degraded_crossing(fault, health):
    rig = opened(guarded("crew"))
    assert rig.seen("LC")["health"] == "healthy"
    rig.fault("LC", fault)
    rig.wait(1.5)
    assert rig.seen("LC")["health"] == health
    assert f"{health}: " in rig.alarms("LC")
    assert ("reserve filament" in rig.alarms("LC")) == (fault == "signal_filament")


@pytest.mark.rule("X9", "L4")
def test_one_that_works_alone_goes_on_without_its_link_but_not_without_its_actor():
    rig = opened(four_sections(", own_detection = true, works_alone = true"))
    rig.fault("LC", "cut")
    rig.stays(lambda: not warns(rig), 5)
    assert changes(rig, *run_of(120, 600)) == pytest.approx([0, 61.75], abs=0.5)
    rig.kill("LC")
    rig.until(lambda: warns(rig), L6_BOUND_S)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("own_detection = true, ", "", "cannot work alone"),
        ('["x3"], closed', '["x3", "e9"], closed', "one track only"),
        ('["x4"], closed_by = "crew"', '["x4"], closed_by = "crew", passage = { leaving_s = 9 }', "proves no passage"),
        ('["x3"], closed', '["j2"], closed', "inside the station"),
    ],
)
def test_options_that_cannot_work_are_refused(old, new, cause):
    with pytest.raises(StationError, match=cause):
        station_from_text(changed(station_text("crossings"), old, new))


def forced_open():
    """Against a failed track circuit."""
    rig = opened(with_timing(LINE_CROSSING, emergency_release_s=60))
    rig.fault("B2", "occupied")
    rig.sealed("protect_crossing", crossing="LC")
    rig.wait(61)
    rig.hold("LC", "open", 2)
    assert not warns(rig)
    return rig


@pytest.mark.rule("X8", "L10")
def test_a_restart_does_not_forget_that_the_road_was_forced_open():
    rig = forced_open()
    rig.restart("interlocking")
    rig.wait(8)
    assert rig.do("lift", precaution="protected", object="LC").rule == "X3"
    rig.wait(35)
    rig.must("lift", precaution="protected", object="LC")


@pytest.mark.rule("X8", "R14")
def test_it_is_not_forced_open_while_a_train_has_authority_on_its_line():
    rig = forced_open()
    rig.sealed("authorise", signal="B2")
    rig.hold("LC", "open", 2)
    assert warns(rig)


def protected_without_block():
    rig = opened(with_timing(four_sections(), emergency_release_s=60))
    rig.play("+S3")
    rig.sealed("protect_crossing", crossing="LC")
    return rig


@pytest.mark.rule("X8", "X4")
def test_it_is_not_forced_open_with_a_train_on_its_line_and_never_shows_white():
    rig = protected_without_block()
    rig.play("+AP")
    rig.wait(61)
    rig.hold("LC", "open", 2)
    assert warns(rig)
    rig.play("-AP")
    rig.hold("LC", "open", 7)
    assert rig.device("LC")["lights"] == "dark"


@pytest.mark.rule("X8")
@pytest.mark.parametrize("section", ["S1", "AP"])
def test_a_new_occupation_ends_a_forced_opening_and_starts_the_time_again(section):
    rig = protected_without_block()
    rig.wait(61)
    rig.hold("LC", "open", 1)
    assert not warns(rig)
    rig.fault(section, "occupied", for_s=0.2)
    for held_s, closed in ((0.5, True), (57, True), (4, False)):
        rig.hold("LC", "open", held_s)
        assert warns(rig) == closed


@pytest.mark.rule("X8", "D3")
@pytest.mark.parametrize("beyond", ["idle", "consent", "departure", "silent"])
def test_it_is_not_forced_open_while_the_next_station_may_send_a_train(beyond):
    rig = Rig('format = 1\nname = "Two"\njoins = [["A/E", "B/W"]]\n[stations]\nA.file = "crossings"\nB.file = "loop"\n')
    rig.until(lambda: rig.actor("panel").interlocking.topic("lines")["A/E"].get("state") == "free", 8)
    if beyond in ("consent", "departure"):
        rig.must("work_line", line="A/E", action="consent")
        rig.wait(1)
    if beyond == "departure":
        rig.must("set_route", route="B/CH1-W")
        rig.until(lambda: rig.proceeds("B/CH1"), 15)
    rig.play("+A/E4")
    rig.sealed("protect_crossing", crossing="A/X2")
    rig.wait(181)
    if beyond == "silent":
        rig.kill("B/interlocking")
    rig.hold("A/X2", "open", 3)
    assert rig.device("A/X2")["warning"] == (beyond != "idle")


@pytest.mark.rule("X8", "S6")
def test_protection_puts_out_a_call_on():
    rig = opened(changed(STATION_CROSSING, 'towards = "AP"', 'towards = "AP", call_on = true'))
    rig.sealed("call_on", route="A-T")
    rig.hold("A", "call_on", 45)
    assert rig.device("A")["call_on"]
    rig.sealed("protect_crossing", crossing="LC")
    rig.until(lambda: not rig.device("A").get("call_on"), 0.3)
    assert rig.do("hold", object="A", button="call_on").rule == "S6"


@pytest.mark.rule("X8", "R14")
@pytest.mark.parametrize(
    ("text", "signal", "past"),
    [(STATION_CROSSING, "A", {"route": "A-T"}), (LINE_CROSSING, "B2", {"signal": "B2"})],
    ids=["route", "block"],
)
def test_protection_withdraws_an_authority(text, signal, past):
    rig = opened(text)
    rig.sealed("authorise", **past)
    rig.until(lambda: rig.seen(signal)["authority"], 50)
    rig.sealed("protect_crossing", crossing="LC")
    rig.until(lambda: not rig.seen(signal)["authority"], 0.5)


@pytest.mark.rule("X7", "X9", "R14")
@pytest.mark.parametrize("heard", [False, True])
def test_an_authority_over_one_that_works_alone_needs_a_closure_that_it_has_heard(heard):
    rig = opened(guarded("crew", ", own_detection = true, works_alone = true"))
    if not heard:
        rig.fault("LC", "cut")
    rig.must("close_crossing", crossing="LC")
    rig.wait(1)
    rig.fault("LC", "cut")
    rig.wait(45)
    assert (warns(rig), rig.do("authorise", signal="LC", reason="a test").accepted) == (heard, heard)


@pytest.mark.rule("X9", "R3")
def test_no_signal_clears_with_one_road_signal_dark_while_the_other_flashes(monkeypatch):
    inputs = Road.inputs
    monkeypatch.setattr(Road, "inputs", lambda road: inputs(road) - {"reds_left", "reds_whole"})
    rig = Rig(STATION_CROSSING)
    rig.must("set_route", route="A-T")
    rig.wait(45)
    assert (warns(rig), rig.seen("LC")["warning"], rig.seen("LC")["closed"]) == (True, False, False)
    assert rig.do("set_route", route="A-T").rule == "X3"
    assert not rig.proceeds("A")
