"""Many callers at once, on real links."""

from collections import Counter

from blockpost.protocol.admission import CALLERS_A_TURN
from blockpost.protocol.desk import Bulletin, Requests
from blockpost.protocol.exchange import Exchange
from blockpost.protocol.link import LinkSpec

STEP_S = 0.05


def opening_times(count, *, deaf=0, heartbeat_s=0.25, seconds=4, late_until_s=0):
    """The first `deaf` callers never hear an answer, and so call for ever."""
    listener, callers, opened_at = Exchange("interlocking", b"seed"), {}, {}
    for name in map(str, range(count)):
        spec = LinkSpec(name, "interlocking", b"key", b"config", heartbeat_s, 4 * heartbeat_s)
        callers[name] = Exchange(name, name.encode())
        callers[name].add(spec, Bulletin)
        listener.add(spec, Requests)
    for now in (step * STEP_S for step in range(round(seconds / STEP_S))):
        if now < late_until_s and round(now / STEP_S) % 5 < 2:
            continue  # Nothing runs at the moments at which half the polls are due.
        listener.expire(now)
        for caller in callers.values():
            caller.expire(now)
            for send in caller.flush(now):
                for event in listener.receive(now, send.data):
                    opened_at.setdefault(event.peer, now)
        for send in listener.flush(now):
            if int(send.peer) >= deaf:
                callers[send.peer].receive(now, send.data)
    return opened_at


def test_a_station_of_ordinary_size_opens_every_link_at_once():
    assert Counter(opening_times(CALLERS_A_TURN).values()) == {STEP_S: CALLERS_A_TURN}


def test_a_larger_one_opens_them_in_turns():
    opened_at = opening_times(450)
    assert len(opened_at) == 450
    assert max(Counter(opened_at.values()).values()) == CALLERS_A_TURN


def test_callers_that_never_get_further_keep_no_other_out():
    assert set(opening_times(300, deaf=250)) == set(map(str, range(250, 300)))


def test_a_caller_with_a_slow_heartbeat_does_not_miss_its_turn():
    assert len(opening_times(250, deaf=100, heartbeat_s=2, seconds=9)) == 150


def test_a_listener_that_runs_late_opens_fewer_until_it_has_caught_up():
    opened_at = opening_times(500, seconds=9, late_until_s=3).values()
    assert 0 < sum(2 <= moment < 3 for moment in opened_at) <= 25
    assert len(opened_at) == 500
