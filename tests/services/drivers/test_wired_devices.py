"""What is particular to couplers and pins."""

import pytest

from support.devices import POINTS, SIGNAL, TRACK, Coupler, Pins
from support.live import eventually

pytestmark = pytest.mark.system


@pytest.mark.parametrize(
    "watchdog", ["beckhoff", "0x1120&watchdog_reset=0x1121:0xBECF,0x1121:0xAFFE"], ids=["preset", "by register"]
)
def test_a_watchdog_is_set_and_a_coil_that_is_upset_is_written_again(watchdog, bench, stack):
    coupler = stack.enter_context(Coupler(SIGNAL, "beckhoff")).work()
    signal = bench(coupler.url.replace("beckhoff", watchdog), SIGNAL)
    signal.reads({"red"})
    assert coupler.registers[0x1120] == 500
    coupler.coils[1] = True
    eventually(lambda: not coupler.coils[1], "the coil to be put right")


def test_a_coupler_of_another_make_is_not_worked(bench, stack):
    coupler = stack.enter_context(Coupler(SIGNAL, "beckhoff"))
    signal = bench(coupler.url.replace("beckhoff", "wago"), SIGNAL)
    signal.troubled("refuses register 4104")
    assert not signal.driver.reached


@pytest.mark.rule("L11")
def test_a_servo_is_pulsed_while_it_moves_and_is_then_taken_to_have_arrived(bench, stack):
    pin = stack.enter_context(Pins(POINTS)).factory.pin(12)
    points = bench("gpio:?servo=12&reverse_us=2000&feedback=none&travel_s=0.3", POINTS)
    points.reads(set())
    points.feed("motor_reverse")
    points.reads({"detected_reverse"})
    assert (pin.frequency, pin.state) == (50, 0.1)
    points.feed()
    eventually(lambda: pin.state == 0, "the pulses to stop")
    assert points.seen[-1] == {"detected_reverse"}


def test_a_detector_that_closes_for_a_train_can_be_inverted(bench, stack):
    detector = stack.enter_context(Pins(TRACK))
    track = bench("gpio:?track_clear=16&invert=track_clear&unsupervised=1", TRACK)
    track.reads({"track_clear"})
    detector.show("track_clear")
    track.reads(set())
