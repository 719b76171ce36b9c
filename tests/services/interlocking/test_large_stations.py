"""What keeps an interlocking of thousands of objects on time."""

import pytest

from blockpost.ops.bench.generator import large_station
from blockpost.protocol.frame import Kind
from blockpost.services.interlocking import view
from blockpost.services.interlocking.aside import Aside
from blockpost.services.links import Links
from blockpost.topology.load import station_from_text
from support.live import eventually
from support.rig import L6_BOUND_S, Rig
from support.stations import LOOP, with_timing


@pytest.mark.parametrize(("objects", "retries"), [(480, 5), (960, 2)])
def test_the_objects_of_a_larger_station_retry_less_under_the_same_lease(objects, retries):
    spec = Links(station_from_text(large_station(objects)), lambda *_: b"key").of_object("m0-H")
    assert (spec.retries, spec.heartbeat_s, spec.max_age_s) == (retries, 0.25, 1.0)


@pytest.mark.rule("L6")
@pytest.mark.parametrize(("allowed", "polls"), [(10_000, 9), (30, 3)])
def test_fewer_retries_send_fewer_frames_and_delay_no_stop(monkeypatch, allowed, polls):
    monkeypatch.setattr("blockpost.services.links._RETRIES_OF_A_STATION", allowed)
    rig, sent = Rig(LOOP), []
    rig.clear("N-N1")

    def deafen(sender, receiver, data):
        if (sender, receiver) == ("N", "interlocking"):
            sent.append(data[1])
        return () if (sender, receiver) == ("interlocking", "N") else None

    rig.carrier = deafen
    rig.until(lambda: not rig.proceeds("N"), L6_BOUND_S)
    assert sent.count(Kind.POLL) == pytest.approx(polls, abs=1)


@pytest.mark.parametrize("max_age_s", [0.75, 1.0])
@pytest.mark.parametrize("way", [("N", "interlocking"), ("interlocking", "N")])
def test_the_fewest_retries_still_outlast_one_lost_frame(monkeypatch, max_age_s, way):
    monkeypatch.setattr("blockpost.services.links._RETRIES_OF_A_STATION", 1)
    rig, to_lose = Rig(with_timing(LOOP, max_age_s=max_age_s)), [()]
    rig.wait(1)
    rig.carrier = lambda *frame: to_lose.pop() if to_lose and frame[:2] == way else None
    rig.wait(3)
    assert (to_lose, rig.seen("N")["link_losses"]) == ([], 0)


def test_a_link_that_returns_before_its_turn_to_be_posted_has_still_been_lost(monkeypatch):
    rig = Rig(LOOP)
    with monkeypatch.context() as patch:
        patch.setattr(view.View, "post", lambda *_: [])
        rig.fault("N", "cut", for_s=1.5)
        rig.wait(3)
    rig.wait(1.5)
    assert (rig.seen("N")["link"], rig.seen("N")["link_losses"]) == ("up", 1)


def test_many_changes_are_posted_in_turns_and_none_is_lost(monkeypatch):
    monkeypatch.setattr(view, "_POSTS_AT_ONCE", 3)
    rig = Rig(LOOP)
    interlocking, objects = rig.actor("interlocking"), rig.station.plan.objects
    for name in objects:
        rig.kill(name)
    rig.freeze("interlocking")
    rig.wait(2)
    rig.thaw("interlocking")

    def posted():
        return sum(seen["link"] == "down" for seen in interlocking.board.topics["objects"].values())

    assert posted() <= 3
    rig.wait(0.001)
    assert posted() == len(objects)


def outcome(aside):
    return eventually(lambda: (made := aside.result()) is not None and [made], "the copy to end")[0]


def test_work_that_is_put_aside_sees_things_as_they_were():
    state = bytearray(b"before")
    aside = Aside(lambda: bytes(state))
    state[:] = b"after"
    assert outcome(aside) == b"before"


def test_work_that_fails_or_hangs_gives_nothing(monkeypatch):
    assert outcome(Aside(lambda: 1 / 0)) == b""
    monkeypatch.setattr("blockpost.services.interlocking.aside._GIVE_UP_S", 0.01)
    assert outcome(Aside(lambda: eventually(bool, "ever"))) == b""
