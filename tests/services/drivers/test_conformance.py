"""What every driver must do, each against the nearest thing to its device."""

import threading
from contextlib import contextmanager

import pytest

from blockpost.services import shell
from blockpost.services.drivers import registry
from blockpost.services.drivers.base import Outputs
from support.devices import POINTS, SIGNAL, TRACK, TRAIN_STOP, Coupler, JmriNode, Pins, PlainBoard, TasmotaBoard
from support.live import eventually

pytestmark = pytest.mark.system

BOARDS = {"mqtt": PlainBoard, "jmri": JmriNode, "tasmota": TasmotaBoard}


@pytest.fixture(params=["gpio", "modbus", *BOARDS])
def device(request, stack):
    def stand_in(wires):
        if request.param in BOARDS:
            return stack.enter_context(BOARDS[request.param](wires, request.getfixturevalue("broker")))
        return stack.enter_context({"gpio": Pins, "modbus": Coupler}[request.param](wires))

    return stand_in


@pytest.fixture
def jammed(monkeypatch):
    """While in it, the driver's next call to its library does not return."""
    free, new_port = threading.Event(), registry._new_port

    def jammable(device):
        port = new_port(device)
        read = port.read
        port.read = lambda: free.wait() and read()
        return port

    @contextmanager
    def jam():
        free.clear()
        try:
            yield
        finally:
            free.set()

    free.set()
    monkeypatch.setattr(registry, "_new_port", jammable)
    return jam


@pytest.mark.rule("T1", "T3")
def test_a_track_circuit_is_followed_and_the_briefest_train_is_seen(device, bench):
    rails = device(TRACK)
    rails.show("track_clear")
    track = bench(rails.url, TRACK)
    track.reads({"track_clear"})
    rails.show()
    if isinstance(rails, Coupler):  # It is polled, and has no memory of its own.
        track.reads(set())
    rails.show("track_clear")
    eventually(lambda: len(track.seen) == 4, "the occupation to pass")
    assert track.seen == [None, {"track_clear"}, set(), {"track_clear"}]


@pytest.mark.rule("P1")
def test_points_are_thrown_and_detected(device, bench):
    machine = device(POINTS).work(throw_s=0.2)
    machine.show("detected_normal")
    points = bench(machine.url, POINTS)
    points.reads({"detected_normal"})
    points.feed("motor_reverse")
    points.reads({"detected_reverse"})
    assert points.seen == [None, {"detected_normal"}, set(), {"detected_reverse"}]


@pytest.mark.rule("L4")
def test_a_lamp_burns_while_its_lease_is_renewed_and_no_longer(device, bench):
    head = device(SIGNAL).work()
    signal = bench(head.url, SIGNAL)
    signal.reads({"red"})
    assert not head.fed
    signal.feed("green")
    eventually(lambda: signal.settled and signal.seen[-1] == {"green"}, "green to be proved")
    signal.keeps(lambda: head.fed == {"green"}, for_s=0.7)
    signal.stop_renewing()
    signal.reads({"red"})
    assert not head.fed


@pytest.mark.rule("M1", "L4")
def test_a_train_stop_is_held_down_while_its_lease_is_renewed_and_no_longer(device, bench):
    machine = device(TRAIN_STOP)
    machine.show("arm_up")
    arm = bench(machine.url, TRAIN_STOP)
    arm.reads({"arm_up"})
    arm.feed("lower")
    eventually(lambda: machine.fed == {"lower"}, "the arm to be pulled down")
    machine.show("arm_down")
    arm.reads({"arm_down"})
    arm.stop_renewing()
    eventually(lambda: not machine.fed, "the arm to be let go")


@pytest.mark.rule("L4", "L6", "L11")
def test_a_blocked_call_stalls_nothing_and_the_watchdog_drops_the_lamp(device, jammed, bench):
    head = device(SIGNAL).work()
    signal = bench(head.url, SIGNAL)
    signal.reads({"red"})
    signal.feed("green")
    signal.reads({"green"})
    with jammed():
        signal.reads(None)
        signal.driver.drive(shell.now(), Outputs(frozenset(), shell.now()))
        signal.feed()
        assert head.fed == (set() if head.has_watchdog else {"green"})
        assert head.has_watchdog == ("unsupervised=1" not in head.url)
    signal.reads({"red"})


@pytest.mark.rule("L5", "L8", "L9")
def test_an_unplugged_device_is_unknown_and_starts_no_throw_when_it_returns(device, bench):
    machine = device(POINTS).work()
    machine.show("detected_normal")
    points = bench(machine.url, POINTS)
    points.reads({"detected_normal"})
    if isinstance(machine, Pins):  # All that can be unplugged is the contacts, which then read open.
        machine.show()
        points.reads(set())
        return
    machine.unplug()
    eventually(lambda: points.seen[-1] is None and not points.driver.reached, "the device to be missed")
    assert points.driver.trouble
    points.feed("motor_reverse")
    machine.plug_in()
    points.reads({"detected_normal"})
    points.keeps(lambda: not machine.fed)
    assert points.seen == [None, {"detected_normal"}, None, {"detected_normal"}]


def test_closing_drops_the_outputs(device, bench):
    head = device(SIGNAL).work()
    signal = bench(head.url, SIGNAL)
    signal.reads({"red"})
    signal.feed("yellow")
    signal.reads({"yellow"})
    signal.driver.close(wait_s=5)
    assert signal.driver.closed
    eventually(lambda: not head.fed, "the lamp to go out")


def test_a_shadow_is_read_and_never_written(device, bench):
    head = device(SIGNAL)
    if isinstance(head, TasmotaBoard):
        head.settings |= {f"SwitchMode{number}": 2 for number in (1, 2, 3)}
    head.show("yellow")
    head.writes = 0
    signal = bench(head.url, SIGNAL, shadow=True)
    signal.reads({"yellow"})
    signal.feed("green")
    signal.keeps(lambda: not head.fed and not head.writes, for_s=0.25)
