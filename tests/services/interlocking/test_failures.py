import pytest

from support.rig import L6_BOUND_S, Rig
from support.stations import LOOP, STATION_CROSSING, blocks, changed, with_timing

BREAKS = {
    "kill": (lambda rig, name: rig.kill(name), lambda rig, name: rig.start(name)),
    "freeze": (lambda rig, name: rig.freeze(name), lambda rig, name: rig.thaw(name)),
    **{
        cut: (
            lambda rig, name, cut=cut: rig.fault(name, cut),
            lambda rig, name: rig.must("fault", target=name, fault="none"),
        )
        for cut in ("cut_up", "cut_down")
    },
}


@pytest.mark.rule("L4", "L6", "L9", "R7")
@pytest.mark.parametrize("how", BREAKS)
@pytest.mark.parametrize("name", ["N", "1P", "1", "interlocking"])
@pytest.mark.parametrize("phase_s", [0.0, 0.13])
def test_any_one_failure_puts_the_signal_to_stop_in_time_and_releases_nothing(name, how, phase_s):
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.wait(phase_s)
    fail, mend = BREAKS[how]
    fail(rig, name)
    rig.until(lambda: not rig.proceeds("N"), L6_BOUND_S - 0.05, step_s=0.01)
    rig.wait(2)
    mend(rig, name)
    rig.stays(lambda: not rig.proceeds("N"), 8)
    assert rig.held("N-N1") == ["1SP", "1P"]
    rig.clear("N-N1")


@pytest.mark.rule("L6")
def test_two_failures_at_the_worst_moments_take_no_more_than_twice_the_bound():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.kill("1P")
    rig.wait(0.7)
    rig.freeze("interlocking")
    rig.until(lambda: not rig.proceeds("N"), 2 * L6_BOUND_S - 0.7)


@pytest.mark.rule("L1")
def test_a_link_can_have_its_own_timing():
    rig = Rig(LOOP + "\n[sections]\n1P = { heartbeat_s = 1, max_age_s = 4 }\n")
    rig.clear("N-N1")
    rig.kill("1P")
    assert 3 <= rig.until(lambda: not rig.proceeds("N")) <= 4.1


@pytest.mark.rule("L2")
def test_an_object_with_another_configuration_is_a_named_alarm_and_is_not_believed():
    rig, other = Rig(LOOP), Rig(with_timing(LOOP, throw_timeout_s=12), ready=False)
    rig.kill("1")
    rig.wait(2)

    def from_the_other_station(sender, receiver, data):
        if (sender, receiver) == ("1", "interlocking"):
            rig.deliver(receiver, data)
        return ()

    def to_the_other_station(sender, receiver, data):
        if (sender, receiver) == ("interlocking", "1"):
            other.deliver(receiver, data)
        return ((0.001, data),)

    other.carrier, rig.carrier = from_the_other_station, to_the_other_station
    for _ in range(40):
        rig.wait(0.05)
        other.wait(0.05)
    assert "config mismatch" in rig.alarms("1")
    assert rig.seen("1")["link"] == "down"


@pytest.mark.rule("L5")
def test_silence_is_taken_as_the_restrictive_state():
    rig = Rig(STATION_CROSSING)
    rig.clear("A-T")
    for name in ("TP", "LC", "A"):
        rig.kill(name)
    rig.wait(1.1)
    assert rig.seen("TP")["occupied"]
    assert not rig.seen("LC")["closed"]
    assert rig.seen("A")["aspect"] == "dark"
    assert rig.alarms("TP") == "link lost"
    rig = Rig(LOOP)
    rig.kill("1")
    rig.wait(1.1)
    assert rig.seen("1")["position"] == "undetected"


@pytest.mark.rule("L4")
def test_a_thawed_actor_never_reports_what_it_read_before_it_froze():
    rig = Rig(LOOP)
    rig.freeze("1P")
    rig.wait(2)
    rig.fault("1P", "occupied")
    rig.block_frames("world", "1P")
    rig.thaw("1P")
    rig.stays(lambda: rig.seen("1P")["reading"] == "unknown", 3)
    assert rig.seen("1P")["link"] == "up"


