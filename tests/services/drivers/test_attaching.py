"""L12, through the real actors and links in virtual time. Only the hardware itself is stood in for."""

import json

import pytest

from blockpost.services.drivers.base import Inputs
from blockpost.topology.devices.schemes import read_device
from blockpost.topology.devices.wires import CROSSING_HEALTH, wires_of
from blockpost.topology.load import station_from_text
from blockpost.topology.problems import StationError
from support.rig import L6_BOUND_S, Rig
from support.stations import LOOP, STATION_CROSSING, blocks, changed, pair, with_timing

pytestmark = pytest.mark.rule("L12")

TRACK = "modbus://hut/1?track_clear=0"
POINTS = "tasmota://hut/points"
SIGNAL = "tasmota://hut/signal"
LIGHTS = "jmri://hut/7?unsupervised=1"


class Equipment:
    """What is at the far end of a URL. Lamps and blades obey at once, unless `stuck`."""

    def __init__(self, *shown):
        self.shown, self.fed, self.until = set(shown), frozenset(), 0.0
        self.trouble, self.stuck = None, False


class Connection:
    def __init__(self, device, equipment):
        self.device, self._far, self.closed = device, equipment, False

    trouble = property(lambda self: self._far.trouble)
    reached = property(lambda self: not self._far.trouble)

    def sense(self, now):
        far, wires = self._far, self.device.wires
        fed = far.fed if now < far.until else frozenset()
        if wires.stop_lamps and not far.stuck:
            far.shown = far.shown & {"track_clear"} | set(fed & {*wires.proceed_lamps} or wires.stop_lamps)
        elif wires.kind == "points" and fed and not far.stuck:
            far.shown = {wire.replace("motor", "detected") for wire in fed}
        return None if far.trouble else Inputs(frozenset(far.shown), now + 1, True)

    def drive(self, now, outputs):
        assert not self.closed and not self.device.shadow
        self._far.fed, self._far.until = outputs

    def close(self):
        self.closed, self._far.fed = True, frozenset()


class Workshop(Rig):
    def __init__(self, text=LOOP, **options):
        self.far = {TRACK: Equipment("track_clear"), POINTS: Equipment("detected_reverse")}
        self.connections = []
        super().__init__(text, open_device=self._open, **options)

    def _open(self, name, attachment):
        device = read_device(attachment.url, wires_of(self.station, name), shadow=attachment.shadow)
        self.connections.append(Connection(device, self.far.setdefault(attachment.url, Equipment())))
        return self.connections[-1]

    def attach(self, name, url=None, **more):
        self.must("attach", object=name, url=url, **more) if url else self.must("detach", object=name)
        self.wait(0.2)
        self.until(lambda: self.seen(name)["refit"]["outcome"], 10)
        self.wait(0.5)
        return self.seen(name)["refit"]

    def logged(self, words):
        return any(words in note.text for _, note in self.notes)


@pytest.fixture
def rig():
    return Workshop()


@pytest.mark.rule("T1", "T2")
def test_a_real_track_circuit_is_occupied_by_either_kind_of_train(rig):
    assert rig.attach("1P", TRACK)["stage"] == "done"
    assert rig.seen("1P")["occupied"], "it starts again as if silent"
    rig.until(lambda: not rig.seen("1P")["occupied"], 6)
    rig.clear("N-N1")
    rig.far[TRACK].shown = set()
    rig.until(lambda: not rig.proceeds("N"), L6_BOUND_S)
    assert rig.device("1P")["occupied"]
    rig.far[TRACK].shown = {"track_clear"}
    rig.wait(6)
    rig.clear("N-N1")
    rig.send("W")
    rig.until(lambda: rig.seen("1P")["occupied"])
    assert not rig.physical.violations and not rig.logged("link lost")


def test_simulated_trains_follow_real_points_and_obey_a_real_signal(rig):
    rig.attach("1", POINTS)
    assert (rig.seen("1")["position"], rig.lies("1"), rig.seen("1")["trailed"]) == ("reverse", "reverse", False)
    rig.attach("N", SIGNAL)
    rig.far[SIGNAL].stuck = True
    rig.must("set_route", route="N-N2")
    train = rig.send("W")
    rig.wait(50)
    assert train.sections == ["WP"], "its lamps were fed, but did not light"
    rig.far[SIGNAL].stuck = False
    rig.until(lambda: rig.do("set_route", route="N-N2").accepted and rig.proceeds("N"), step_s=2)
    rig.until(lambda: train.sections == ["2P"])
    assert not rig.physical.violations


def test_the_automatic_signaller_works_real_devices():
    rig = Workshop(f'{with_driver(POINTS)}[sections]\n1P = {{ driver = "{TRACK}" }}\n', traffic=True)
    rig.until(lambda: rig.physical.trains_completed, step_s=1)
    assert not rig.physical.violations


