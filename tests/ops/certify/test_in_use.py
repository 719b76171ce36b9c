"""`certify` keeps off what a running station is using."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from blockpost.ops.certify import in_use
from blockpost.ops.errors import UserError
from blockpost.topology.devices.schemes import read_device
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.load import load_station


@pytest.mark.parametrize(
    ("name", "seen", "refused"),
    [
        ("1P", {"driver": "sim:"}, False),
        ("1P", {"driver": "gpio:?track_clear=6"}, True),
        ("2P", {"driver": "gpio:?track_clear=5"}, True),
        ("2P", {"driver": "gpio:?track_clear=6"}, False),
        ("2P", {"driver": "sim:", "shadow": "gpio:?track_clear=5"}, True),
    ],
)
def test_the_same_object_or_the_same_pin_is_refused(name, seen, refused, monkeypatch):
    station = load_station("loop")
    answers = {
        "station": {"name": station.plan.name, "objects": {name: {"driver": "sim:"}}},
        "state": {"objects": {name: seen}},
    }
    monkeypatch.setattr(in_use, "_running", lambda _: [SimpleNamespace(url="the panel", get=answers.get)])
    with pytest.raises(UserError, match=f"is using {name}") if refused else nullcontext():
        in_use.refuse_if_in_use(station, "1P", read_device("gpio:?track_clear=5", wires_of(station, "1P")), None)