@pytest.mark.rule("L4")
def test_everything_starts_in_its_safe_state():
    for text, check in (
        (blocks(), lambda rig: rig.shows("B2") == rig.shows("H") == "red"),
        (STATION_CROSSING, lambda rig: rig.device("LC")["closed"]),
    ):
        rig = Rig(text, ready=False)
        rig.kill("interlocking")
        rig.stays(lambda rig=rig, check=check: check(rig), 20)


@pytest.mark.rule("L10")
def test_a_restarted_interlocking_holds_its_locks_with_its_signals_at_stop():
    rig = Rig(LOOP)
    rig.clear("N-N2")
    rig.restart("interlocking")
    rig.wait(6)
    assert not rig.proceeds("N")
    assert rig.do("throw_points", points="1", to="normal").rule == "P2"
    assert rig.do("set_route", route="CH-CH2").rule == "R4"
    rig.clear("N-N2")


@pytest.mark.rule("L10")
def test_with_an_unreadable_journal_everything_is_locked_until_emergency_release():
    rig = Rig(with_timing(LOOP, emergency_release_s=40))
    rig.journal.readable = False
    rig.restart("interlocking")
    rig.restart("interlocking")
    rig.wait(6)
    assert "journal" in rig.alarms("interlocking")
    assert rig.do("set_route", route="N-N1").rule == "L10"
    assert rig.do("throw_points", points="2", to="reverse").rule == "L10"
    rig.sealed("emergency_release", sections=["1SP", "1P"])
    rig.wait(41)
    rig.clear("N-N1")
    assert rig.do("set_route", route="CH-CH2").rule == "L10"


@pytest.mark.rule("L10")
def test_locks_from_a_different_station_file_lock_everything():
    before = Rig(LOOP)
    before.clear("N-N1")
    rig = Rig(changed(LOOP, "1 = {}", "1 = { clearance_m = 60 }"))
    rig.journals["interlocking"] = before.journal
    rig.restart("interlocking")
    rig.wait(6)
    assert rig.do("set_route", route="CH-CH2").rule == "L10"


@pytest.mark.rule("L10", "R12")
def test_with_an_unwritable_journal_nothing_new_is_set_and_nothing_moves():
    rig = Rig(LOOP)
    seal = rig.must("auxiliary_throw", points="2", to="reverse", reason="test").seal
    rig.journal.writable = False
    assert rig.do("confirm", seal=seal).rule == "L10"
    rig.journal.writable = True
    rig.until(lambda: not rig.alarms("interlocking"))
    rig.journal.writable = False
    assert rig.do("set_route", route="N-N2").rule == "L10"
    rig.stays(lambda: rig.lies("1") == rig.lies("2") == "normal" and not rig.proceeds("N"), 6)
    assert "cannot be written" in rig.alarms("interlocking")
    rig.journal.writable = True
    rig.wait(1.1)
    rig.clear("N-N2")


@pytest.mark.rule("L10")
def test_an_unwritable_journal_never_stops_a_signal_going_to_stop():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.journal.writable = False
    rig.must("cancel_route", route="N-N1")
    rig.until(lambda: not rig.proceeds("N"), 0.1)


@pytest.mark.rule("L4", "L9")
def test_overload_ends_in_signals_at_stop_and_an_alarm_and_then_recovery():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    assert not rig.alarms("interlocking")
    for _ in range(8):
        rig.freeze("interlocking")
        rig.wait(1.2)
        rig.thaw("interlocking")
        rig.wait(0.05)
    assert not rig.proceeds("N")
    rig.until(lambda: "overloaded" in rig.alarms("interlocking"), 3)
    rig.until(lambda: not rig.actor("panel").interlocking.topic("alarms"), 12)
    assert rig.held("N-N1")
    assert not rig.proceeds("N")
    rig.clear("N-N1")