def test_the_oracle_sees_a_real_lamp_that_will_not_go_out(rig):
    rig.attach("N", SIGNAL)
    rig.clear("N-N1")
    rig.far[SIGNAL].stuck = True
    rig.fault("1P", "occupied")
    rig.wait(4)
    assert [violation.property for violation in rig.physical.violations] == [3]


def test_a_new_device_does_not_repeat_the_last_throw(rig):
    rig.must("throw_points", points="1", to="reverse")
    assert "moving" in rig.do("attach", object="1", url=POINTS).reason
    rig.wait(5)
    rig.far[POINTS].shown = {"detected_normal"}
    rig.attach("1", POINTS)
    rig.stays(lambda: rig.lies("1") == "normal" and not rig.alarms("1"), 2)


@pytest.mark.parametrize(("name", "url"), [("N", SIGNAL), ("1", POINTS), ("1P", TRACK), ("CH2", SIGNAL)])
def test_nothing_that_a_route_holds_is_changed(rig, name, url):
    rig.clear("N-N1")
    assert rig.do("attach", object=name, url=url).reason == f"L12: {name} is held by route N-N1"
    assert not rig.connections


def test_a_failed_attach_leaves_things_as_they_were_and_no_route_slips_in(rig):
    rig.far[TRACK].trouble = "the coupler cannot be reached"
    rig.must("attach", object="1P", url=TRACK)
    assert "1P is being changed" in rig.do("set_route", route="N-N1").reason
    rig.stays(lambda: not rig.seen("1P")["occupied"] and rig.seen("1P")["driver"] == "sim:", 3)
    assert "the coupler cannot be reached" in rig.seen("1P")["refit"]["outcome"]
    assert rig.connections[0].closed and "device:1P" not in rig.journal.records()
    rig.clear("N-N1")


@pytest.mark.rule("L5")
def test_points_that_are_unplugged_are_refused_a_throw_and_can_be_detached(rig):
    rig.attach("1", POINTS)
    rig.far[POINTS].trouble = "unplugged"
    rig.wait(0.5)
    assert rig.do("throw_points", points="1", to="normal").reason == "L5: 1 is silent"
    rig.attach("1")
    assert (rig.seen("1")["position"], rig.alarms("1")) == ("reverse", "")


def test_a_failed_change_goes_back_to_the_real_device_before(rig):
    rig.attach("1", POINTS)
    rig.far.setdefault(LIGHTS, Equipment()).trouble = "no broker"
    assert rig.attach("1", LIGHTS)["stage"] == "failed"
    assert (rig.seen("1")["driver"], rig.seen("1")["position"], rig.alarms("1")) == (POINTS, "reverse", "")
    assert [connection.closed for connection in rig.connections] == [True, True, False]


@pytest.mark.rule("L10")
def test_nothing_changes_that_cannot_be_journalled(rig):
    rig.attach("1P", TRACK)
    rig.far[LIGHTS] = Equipment()
    rig.far[LIGHTS].trouble = "not yet"
    rig.must("attach", object="1P", url=LIGHTS)
    rig.journal.write, rig.far[LIGHTS].trouble = lambda *_: False, None
    rig.wait(2)
    del rig.journal.write
    rig.wait(2)
    assert rig.seen("1P")["driver"] == rig.journal.records()["device:1P"]["url"] == TRACK


@pytest.mark.parametrize("victim", ["1P", "interlocking", "world", "panel"])
def test_it_survives_a_restart_and_the_simulation_never_speaks_for_it(rig, victim):
    rig.far[TRACK].shown = set()
    rig.attach("1P", TRACK)
    rig.kill(victim)
    rig.start(victim)
    for _ in range(1500):
        rig.run_for(0.002)
        assert rig.actor("interlocking").core.yard.tracks["1P"].reading != "clear"
    assert (rig.seen("1P")["driver"], rig.seen("1P")["reading"]) == (TRACK, "occupied")
    rig.attach("1P")
    rig.restart("interlocking")
    assert (rig.seen("1P")["driver"], rig.seen("1P")["reading"]) == ("sim:", "clear")
    assert rig.connections[-1].closed


def test_a_shadow_changes_nothing_and_its_disagreements_are_reported(rig):
    rig.attach("1P", TRACK, shadow=True)
    rig.clear("N-N1")
    rig.far[TRACK].shown = set()
    rig.stays(lambda: rig.proceeds("N"), 3)
    assert rig.alarms("1P") == "shadow disagrees: the device reads occupied, and the simulation clear"
    rig.far[TRACK].shown = {"track_clear"}
    rig.until(lambda: rig.logged("alarm over: shadow disagrees"), 2)


