"""The automatic signaller with the station work and the crossings of the main line."""

import pytest

from blockpost.topology.load import station_text
from support.rig import Rig


def precautions(rig, name):
    return list(rig.seen(name).get("precautions", ()))


@pytest.mark.rule("S1", "S3", "S4")
def test_it_throws_points_by_hand_and_lifts_only_what_a_test_left_on():
    rig = Rig(station_text("wayside"), traffic=True)
    rig.must("fence", track="3P", who="foreman")
    rig.must("cut_out", points="4", who="chaos")
    rig.until(lambda: rig.physical.trains_completed >= 2, 400, 1.0)
    assert (precautions(rig, "3P"), precautions(rig, "4")) == (["fence"], [])
    assert not rig.physical.violations


@pytest.mark.rule("S12")
def test_it_resets_a_section_in_which_a_train_vanished_only_once_that_is_empty():
    rig = Rig(station_text("loop"), traffic=True)
    rig.until(lambda: rig.device("1P")["occupied"] and rig.seen("1P")["occupied"], 400, 0.5)
    (train,) = (train for train in rig.physical.trains.values() if "1P" in train.sections)
    rig.until(lambda: train.sections == ["1P"])
    train.driver, train.speed_ms = "asleep", 0.0
    for other in [other for other in rig.physical.trains.values() if other is not train]:
        rig.ask("world", {"do": "remove_train", "train": other.id})
    rig.wait(8)
    rig.fault("1P", "loss_of_shunt")
    rig.until(lambda: rig.seen("1P")["vanished"], 10)
    rig.stays(lambda: rig.seen("1P")["vanished"], 20)
    rig.ask("world", {"do": "remove_train", "train": train.id})
    rig.until(lambda: not rig.seen("1P")["vanished"], 15)
