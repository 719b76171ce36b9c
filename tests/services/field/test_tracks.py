import pytest

from support.rig import Rig
from support.stations import LOOP


@pytest.mark.rule("T1")
@pytest.mark.parametrize("fault", ["occupied", "broken_rail", "flooded", "no_feed"])
def test_every_fault_reads_as_occupied_at_once(fault):
    rig = Rig(LOOP)
    rig.fault("1P", fault)
    assert rig.seen("1P")["occupied"]


@pytest.mark.rule("T2")
def test_a_section_is_clear_only_after_5_s_unbroken():
    rig = Rig(LOOP)
    for _ in range(3):
        rig.fault("1P", "occupied", for_s=0.1)
        rig.stays(lambda: rig.seen("1P")["occupied"], 4.5)
    assert rig.until(lambda: not rig.seen("1P")["occupied"]) == pytest.approx(0.55, abs=0.15)


@pytest.mark.rule("T2", "L4")
def test_a_reconnection_starts_the_clear_delay_again():
    rig = Rig(LOOP)
    rig.fault("1P", "cut", for_s=2)
    rig.wait(1.5)
    rig.until(lambda: rig.seen("1P")["link"] == "up")
    assert rig.until(lambda: not rig.seen("1P")["occupied"]) == pytest.approx(5, abs=0.1)


@pytest.mark.rule("T3")
def test_an_occupation_between_two_frames_is_still_seen():
    rig = Rig(LOOP)
    rig.clear("N-N1")
    rig.fault("1P", "cut_up", for_s=0.3)
    rig.fault("1P", "occupied", for_s=0.05)
    rig.wait(0.7)
    assert not rig.proceeds("N")
    assert rig.seen("1P")["occupied"]
    assert not any("link lost" in note.text for _, note in rig.notes)
