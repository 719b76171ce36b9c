"""The live backend's own decisions, against a stand-in for the panel. Real processes are in tests/system."""

import math

import pytest

from blockpost.ops.chaos.backend import BackendError
from blockpost.ops.chaos.live import backend, stand_ins
from blockpost.ops.chaos.live.client import NoAnswerError
from blockpost.protocol.commands import Fault, Reply
from blockpost.topology.load import load_station
from support.stations import LOOP

PLACED = (
    LOOP
    + """
[hosts.centre]
address = "127.0.0.1"
[hosts.west]
[cabinets.box]
host = "west"
runs = ["N", "WP"]
"""
)


class Panel:
    """It is the clock too."""

    def __init__(self):
        self.now, self.silent_until, self.slow_s = 0.0, 0.0, 0.0
        self.interlocking = {"link": "up", "pid": 1}
        self.reply = Reply(True)
        self.posted = []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def get(self, path):
        self.now += self.slow_s
        if self.now < self.silent_until:
            raise NoAnswerError("the panel does not answer")
        return {"interlocking": dict(self.interlocking)}

    def post(self, path, body):
        self.posted.append((body["target"], body["fault"], body["for_s"] and round(body["for_s"], 3)))
        return self.reply

    def heard(self):
        posted, self.posted = self.posted, []
        return posted


@pytest.fixture
def panel(monkeypatch):
    monkeypatch.setattr(backend, "time", panel := Panel())
    return panel


@pytest.fixture
def live(panel, tmp_path):
    (path := tmp_path / "placed.toml").write_text(PLACED)
    return backend.Live(load_station(path), panel, lambda: None)


def inject(live, target, fault, **details):
    return live.inject(Fault(target=target, fault=fault, **details))


def test_a_restarted_interlocking_is_given_what_is_left_of_each_link_fault(live, panel):
    inject(live, "N", "cut", for_s=10)
    inject(live, "1", "drop", for_s=2)
    inject(live, "2", "delay")
    live.wait_until(3)
    assert panel.heard() == [("N", "cut", 10), ("1", "drop", 2), ("2", "delay", None)]
    panel.interlocking["pid"] = 2
    live.wait_until(4)
    assert panel.heard() == [("N", "cut", 6), ("2", "delay", None)]


def test_a_link_fault_waits_for_an_interlocking_that_has_just_been_hit(live, panel):
    inject(live, "interlocking", "freeze", for_s=3)
    assert inject(live, "N", "cut", for_s=10).accepted
    panel.interlocking["link"] = "down"
    live.wait_until(2)
    assert panel.heard() == [("interlocking", "freeze", 3)]
    panel.interlocking["link"] = "up"
    live.wait_until(3)
    assert panel.heard() == [("N", "cut", 7)]


def test_a_fault_that_was_lost_on_the_way_is_given_again(live, panel):
    panel.reply = Reply(False, "the interlocking is not connected")
    inject(live, "N", "cut")
    panel.reply, panel.posted = Reply(True), []
    live.wait_until(1)
    live.wait_until(2)
    assert panel.heard() == [("N", "cut", None)]


def test_mending_one_link_of_a_host_leaves_the_others_broken(live, panel):
    inject(live, "west", "cut")
    inject(live, "N", "none")
    assert ("N", "cut", 0.001) in panel.heard()
    panel.interlocking["pid"] = 2
    live.wait_until(1)
    assert panel.heard() == [("WP", "cut", None)]


@pytest.mark.parametrize(
    ("target", "reason", "mended"),
    [
        ("N", "the interlocking is not connected", True),
        ("N", "the world is not connected", False),
        ("interlocking", "the interlocking is not connected", True),
        ("nobody", "unknown target", False),
    ],
)
def test_mending_needs_the_world_but_not_the_interlocking(live, panel, target, reason, mended):
    panel.reply = Reply(False, reason)
    assert inject(live, target, "none").accepted is mended


@pytest.mark.parametrize(
    ("target", "fault", "details", "reason"),
    [("nobody", "cut", {}, "unknown target"), ("N", "drop", {"amount": 7}, "share"), ("centre", "freeze", {}, "panel")],
)
def test_what_cannot_be_done_is_refused_and_never_sent(live, panel, target, fault, details, reason):
    reply = inject(live, target, fault, **details)
    live.wait_until(1)
    assert not reply.accepted and reason in reply.reason
    assert panel.heard() == []


def test_a_freeze_with_no_length_lasts_until_it_is_mended(live, panel):
    inject(live, "N", "freeze")
    assert panel.heard() == [("N", "freeze", 86_400)]


def test_a_panel_that_went_down_with_its_host_is_waited_for_and_the_machine_is_not_blamed(live, panel):
    inject(live, "centre", "kill", for_s=50)
    panel.silent_until = 51
    live.wait_until(1)
    assert live.now() >= 51 and live.latest_look_s == 0


def test_a_panel_that_never_answers_ends_the_run(live, panel):
    panel.silent_until = math.inf
    with pytest.raises(BackendError, match="does not answer"):
        live.wait_until(1)


def test_a_slow_look_is_measured_and_dated_from_its_end(live, panel):
    panel.slow_s = 0.25
    live.wait_until(1)
    assert (live.now(), live.latest_look_s) == (1.5, 0.5)


def test_faults_that_only_the_simulator_has_are_named_with_their_fate():
    steps = [{"fault": "clock_drift"}, {"fault": "journal_lost"}, {"fault": "clock_drift"}, {"do": "set_route"}]
    (remark,) = stand_ins.remark_on(steps)
    assert "clock_drift (2) is left out" in remark and "journal_lost (1) is replaced by kill" in remark
    assert stand_ins.remark_on([{"fault": "cut"}]) == []
