"""What all hardware drivers share, and how one is found."""

import sys
import time

import pytest

from blockpost.services import shell
from blockpost.services.drivers import registry
from blockpost.services.drivers.base import Outputs
from blockpost.services.drivers.contacts import Assumed, Debouncer
from blockpost.services.drivers.hardware import HardwareDriver
from blockpost.services.drivers.port import Port
from blockpost.topology.devices.schemes import read_device
from blockpost.topology.devices.url import DeviceError
from blockpost.topology.devices.wires import CROSSING_HEALTH, wires_of
from blockpost.topology.load import station_from_text
from support.devices import POINTS, SIGNAL, TRACK
from support.live import eventually
from support.stations import STATION_CROSSING

CLEAR, NOTHING = frozenset({"track_clear"}), frozenset()


@pytest.mark.rule("T1")
def test_an_input_is_debounced_only_towards_clear():
    relay = Debouncer(read_device("gpio:?track_clear=4&debounce_s=1", TRACK))
    samples = [(0, CLEAR), (1, CLEAR), (1.1, NOTHING), (1.2, CLEAR), (2.1, CLEAR), (2.2, CLEAR)]
    assert [relay.steady(at, raw, NOTHING) for at, raw in samples] == [None, CLEAR, NOTHING, NOTHING, NOTHING, CLEAR]
    assert relay.steady(3, CLEAR, fell=CLEAR) == NOTHING


def test_a_burning_lamp_is_never_held_back():
    url = "gpio:?yellow=4&green=5&in.red=6&in.yellow=7&in.green=8&watchdog=9&debounce_s=1"
    assert Debouncer(read_device(url, SIGNAL)).steady(0, frozenset({"green"}), NOTHING) == {"green"}


def test_assumed_blades_that_are_cut_off_midway_never_arrive():
    blades = Assumed(read_device("gpio:?servo=4&feedback=none&travel_s=2", POINTS))
    blades.follow(0, frozenset({"motor_reverse"}))
    blades.follow(1, NOTHING)
    assert blades.inputs(9) == NOTHING


def test_assumed_barriers_take_their_time():
    wires = wires_of(station_from_text(STATION_CROSSING), "LC")
    road = Assumed(read_device("gpio:?road_open=4&bell_off=5&raise_barriers=6&feedback=none", wires))
    road.follow(0, NOTHING)
    warning = {"lights_flashing", *CROSSING_HEALTH}
    assert (road.inputs(7), road.inputs(8)) == (warning, {*warning, "barriers_down"})


@pytest.mark.rule("L6")
def test_the_watchdog_is_not_restarted_so_late_that_it_would_outlast_the_lease():
    writes = []

    class Recorder(Port):
        def write(self, energised):
            writes.append(energised)

        def read(self):
            writes.append("read")
            return NOTHING

    device = read_device("modbus://hut?yellow=0&green=1&feedback=none&watchdog=wago", SIGNAL)
    driver, green = HardwareDriver(device, Recorder, lambda: None), frozenset({"green"})
    eventually(lambda: driver.reached, "the first cycle")
    driver.drive(shell.now(), Outputs(green, shell.now() + 60))
    eventually(lambda: green in writes, "green")
    driver.drive(shell.now(), Outputs(green, shell.now() + 0.3))
    writes.clear()
    eventually(lambda: NOTHING in writes, "the deadline")
    driver.close(wait_s=5)
    assert green not in writes[1:]  # The first may have been under way.


@pytest.mark.rule("L6")
def test_a_write_that_is_held_up_energises_nothing_late():
    lit = []

    class Slow(Port):
        def write(self, energised):
            if energised:
                time.sleep(0.8)
                self.check_in_time()
                lit.append(energised)

        def read(self):
            return NOTHING

    device = read_device("modbus://hut?yellow=0&green=1&feedback=none&watchdog=wago", SIGNAL)
    troubles = []
    driver = HardwareDriver(device, Slow, lambda: troubles and troubles.append(driver.trouble))
    eventually(lambda: driver.reached, "the first cycle")
    troubles.append(None)
    driver.drive(shell.now(), Outputs(frozenset({"green"}), shell.now() + 1))
    eventually(lambda: "it answers too slowly for its watchdog" in troubles, "the write to be given up")
    driver.close(wait_s=5)
    assert not lit


@pytest.mark.rule("T3")
def test_a_drop_is_kept_for_an_actor_that_was_busy():
    readings = iter([CLEAR, NOTHING])

    class Blip(Port):
        cycles = 0

        def read(self):
            Blip.cycles += 1
            return next(readings, CLEAR)

    driver = HardwareDriver(read_device("gpio:?track_clear=4&debounce_s=0", TRACK), Blip, lambda: None)
    eventually(lambda: Blip.cycles > 3, "the blip to pass")
    assert [driver.sense(shell.now()).energised for _ in range(2)] == [NOTHING, CLEAR]
    driver.close(wait_s=5)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    with pytest.raises(DeviceError, match=r"pip install 'blockpost\[modbus\]'"):
        registry.open_driver("modbus://127.0.0.1/1?track_clear=0", TRACK)


def test_another_package_adds_a_driver_by_entry_point(tmp_path, monkeypatch, bench):
    (tmp_path / "shelf-1.dist-info").mkdir()
    (tmp_path / "shelf-1.dist-info/METADATA").write_text("Name: shelf\nVersion: 1\n")
    (tmp_path / "shelf-1.dist-info/entry_points.txt").write_text("[blockpost.drivers]\nshelf = shelf:ShelfPort\n")
    (tmp_path / "shelf.py").write_text(
        "import pathlib\n"
        "from blockpost.services.drivers.port import Port\n"
        "class ShelfPort(Port):\n"
        "    def read(self):\n"
        "        folder = pathlib.Path(self.device.settings.query['folder'])\n"
        "        return frozenset(wire for wire, name in self.device.inputs.items() if (folder / name).exists())\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    track = bench(f"shelf:?track_clear=relay&folder={tmp_path}", TRACK)
    track.reads(set())
    (tmp_path / "relay").touch()
    track.reads({"track_clear"})