@pytest.mark.rule("L7", "L11")
@pytest.mark.parametrize(("url", "released"), [(SIGNAL, True), (LIGHTS, False)])
def test_an_attached_signal_with_no_watchdog_must_be_read_back_at_stop(url, released):
    rig = Workshop(with_timing(LOOP, cancel_train_s=35))
    rig.attach("N", url)
    assert rig.seen("N").get("supervised", True) == released
    rig.clear("N-N1")
    rig.far[url].trouble = "unplugged"
    rig.wait(0.5)
    rig.must("cancel_route", route="N-N1")
    rig.wait(38)
    assert (rig.route("N-N1") is None) == released
    assert "device unknown: unplugged" in rig.alarms("N")


def test_a_real_block_has_its_codes_from_the_simulated_rails():
    rig = Workshop(blocks())
    name, url = list(rig.station.plan.blocks)[1], "tasmota://hut/block"
    rig.wait(6)
    before = {block: rig.shows(block) for block in rig.station.plan.blocks}
    rig.far[url] = Equipment("track_clear")
    rig.attach(name, url)
    rig.wait(8)
    assert {block: rig.shows(block) for block in before} == before and rig.proceeds(name)
    rig.far[url].shown = set()
    rig.until(lambda: rig.shows(name) == "red", 1)


def test_a_real_crossing_starts_closed_and_the_world_follows_it():
    rig, url = Workshop(STATION_CROSSING), "tasmota://hut/road"
    rig.until(lambda: rig.device("LC")["barrier"] == "up")
    rig.far[url] = Equipment("lights_flashing", "barriers_down", *CROSSING_HEALTH)
    rig.attach("LC", url)
    assert rig.device("LC")["closed"] and rig.seen("LC")["closed"] and "road_open" not in rig.far[url].fed
    rig.until(lambda: "raise_barriers" in rig.far[url].fed, 15)


def test_refusals_say_why_and_a_password_reaches_no_journal(rig):
    rig.attach("1", POINTS)
    for name, url, more, words in [
        ("1Q", TRACK, {}, "unknown object"),
        ("1P", "modbus://hut?track=1", {}, "no wire or option"),
        ("2", POINTS, {}, "already an output of 1"),
        ("1", LIGHTS, {"shadow": True}, "detach its device first"),
        ("2", "node:", {}, "station file"),
        ("2", "tasmota://me:sesame@hut/x", {}, "BLOCKPOST_DEVICE_PASSWORD"),
    ]:
        assert words in rig.do("attach", object=name, url=url, **more).reason
    assert "sesame" not in json.dumps(vars(rig.journal), default=repr)
    assert "simulated already" in rig.do("detach", object="2").reason


def with_driver(url):
    return changed(LOOP, "1 = {}", f'1 = {{ driver = "{url}" }}')


def test_the_station_file_names_a_device_and_an_edit_to_it_outweighs_the_journal(rig):
    rig.attach("1", LIGHTS)
    edited = Workshop(with_driver(POINTS))
    edited.journal.write(rig.journal.records(), [])
    edited.restart("interlocking")
    assert (edited.seen("1")["driver"], edited.seen("1")["position"]) == (POINTS, "reverse")
    assert edited.logged("the station file has changed")


def test_a_station_becomes_ready_with_a_device_unplugged():
    rig = Workshop(f'{LOOP}[sections]\n1P = {{ driver = "{TRACK}" }}\n', ready=False)
    rig.far[TRACK].trouble = "unplugged"
    rig.until(lambda: rig.actor("panel").ready, 10)
    assert rig.seen("1P")["occupied"]


def test_the_simulator_simulates_real_devices():
    rig = Rig(with_driver(LIGHTS))
    assert (rig.seen("1")["driver"], rig.seen("1")["position"]) == ("sim:?unsupervised=1", "normal")


def test_a_bad_driver_is_reported_by_line():
    text = changed(
        with_driver("gpio:?servo=4&feedback=none"), "2 = {}", '2 = { driver = "gpio:?servo=4&feedback=none" }'
    )
    with pytest.raises(StationError) as error:
        station_from_text(text)
    (problem,) = error.value.problems
    assert text.splitlines()[problem.line - 1].startswith("2 = ")
    assert "pin 4 already belongs to 1" in problem.cause and problem.remedy


def test_an_output_that_another_stations_file_gives_out_cannot_be_attached():
    rig = Workshop(pair(changed(LOOP, "1 = {}", f'1 = {{ driver = "{POINTS}" }}'), LOOP))
    assert "already an output of A/1" in rig.do("attach", object="B/1", url=POINTS).reason
    rig.must("attach", object="B/1", url="tasmota://hut/other")
