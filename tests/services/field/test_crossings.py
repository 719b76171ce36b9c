import pytest

from support.rig import L6_BOUND_S, Rig
from support.stations import LINE_CROSSING, STATION_CROSSING


def opened(text):
    rig = Rig(text)
    rig.until(lambda: not warning(rig))
    return rig


def warning(rig):
    return rig.device("LC")["warning"]


def barrier(rig):
    return rig.device("LC")["barrier"]


@pytest.mark.rule("X1", "X2")
@pytest.mark.parametrize("side", ["B3", "B1"])
def test_it_closes_from_either_side_and_reopens_after_10_s_unbroken(side):
    rig = opened(LINE_CROSSING)
    rig.fault(side, "occupied", for_s=1)
    assert rig.device("LC").items() >= {"closed": True, "warning": True, "bell": True, "barrier": None}.items()
    rig.wait(8)
    rig.fault(side, "occupied", for_s=0.1)
    assert rig.until(lambda: not warning(rig)) == pytest.approx(10.1, abs=0.15)


@pytest.mark.rule("X2", "X3")
def test_a_train_gets_its_warning_and_the_road_opens_behind_it():
    rig = opened(LINE_CROSSING)
    train = rig.send("W")
    rig.wait(0.05)
    start = rig.now
    while train.runs[-1].start.node != "x":
        assert warning(rig)
        rig.wait(0.1)
    assert rig.now - start >= 30
    rig.until(lambda: "B2" not in train.sections)
    assert rig.until(lambda: not warning(rig)) == pytest.approx(10, abs=0.2)
    assert train.sections == ["B1"]


@pytest.mark.rule("X1", "X2")
def test_a_following_train_or_a_silent_section_keeps_it_closed():
    rig = opened(LINE_CROSSING)
    rig.play("+B3 +B2 -B3 +B1 -B2")
    rig.wait(5)
    rig.play("+B3")
    rig.stays(lambda: warning(rig), 15)
    rig.play("-B3")
    rig.until(lambda: not warning(rig), 10)
    rig.kill("B1")
    rig.until(lambda: warning(rig), L6_BOUND_S)


@pytest.mark.rule("X1", "X3", "R3")
def test_in_a_station_the_signal_waits_for_the_barriers_and_the_warning_time():
    rig = opened(STATION_CROSSING)
    rig.must("set_route", route="A-T")
    start = rig.now
    rig.until(lambda: warning(rig), 0.1)
    assert rig.until(lambda: barrier(rig) != "up") == pytest.approx(15, abs=0.2)
    assert rig.device("LC")["bell"]
    rig.until(lambda: barrier(rig) == "down")
    rig.wait(0.1)
    assert not rig.device("LC")["bell"]
    rig.until(lambda: rig.proceeds("A"))
    assert rig.now - start == pytest.approx(40 - 100 / 20, abs=0.2)


@pytest.mark.rule("X1", "X2", "R5")
def test_red_stays_until_the_barriers_are_up_and_they_fall_at_once_if_still_rising():
    rig = opened(STATION_CROSSING)
    rig.clear("A-T")
    rig.play("+WP +AP -WP +TP -AP")
    assert rig.until(lambda: barrier(rig) != "down") == pytest.approx(9, abs=0.3)
    rig.stays(lambda: warning(rig), 4)
    rig.fault("AP", "occupied")
    assert rig.until(lambda: barrier(rig) == "down") == pytest.approx(4, abs=0.4)


@pytest.mark.rule("X2")
def test_one_closed_with_no_train_reopens_when_the_order_ends():
    rig = opened(STATION_CROSSING)
    rig.clear("A-T")
    rig.must("cancel_route", route="A-T")
    rig.until(lambda: rig.route("A-T") is None)
    assert rig.until(lambda: barrier(rig) != "down") <= 10.2
    rig.until(lambda: not warning(rig), 9)


@pytest.mark.rule("X1", "R3")
def test_a_barrier_that_is_not_down_in_time_is_an_emergency_and_holds_the_signal():
    rig = opened(STATION_CROSSING)
    rig.fault("LC", "stuck_barrier")
    rig.must("set_route", route="A-T")
    rig.stays(lambda: not rig.proceeds("A"), 60)
    assert "emergency" in rig.alarms("LC")


@pytest.mark.rule("R3", "L6")
@pytest.mark.parametrize("fault", ["lights_out", "cut"])
def test_a_crossing_that_fails_puts_the_signal_to_stop(fault):
    rig = opened(STATION_CROSSING)
    rig.clear("A-T")
    rig.fault("LC", fault)
    rig.until(lambda: not rig.proceeds("A"), L6_BOUND_S)


@pytest.mark.rule("L4", "X2")
@pytest.mark.parametrize("how", ["cut", "freeze"])
def test_it_closes_when_its_lease_ends(how):
    rig = opened(STATION_CROSSING)
    rig.fault("LC", "cut") if how == "cut" else rig.freeze("LC")
    rig.until(lambda: warning(rig), L6_BOUND_S)
    rig.until(lambda: rig.device("LC")["closed"], 24)
    rig.mend("LC") if how == "cut" else rig.thaw("LC")
    rig.stays(lambda: barrier(rig) == "down", 10)
    rig.until(lambda: not warning(rig), 11)
