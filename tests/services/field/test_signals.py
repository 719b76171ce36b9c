import pytest

from support.rig import Rig
from support.stations import LOOP, blocks


@pytest.mark.rule("G1", "G2")
@pytest.mark.parametrize(
    ("arrival", "departure", "stopping", "through"),
    [("N-N1", "N1-E", "yellow", "green"), ("N-N2", "N2-E", "two-yellows", "flashing-yellow-over-yellow")],
)
def test_the_home_signal_shows_the_track_and_follows_the_exit_signal(arrival, departure, stopping, through):
    rig = Rig(LOOP)
    rig.clear(arrival)
    assert rig.shows("N") == stopping
    rig.clear(departure)
    assert rig.shows("N") == through
    rig.must("cancel_route", route=departure)
    rig.wait(0.1)
    assert rig.shows("N") == stopping


@pytest.mark.rule("G1", "B2")
def test_the_exit_signal_shows_the_blocks_ahead():
    rig = Rig(blocks("out"))
    rig.wait(1)
    rig.clear("X-W")
    assert rig.shows("X") == "green"
    rig.play("+B2")
    assert rig.shows("X") == "yellow"
    rig.play("+B1")
    assert rig.shows("X") == "red"


@pytest.mark.rule("G1")
def test_another_railways_table_can_be_given():
    table = """
[aspects]
hp0 = { means = "stop", lamps = ["red-left", "red-right"] }
hp2 = { means = "caution", lamps = ["amber", "green"] }
hp1 = { means = "clear", lamps = ["green"] }
[signal_kinds]
home = { stop = "hp0", main = { stop = "hp2", caution = "hp1", clear = "hp1" } }
"""
    rig = Rig(LOOP + table)
    assert rig.device("N")["lamps"] == ["red-left", "red-right"]
    rig.clear("N-N2")
    assert rig.device("N")["lamps"] == ["amber", "green"]


@pytest.mark.rule("G2", "L5")
@pytest.mark.parametrize("failure", ["silent", "dark"])
def test_a_dark_or_silent_signal_counts_as_stop_for_the_one_behind(failure):
    rig = Rig(LOOP)
    rig.clear("N-N1")
    if failure == "dark":
        for lamp in ("green", "yellow", "red"):
            rig.fault("N1", f"burnt_{lamp}")
        rig.must("set_route", route="N1-E")
        rig.stays(lambda: rig.shows("N") == "yellow", 3)
    else:
        rig.clear("N1-E")
        rig.kill("N1")
        rig.until(lambda: rig.shows("N") == "yellow", 1.25)


@pytest.mark.rule("G3")
def test_a_burnt_green_gives_yellow_and_a_burnt_yellow_gives_red():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.clear("N1-E")
    rig.fault("N", "burnt_green")
    assert rig.shows("N") == "yellow"
    assert rig.alarms("N") == "green lamp failed"
    rig.fault("N", "burnt_yellow")
    assert rig.shows("N") == "red"
    rig.mend("N")
    rig.stays(lambda: rig.shows("N") == "red", 35)


@pytest.mark.rule("G3")
@pytest.mark.parametrize("already_burnt", [True, False])
def test_two_yellows_never_become_one(already_burnt):
    rig = Rig(LOOP)
    if already_burnt:
        rig.fault("N", "burnt_lower-yellow")
        rig.must("set_route", route="N-N2")
    else:
        rig.clear("N-N2")
        rig.fault("N", "burnt_lower-yellow")
    for _ in range(1200):
        assert not rig.proceeds("N")
        rig.wait(0.005)
    assert rig.shows("N") == "red"
    assert "G3" in rig.route("N-N2")["held_by"]


@pytest.mark.rule("G3")
def test_a_failed_flasher_gives_the_steady_aspect():
    rig = Rig(LOOP)
    rig.fault("N", "failed_flasher")
    rig.clear("N2-E")
    rig.clear("N-N2")
    rig.wait(1.5)
    assert (rig.shows("N"), rig.seen("N")["aspect"]) == ("two-yellows", "two-yellows")
    assert rig.alarms("N") == "flasher failed"


def test_a_burnt_red_is_an_alarm_until_it_burns_again():
    rig = Rig(LOOP)
    rig.fault("N", "burnt_lamp", for_s=3)
    rig.wait(1)
    assert (rig.seen("N")["aspect"], rig.alarms("N")) == ("dark", "red lamp failed")
    rig.wait(3)
    assert (rig.seen("N")["aspect"], rig.alarms("N")) == ("red", "")


@pytest.mark.rule("L7")
def test_a_lamp_that_burns_unfed_is_an_alarm_and_holds_the_route():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.physical.trackside.signals["N"].inputs = lambda: frozenset({"red", "yellow"})
    rig.must("cancel_route", route="N-N1")
    rig.stays(lambda: rig.held("N-N1"), 20)
    assert "not fed" in rig.alarms("N")
