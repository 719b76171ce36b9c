"""C1 to C5."""

from itertools import groupby, pairwise

import pytest

from blockpost.services.world.cab import Cab
from support.rig import Rig
from support.stations import LOOP, WAYSIDE, changed, five_blocks, station


def cab_of(rig, train):
    return rig.physical.cabs[train.id]


def signals_until(rig, train, done):
    seen = []
    rig.until(lambda: seen.append(cab_of(rig, train).signal) or done(), 600, step_s=0.2)
    return [signal for signal, _ in groupby(seen)]


def world(rig, do, train, **details):
    return rig.ask("world", {"do": do, "train": train.id, **details})


@pytest.mark.rule("C1", "C2")
def test_the_cab_shows_the_signal_ahead_and_an_attentive_driver_is_never_braked():
    rig = Rig(five_blocks(3))
    rig.clear("H-T")
    train = rig.send("W")
    rig.wait(1)
    seen = signals_until(rig, train, lambda: train.standing_s > 3 or cab_of(rig, train).braking)
    assert seen == ["green", "yellow", "red-yellow"]
    assert (train.sections, cab_of(rig, train).braking) == (["TP"], None)
    assert rig.route("H-T") is None


@pytest.mark.rule("C1")
def test_station_sections_are_coded_only_under_a_train_route():
    rig = Rig(five_blocks(3))
    assert "code" not in rig.seen("HP")
    rig.clear("H-T")
    assert rig.seen("HP")["code"] == rig.seen("TP")["code"] == "red-yellow"
    rig.must("cancel_route", route="H-T")
    rig.until(lambda: not rig.physical.trackside.codes.in_section("HP"), 0.2)


@pytest.mark.rule("C1")
@pytest.mark.parametrize(("block", "after"), [("B2", "white"), ("B5", "red")])
def test_a_lost_code_is_red_after_red_yellow_and_otherwise_white(block, after):
    rig = Rig(five_blocks(3))
    train = rig.send("W")
    rig.until(lambda: train.sections == [block])
    rig.fault(block, "broken_rail")
    rig.until(lambda: cab_of(rig, train).signal == after, 2.5)


@pytest.mark.rule("C2", "C5")
def test_a_sleeping_driver_is_braked_at_the_first_change_and_stays_so():
    rig = Rig(five_blocks(3))
    train = rig.send("W")
    rig.wait(3)
    world(rig, "set_driver", train, driver="asleep")
    cab = cab_of(rig, train)
    rig.until(lambda: cab.whistle)
    assert cab.signal == "yellow"
    assert rig.until(lambda: cab.braking) == pytest.approx(7, abs=0.2)
    assert world(rig, "work_cab", train, action="reset").rule == "C5"
    rig.until(lambda: train.standing_s > 30)
    assert (train.past_stop, bool(cab.braking)) == (None, True)
    world(rig, "set_driver", train, driver="attentive")
    rig.until(lambda: train.speed_ms, 5)


@pytest.mark.rule("C3")
def test_a_user_who_takes_the_handle_must_press_it():
    rig = Rig(LOOP)
    train = rig.send("W")
    world(rig, "work_cab", train, action="take")
    cab = cab_of(rig, train)
    assert 59 < rig.until(lambda: cab.lamp) < 90
    assert not cab.whistle
    rig.until(lambda: cab.whistle, 3.2)
    world(rig, "work_cab", train, action="press")
    rig.stays(lambda: not cab.lamp, 59)
    rig.until(lambda: cab.braking, 42)


@pytest.mark.rule("C4")
def test_a_speeding_driver_cannot_acknowledge_the_whistle():
    rig = Rig(five_blocks(3))
    train = rig.send("W")
    world(rig, "set_driver", train, driver="speeding")
    cab = cab_of(rig, train)
    rig.until(lambda: cab.signal == "red-yellow")
    assert rig.until(lambda: cab.braking) == pytest.approx(7, abs=0.2)
    assert "C4" in cab.braking


