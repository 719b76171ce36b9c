import pytest

from support.rig import Rig
from support.stations import LOOP, THROAT, blocks, changed, with_timing


def direction(rig, line):
    return rig.actor("panel").interlocking.topic("lines")[line]["direction"]


@pytest.mark.rule("R13")
def test_a_departure_takes_the_line_and_the_neighbour_waits_for_it():
    rig = Rig(LOOP)
    rig.clear("CH1-W")
    assert direction(rig, "W") == "out"
    rig.ask("world", {"do": "send_train", "at": "W"})
    rig.stays(lambda: not rig.physical.trains, 10)
    rig.must("cancel_route", route="CH1-W")
    assert rig.until(lambda: rig.physical.trains) == pytest.approx(6, abs=0.3)
    assert direction(rig, "W") == "in"


@pytest.mark.rule("R13")
@pytest.mark.parametrize("route", ["CH1-W", "CH1-W:shunt"])
def test_no_move_is_made_towards_a_train_that_is_coming_in_though_it_shunts_nothing(route):
    rig = Rig(changed(LOOP, 'CH1 = { kind = "exit",', 'CH1 = { shunt = true, kind = "exit",'))
    rig.fault("WP", "loss_of_shunt")
    rig.send("W")
    assert rig.do("set_route", route=route).rule == "R13"


@pytest.mark.rule("R13", "L10")
def test_the_direction_survives_a_restart_and_cannot_turn_while_the_neighbour_is_silent():
    rig = Rig(LOOP)
    rig.clear("CH1-W")
    rig.block_frames("world", "interlocking")
    rig.restart("interlocking")
    rig.wait(6)
    assert direction(rig, "W") == "out"
    assert rig.do("set_route", route="N1-E").rule == "R13"


@pytest.mark.rule("R13", "B2")
def test_the_blocks_of_a_single_line_turn_with_it():
    rig = Rig(blocks("both"))
    assert not any(rig.proceeds(name) for name in ("B1", "B2", "B3"))
    rig.clear("H-T")
    train = rig.send("W")
    assert rig.device("B2")["facing"] == "in"
    rig.until(lambda: train.mode == "starting", step_s=1)
    rig.clear("X-W")
    assert rig.device("B2")["facing"] == "out"
    rig.until(lambda: not rig.physical.trains, step_s=1)
    assert not rig.physical.violations


def overrun(rig):
    rig.clear("A-B")
    train = rig.send("W")
    rig.until(lambda: train.head_m > 500)
    rig.fault("BP", "occupied", for_s=1)
    rig.until(lambda: train.speed_ms == 0)
    assert train.past_stop == "A"
    return train


@pytest.mark.rule("R14", "R10")
def test_a_train_that_overruns_stops_and_goes_on_at_sight_when_authorised():
    rig = Rig(THROAT)
    train = overrun(rig)
    rig.stays(lambda: train.speed_ms == 0 and rig.held("A-B"), 10)
    rig.sealed("authorise", route="A-B")
    rig.until(lambda: train.speed_ms > 0, 1)
    while train.past_stop:
        assert train.speed_ms <= 20 / 3.6 + 1e-9
        assert not rig.proceeds("A")
        rig.wait(0.5)
    assert train.sections == ["BP"]
    rig.until(lambda: not rig.seen("A")["authority"], 1)


@pytest.mark.rule("R14", "R11")
@pytest.mark.parametrize("ending", ["emergency release", "lost detection", "lost interlocking"])
def test_the_authority_is_withdrawn(ending):
    rig = Rig(THROAT)
    train = overrun(rig)
    rig.sealed("authorise", route="A-B")
    rig.until(lambda: train.speed_ms > 1)
    if ending == "emergency release":
        rig.sealed("emergency_release", route="A-B")
    elif ending == "lost detection":
        rig.fault("1", "cut")
    else:
        rig.kill("interlocking")
    rig.until(lambda: train.speed_ms == 0, 6)
    rig.stays(lambda: train.speed_ms == 0, 5)


@pytest.mark.rule("R14")
def test_an_authority_takes_one_train_over_a_failed_track_circuit_on_a_locked_route():
    rig = Rig(THROAT)
    rig.play("+MP")
    train = rig.send("W")
    rig.until(lambda: train.speed_ms == 0)
    assert rig.do("set_route", route="A-B").rule == "R3"
    rig.sealed("authorise", route="A-B")
    rig.wait(1)
    assert rig.seen("1")["locked"]
    rig.until(lambda: train.sections == ["BP"], step_s=1)


@pytest.mark.rule("R14")
def test_an_authority_takes_a_train_past_a_failed_block_signal_and_lapses_if_no_train_takes_it():
    rig = Rig(with_timing(blocks(), authority_s=10))
    rig.fault("B2", "broken_rail")
    rig.sealed("authorise", signal="B2")
    train = rig.send("W")
    rig.until(lambda: train.speed_ms == 0)
    rig.stays(lambda: train.sections == ["B3"], 15)
    rig.sealed("authorise", signal="B2")
    rig.until(lambda: train.sections[0] == "B1", step_s=1)
    assert train.past_stop is None
