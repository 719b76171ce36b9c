import pytest

from support.rig import L6_BOUND_S, Rig
from support.stations import blocks


@pytest.fixture
def rig():
    rig = Rig(blocks())
    rig.wait(1)
    return rig


def aspects(rig):
    """In running order."""
    return " ".join(rig.shows(name) for name in ("B3", "B2", "B1", "H"))


@pytest.mark.rule("B1")
def test_the_home_signal_starts_the_chain(rig):
    assert aspects(rig) == "green green yellow red"
    assert [rig.seen(name)["code"] for name in ("B3", "B2", "B1")] == ["green", "yellow", "red-yellow"]
    rig.clear("H-T")
    assert aspects(rig) == "green green green yellow"


@pytest.mark.rule("B1")
def test_at_the_edge_the_world_starts_the_chain():
    rig = Rig(blocks("out"))
    rig.wait(1)
    assert aspects(rig) == "green green green red"


@pytest.mark.rule("B1", "T2")
@pytest.mark.parametrize("fault", ["occupied", "broken_rail"])
def test_a_train_or_a_broken_rail_stops_the_code_and_it_counts_again_once_clear(rig, fault):
    rig.fault("B1", fault, for_s=2)
    rig.wait(0.1)
    assert aspects(rig) == "green yellow red red"
    assert rig.until(lambda: rig.proceeds("B1")) == pytest.approx(7 - 0.1, abs=0.15)


@pytest.mark.rule("B1", "G3")
def test_the_code_follows_the_proved_aspect_and_a_mended_lamp_is_found(rig):
    rig.fault("B1", "burnt_yellow", for_s=5)
    rig.wait(1)
    assert aspects(rig) == "green yellow red red"
    rig.until(lambda: aspects(rig) == "green green yellow red", 31)


@pytest.mark.rule("B1")
def test_a_change_of_aspect_never_drops_the_signal_behind(rig):
    rig.must("set_route", route="H-T")
    for _ in range(200):
        assert rig.shows("B2") == "green"
        rig.wait(0.001)
    assert rig.shows("B1") == "green"


@pytest.mark.rule("B2", "L4", "L6")
def test_a_block_shows_proceed_only_under_its_lease(rig):
    rig.fault("B2", "cut", for_s=3)
    rig.until(lambda: not rig.proceeds("B2"), L6_BOUND_S)
    rig.wait(0.1)
    assert aspects(rig) == "yellow red yellow red"
    rig.until(lambda: aspects(rig) == "green green yellow red", 9)


@pytest.mark.rule("B1", "L6")
def test_a_dead_block_sends_no_code(rig):
    rig.kill("B2")
    rig.until(lambda: aspects(rig) == "red red yellow red", L6_BOUND_S)


@pytest.mark.rule("B2")
def test_a_departure_needs_the_first_block_clear():
    rig = Rig(blocks("out"))
    rig.play("+B1")
    assert "B1" in rig.do("set_route", route="X-W").objects
