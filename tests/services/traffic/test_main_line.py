"""The automatic signaller with the station work and the crossings of the main line."""

import pytest

from blockpost.services.world.train import Train
from blockpost.topology.load import station_text
from support.rig import Rig
from support.stations import with_timing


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


@pytest.mark.rule("R14")
def test_a_train_that_has_run_past_a_red_to_face_another_is_hauled_away():
    rig = Rig(with_timing(station_text("wayside"), emergency_release_s=60), traffic=True)
    rig.fault("CH", "cut", for_s=20)
    rig.until(lambda: any("EP" in train.sections for train in rig.physical.trains.values()))
    run = next(run for run in rig.station.plan.graph.runs if (str(run.start), str(run.end)) == ("N3", "2.reverse"))
    rig.physical.add(Train("9", 20, [run], 30, "train", past_stop="N3", ran_away=True))
    rig.wait(100)
    assert "9" in rig.physical.trains
    rig.until(lambda: "9" not in rig.physical.trains, 40, 1.0)
    rig.until(lambda: not any("EP" in train.sections for train in rig.physical.trains.values()), 200, 1.0)


def test_so_is_one_that_has_run_onto_the_same_track_as_another():
    rig = Rig(with_timing(station_text("loop"), emergency_release_s=60), traffic=True, copper=True)
    runs = {(str(run.start), str(run.end)): run for run in rig.station.plan.graph.runs}
    rig.physical.add(Train("8", 200, [runs["CH2", "N2"]], 405, "train"))
    rig.physical.add(
        Train("9", 20, [runs["2.reverse", "N2"], runs["N2", "CH2"]], 3, "train", past_stop="CH", ran_away=True)
    )
    rig.until(lambda: "9" not in rig.physical.trains, 140, 1.0)
    rig.until(lambda: "8" not in rig.physical.trains, 600, 1.0)
    assert not rig.physical.violations
