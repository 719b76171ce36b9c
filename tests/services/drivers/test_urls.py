import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blockpost.topology.devices.schemes import clashes, read_device
from blockpost.topology.devices.url import DeviceError, is_supervised
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.load import load_station
from support.devices import POINTS, SIGNAL, TRACK

LAMPS = "yellow=1&green=2&in.red=3&in.yellow=4&in.green=5"


@pytest.mark.parametrize(
    ("wires", "url", "words"),
    [
        (TRACK, "modbsu://hut?track_clear=0", "Did you mean 'modbus'"),
        (TRACK, "modbus://hut?trak_clear=0", "Did you mean 'track_clear'"),
        (TRACK, "modbus://hut:99999?track_clear=0", "host or port"),
        (TRACK, "modbus:?track_clear=0", "names no host"),
        (TRACK, "gpio:?feedback=none", "no input is given for track_clear"),
        (TRACK, "gpio:?track_clear=4&track_clear=5", "twice"),
        (TRACK, "gpio:?track_clear=4&debounce_s=nan", "from 0 to 5"),
        (TRACK, "mqtt://hut?track_clear=a/+&alive=b", "wildcards"),
        (TRACK, "sim:?unsupervised=yes", "unsupervised=1"),
        (TRACK, "17", "no device URL"),
        (POINTS, "gpio:?motor_normal=4&motor_reverse=4&feedback=none", "both on pin 4"),
        (POINTS, "gpio:?motor_normal=4&feedback=none", "no output is given for motor_reverse"),
        (SIGNAL, f"modbus://hut?{LAMPS}&watchdog=wago&watchdog_s=2", "outlast"),
        (SIGNAL, "tasmota://hut/shed?yellow=9&green=1&feedback=none", "from 1 to 8"),
    ],
)
def test_a_bad_url_is_explained(wires, url, words):
    with pytest.raises(DeviceError, match=words):
        read_device(url, wires)


@pytest.mark.rule("L11")
@pytest.mark.parametrize(
    ("wires", "url", "declaration"),
    [
        (SIGNAL, f"gpio:?{LAMPS}", "unsupervised=1"),
        (SIGNAL, f"modbus://hut?{LAMPS}", "unsupervised=1"),
        (SIGNAL, f"mqtt://hut?{LAMPS}&alive=a", "unsupervised=1"),
        (SIGNAL, "tasmota://hut/shed?yellow=1&green=2", "feedback=none"),
        (POINTS, "gpio:?servo=4&watchdog=5", "feedback=none"),
        (POINTS, "jmri://hut/7?alive=a", "unsupervised=1"),
        (TRACK, "jmri://hut/7?prefix=a", "unsupervised=1"),
        (TRACK, "gpio:?track_clear=4&invert=track_clear", "unsupervised=1"),
    ],
)
def test_what_a_device_lacks_must_be_declared(wires, url, declaration):
    with pytest.raises(DeviceError, match=declaration):
        read_device(url, wires)
    assert read_device(f"{url}&{declaration}", wires)
    assert not is_supervised(f"{url}&{declaration}")


@pytest.mark.parametrize("url", ["jmri://hut:sesame@hut/7", "jmri://hut/7?password=sesame", "x://hut?api_key=sesame"])
def test_a_secret_is_refused_and_not_repeated(url):
    with pytest.raises(DeviceError, match="BLOCKPOST_DEVICE_PASSWORD") as error:
        read_device(url, TRACK)
    assert "sesame" not in str(error.value)


def test_two_objects_share_neither_an_output_nor_a_watchdog():
    def clash(first, second):
        one, other = (read_device(f"modbus://hut?watchdog=wago&{query}", SIGNAL) for query in (first, second))
        return " ".join(map(str, clashes(one, {"N": other})))

    assert "coil 1 of unit 1 at hut:502 is already an output of N" in clash(LAMPS, LAMPS)
    assert "keep the other's watchdog fed" in clash(LAMPS, "yellow=8&green=9&feedback=none")
    assert not clash(f"{LAMPS}&unsupervised=1", "yellow=8&green=9&feedback=none")


@pytest.mark.parametrize(
    "start", ["gpio:?watchdog=1", "modbus://hut?watchdog=wago", "tasmota://hut/shed?", "jmri://hut/7?", "mqtt://hut?"]
)
def test_every_driver_serves_every_kind(start):
    station = load_station("demo")
    for name in {item.object_kind: name for name, item in station.plan.objects.items()}.values():
        wires = wires_of(station, name)
        first = {"gpio": (2, 20), "mqtt": (2, 20)}.get(start.partition(":")[0], (1, 1))
        joined = [f"{wire}={n}" for n, wire in enumerate(wires.outputs, first[0]) if "jmri" not in start]
        joined += [f"{wires.key(wire)}={n}" for n, wire in enumerate(wires.inputs, first[1])]
        device = read_device("&".join([start, *joined, "unsupervised=1"]), wires)
        assert set(device.inputs) == set(wires.inputs)
        assert {wire for wire in wires.outputs if wires.is_needed(wire)} <= set(device.outputs)


_NAMES = ["yellow", "green", "in.red", "green.on", "watchdog", "watchdog_s", "watchdog_reset", "alive", "invert"]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from(["gpio:", "modbus://h/1", "mqtt://h", "jmri://h/1", "tasmota://h/t", "modbus://[", ""]),
    st.lists(st.tuples(st.sampled_from(_NAMES), st.text(max_size=3) | st.sampled_from(["1", "²", "0x", "1:"]))),
)
def test_any_text_is_a_device_or_a_clear_error(start, pairs):
    url = f"{start}?{'&'.join(f'{name}={value}' for name, value in pairs)}"
    try:
        assert read_device(url, SIGNAL).url == url
    except DeviceError as error:
        assert error.cause and error.remedy