def ride(cab, codes, speed_kmh, seconds, start_s=0.0):
    """With a driver who presses at once. Returns when the lamp lit."""
    calls = []
    for tick in range(round(seconds * 10)):
        now = start_s + tick / 10
        cab.work(now, codes[min(tick, len(codes) - 1)], speed_kmh)
        if cab.lamp:
            calls.append(now)
            cab.press()
    return calls


@pytest.mark.rule("C3")
@pytest.mark.parametrize(
    ("codes", "speed_kmh", "interval_s"),
    [
        (["green"], 100, None),
        (["yellow"], 45, None),
        (["yellow"], 46, (15, 20)),
        (["red-yellow"], 10, None),
        (["red-yellow"], 11, (15, 20)),
        (["red-yellow", None], 11, (15, 20)),
        ([None], 30, (60, 90)),
    ],
)
def test_how_often_vigilance_is_checked(codes, speed_kmh, interval_s):
    calls = [at for at in ride(Cab("2001"), codes, speed_kmh, 600) if at > 2]
    assert bool(calls) == bool(interval_s)
    assert all(interval_s[0] <= later - earlier <= interval_s[1] for earlier, later in pairwise(calls))


@pytest.mark.rule("C4")
@pytest.mark.parametrize(("codes", "limit_kmh"), [(["red-yellow"], 45), (["red-yellow", None], 20)])
def test_exactly_the_limit_is_allowed_and_slowing_in_time_avoids_the_brake(codes, limit_kmh):
    cab = Cab("2001")
    ride(cab, codes, limit_kmh, 30)
    ride(cab, codes[-1:], limit_kmh + 0.1, 6.9, 30)
    assert (cab.whistle, cab.braking) == (True, None)
    ride(cab, codes[-1:], limit_kmh, 1, 36.9)
    assert (cab.whistle, cab.braking) == (False, None)
    ride(cab, codes[-1:], limit_kmh + 0.1, 7.2, 38)
    assert "C4" in cab.braking


def run_through(text=WAYSIDE):
    rig = Rig(text)
    rig.clear("N1-E")
    rig.clear("N-N1")
    return rig


def codes(rig):
    return [rig.seen(name).get("code") for name in ("NAP", "1SP", "3SP", "1P")]


@pytest.mark.rule("C1")
def test_a_track_drop_with_no_train_in_rear_leaves_no_code_beyond_the_signal():
    rig = run_through(changed(WAYSIDE, "hold_s = 2", ""))
    for step in ("+NAP", "-NAP"):
        rig.play(step)
        rig.stays(lambda: rig.shows("N") == "red" and not any(codes(rig)), 7)


@pytest.mark.rule("C1")
def test_a_train_that_passes_a_signal_dropped_by_a_blip_gets_no_code():
    rig = run_through(changed(WAYSIDE, "hold_s = 2", ""))
    train = rig.send("W")
    world(rig, "set_driver", train, driver="heedless")
    rig.play("+NAP -NAP")
    rig.until(lambda: train.runs[-1].section == "3SP", 120)
    assert not any(codes(rig))
    assert cab_of(rig, train).signal not in ("green", "yellow")


@pytest.mark.rule("C1", "S1")
def test_nothing_is_coded_behind_a_train_while_the_throat_is_still_locked():
    rig = run_through()
    rig.play("+WP +NAP -WP +1SP -NAP +3SP -1SP")
    rig.wait(7)
    assert (len(rig.held("N-N1")), codes(rig)) == (4, [None, None, "green", "green"])


@pytest.mark.rule("C1", "X8")
def test_a_protected_crossing_cuts_the_code_of_the_destination_that_it_lies_in():
    rig = Rig(
        station(
            "W A 700 WP\nA j 60 AP\nj x 600 TP\nx T 300 TP",
            '[ends]\nW = { kind = "line", way = "in" }\nT = { kind = "buffer" }\n[signals]\n'
            'A = { kind = "home", towards = "AP" }\n[crossings]\nLC = { at = ["x"] }\n[options]\ncab_codes = true',
        )
    )
    rig.clear("A-T")
    rig.play("+WP +AP -WP +TP")
    assert rig.seen("TP")["code"] == "red-yellow"
    rig.sealed("protect_crossing", crossing="LC")
    rig.until(lambda: "code" not in rig.seen("TP"), 0.5)
