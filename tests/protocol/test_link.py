"""The safe link, between two real ends."""

from dataclasses import replace
from typing import get_args

import pytest

from blockpost.protocol.frame import MAX_BODY_BYTES, MAX_FRAME_BYTES, TAG_BYTES, WRAP, Kind, Reason, Seal
from blockpost.protocol.keys import address, link_key
from blockpost.protocol.link import Closed, Heard, Mismatch
from blockpost.protocol.messages import SignalOrder

from .wire import AT_STOP, LATENCY_S, SEAL, SPEC, Wire, altered, faultless, heard

GREEN = SignalOrder(order=2, aspect="green")
BOTH_ENDS = pytest.mark.parametrize("side", ["caller", "listener"])


def of_version(data, version):
    signed = bytes([version]) + data[1:-TAG_BYTES]
    return signed + SEAL.tag(signed)


@pytest.mark.rule("L1")
def test_a_lease_of_less_than_three_heartbeats_is_refused():
    assert (SPEC.heartbeat_s, SPEC.max_age_s) == (0.25, 1.0)
    assert replace(SPEC, heartbeat_s=0.1, max_age_s=0.3).max_age_s == 0.3
    with pytest.raises(ValueError, match="L1"):
        replace(SPEC, max_age_s=0.74)


@pytest.mark.rule("L1")
def test_an_idle_link_carries_one_frame_each_way_each_heartbeat():
    wire = Wire().opened()
    before = [len(end.sent) for end in wire.ends]
    wire.run(20)
    assert [len(end.sent) - sent for end, sent in zip(wire.ends, before, strict=True)] == [80, 80]
    assert not wire.closures


@pytest.mark.rule("L1")
def test_a_change_is_sent_at_once():
    wire = Wire().opened()
    wire.listener.say(GREEN)
    wire.run(1.1 * LATENCY_S)
    assert wire.caller.link.heard == GREEN


@pytest.mark.rule("L1")
@BOTH_ENDS
def test_a_short_loss_is_made_good_by_sending_faster(side):
    wire = Wire().opened()
    wire.cut(getattr(wire, side))
    wire.run(0.6)
    wire.mend()
    wire.run(2)
    assert not wire.closures


@pytest.mark.rule("L2")
def test_a_full_status_comes_before_any_order():
    wire = Wire().opened()
    assert [data[1] for data in wire.caller.sent[:3]] == [Kind.HELLO, Kind.OPEN, Kind.STATE]
    assert [data[1] for data in wire.listener.sent[:2]] == [Kind.WELCOME, Kind.POLL]
    (status_at, status), (order_at, order) = wire.listener.events[0], wire.caller.events[0]
    assert (status, order) == (Heard("Н1", AT_STOP, True), Heard("interlocking", SignalOrder(order=1), True))
    assert status_at < order_at
    assert wire.listener.link.peer_about == {"pid": 7}


@pytest.mark.rule("L2", "L9")
@pytest.mark.parametrize("kind", [Kind.HELLO, Kind.WELCOME, Kind.OPEN, Kind.POLL])
def test_an_opening_survives_the_loss_of_any_of_its_frames(kind):
    wire = Wire()
    wire.carry = lambda end, data: [] if end.frames(kind) == [data] else faultless(end, data)
    wire.run(0.6)
    assert wire.up
    assert not wire.closures


@pytest.mark.rule("L2")
def test_each_connection_has_new_random_numbers_from_both_ends():
    wire = Wire().opened()
    for _ in range(4):
        wire.cut()
        wire.run(1.5)
        wire.mend()
        wire.run(0.5)
    connections = {SEAL.decode(data).connection for data in wire.listener.frames(Kind.POLL)}
    assert len({half for connection in connections for half in (connection[:8], connection[8:])}) == 10


@pytest.mark.rule("L2")
def test_another_configuration_is_named_once_at_each_end_and_nothing_is_believed():
    wire = Wire(config=b"\1" * 16)
    wire.run(5)
    for end in wire.ends:
        assert [event for _, event in end.events] == [Mismatch(end.link.peer, "config")]
        assert end.rejected()["config"] > 1
        assert not end.link.up
    wire.caller.spec = SPEC
    wire.caller.start()
    wire.opened()


@pytest.mark.rule("L2")
def test_another_version_is_named_once_and_nothing_is_believed():
    wire = Wire()
    wire.carry = lambda end, data: faultless(end, of_version(data, 2))
    wire.run(3)
    assert [event for _, event in wire.listener.events] == [Mismatch("Н1", "version")]
    assert not wire.listener.sent


@pytest.mark.rule("L2", "L3")
def test_a_replayed_opening_with_another_configuration_raises_no_alarm():
    wire = Wire(config=b"\1" * 16)
    wire.run(1)
    wire.cut()
    wire.listener.start()
    wire.listener.events.clear()
    for data in wire.caller.sent:
        wire.hand(wire.listener, data)
    assert not wire.listener.events


def next_frame(end, **changes):
    """One that would be accepted, but for the changes."""
    last = SEAL.decode(end.frames(Kind.STATE, Kind.POLL)[-1])
    return SEAL.encode(last._replace(**{"sequence": last.sequence + 1, **changes}))


def echo_of(sender):
    return SEAL.decode(sender.sent[-1]).echo


BAD_FRAMES = {
    "empty": ("garbage", lambda wire, end: b""),
    "a header only": ("garbage", lambda wire, end: end.sent[-1][:61]),
    "too long": ("garbage", lambda wire, end: end.sent[-1].ljust(MAX_FRAME_BYTES + 1)),
    "for another": ("misaddressed", lambda wire, end: next_frame(end, receiver=address("Н2"))),
    "from another": ("misaddressed", lambda wire, end: next_frame(end, sender=address("Н2"))),
    "reflected": ("misaddressed", lambda wire, end: wire.other(end).sent[-1]),
    "cut short": ("bad_tag", lambda wire, end: next_frame(end)[:-1]),
    "forged": ("bad_tag", lambda wire, end: Seal(b"guess").encode(SEAL.decode(next_frame(end)))),
    "another version": ("version", lambda wire, end: of_version(next_frame(end), 2)),
    "replayed opening": ("opening", lambda wire, end: end.sent[0]),
    "another connection": ("connection", lambda wire, end: next_frame(end, connection=bytes(16))),
    "foreign close": ("connection", lambda wire, end: next_frame(end, kind=Kind.CLOSE, connection=bytes(16))),
    "repeated": ("repeated", lambda wire, end: end.sent[-1]),
    "reordered": ("reordered", lambda wire, end: end.sent[-2]),
    "delayed": ("stale", lambda wire, end: next_frame(end, echo=echo_of(end) - 1000)),
    "from the future": ("stale", lambda wire, end: next_frame(end, echo=echo_of(end) + 1000)),
    "not msgpack": ("malformed", lambda wire, end: next_frame(end, body=b"\xc1")),
    "wrong type": ("malformed", lambda wire, end: next_frame(end, body=b"\x81\xa5order\xc3")),
    "unknown kind": ("malformed", lambda wire, end: next_frame(end, kind=99)),
}


def test_every_reason_for_rejection_is_tried():
    assert {reason for reason, _ in BAD_FRAMES.values()} | {"config"} == set(get_args(Reason))


@pytest.mark.rule("L3")
@BOTH_ENDS
@pytest.mark.parametrize("case", BAD_FRAMES)
def test_a_bad_frame_is_counted_by_its_reason_and_changes_nothing(case, side):
    wire, twin = Wire().opened(), Wire().opened()
    wire.run(1)
    twin.run(1)
    (reason, make), end = BAD_FRAMES[case], getattr(wire, side)
    before = end.standing()
    wire.hand(end, make(wire, wire.other(end)))
    assert end.rejected() == {reason: 1}
    assert end.standing() == before
    wire.run(2)
    twin.run(2)
    assert [end.sent for end in wire.ends] == [end.sent for end in twin.ends]


@BOTH_ENDS
def test_the_frame_that_the_bad_ones_are_made_from_is_good(side):
    wire = Wire().opened()
    end = getattr(wire, side)
    wire.hand(end, next_frame(wire.other(end)))
    assert not end.rejected()


@pytest.mark.rule("L3")
def test_no_flipped_bit_is_accepted():
    wire = Wire().opened()
    data, before = next_frame(wire.listener), wire.caller.standing()
    for bit in range(8 * len(data)):
        wire.hand(wire.caller, (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))
    assert wire.caller.rejected().total() == 8 * len(data)
    assert wire.caller.standing() == before


@pytest.mark.rule("L3")
def test_the_key_of_another_link_opens_nothing():
    secret = bytes(32)
    keys = {link_key(secret, *ends) for ends in (("a", "bc"), ("ab", "c"), ("bc", "a"), ("a", "world"))}
    assert len(keys) == 4
    wire = Wire(key=keys.pop())
    wire.run(2)
    assert set(wire.listener.rejected()) == {"bad_tag"}
    assert (wire.listener.sent, wire.listener.events) == ([], [])


@pytest.mark.rule("L2", "L3")
@BOTH_ENDS
@pytest.mark.parametrize("since", ["a lost connection", "a restart"])
def test_a_whole_conversation_replayed_opens_nothing(side, since):
    """After the restart the clock reads as it did, so that only the random numbers can tell."""
    wire = Wire().opened()
    end = getattr(wire, side)
    recording = list(wire.other(end).sent)
    wire.cut()
    if since == "a restart":
        end.start()
    else:
        wire.hand(end, next_frame(wire.other(end), kind=Kind.CLOSE, body=b""))
    end.events.clear()
    for data in recording:
        wire.hand(end, data)
        wire.run(0.001)
    assert (end.link.up, end.events) == (False, [])
    assert set(end.rejected()) == {"opening", "connection"}
    wire.mend()
    wire.run(2)
    assert wire.up


@pytest.mark.rule("L3")
@BOTH_ENDS
def test_frames_of_an_earlier_connection_do_not_disturb_the_next(side):
    wire = Wire().opened()
    end = getattr(wire, side)
    wire.cut()
    wire.run(1.1)
    earlier = list(wire.other(end).sent)
    wire.mend()
    wire.run(1)
    before = end.standing()
    for data in earlier:
        wire.hand(end, data)
    assert wire.up
    assert (end.standing(), end.rejected().total()) == (before, len(earlier))


@pytest.mark.rule("L3", "L9")
def test_a_flood_of_replayed_hellos_does_not_keep_the_caller_out():
    wire = Wire().opened()
    hello = wire.caller.sent[0]
    wire.caller.start()
    wire.listener.start()
    wire.carry = lambda end, data: faultless(end, data) + [(0.001, hello)] * 5 * (end is wire.caller)
    wire.opened()


@pytest.mark.rule("L4", "L9")
@BOTH_ENDS
@pytest.mark.parametrize("phase_s", [0.0, 0.06, 0.13, 0.19, 0.249])
def test_a_cut_one_way_closes_both_ends_within_the_lease(side, phase_s):
    wire = Wire().opened()
    wire.run(1 + phase_s)
    wire.cut(getattr(wire, side))
    wire.run(SPEC.max_age_s + 0.001)
    for end in wire.ends:
        assert (len(end.times(Closed)), end.link.up, end.link.heard) == (1, False, None)
    wire.run(3)
    wire.mend()
    wire.run(SPEC.max_age_s + SPEC.heartbeat_s)
    assert wire.up
    assert wire.closures == 2


@pytest.mark.rule("L4")
def test_the_end_whose_lease_runs_out_first_tells_the_other():
    wire = Wire(heartbeat_s=0.25, max_age_s=60.0).opened()
    wire.cut(wire.caller)
    wire.run(1.1)
    assert wire.caller.times(Closed) == [pytest.approx(wire.listener.times(Closed)[0] + LATENCY_S)]


@pytest.mark.rule("L3", "L4")
@BOTH_ENDS
def test_a_steady_delay_cannot_keep_a_link_alive(side):
    wire = Wire().opened()
    wire.carry = lambda end, data: [(1.05 if end is getattr(wire, side) else LATENCY_S, data)]
    wire.listener.say(GREEN)
    wire.run(10)
    assert not wire.caller.link.up
    assert wire.closures == 2
    assert side == "caller" or GREEN not in heard(wire.caller)


@pytest.mark.rule("L4")
def test_a_thawed_end_closes_before_it_reads_what_has_queued_up():
    wire = Wire().opened()
    wire.cut()
    wire.listener.say(GREEN)
    wire.run(0.01)
    wire.now += 5
    wire.hand(wire.caller, wire.listener.sent[-1])
    assert wire.caller.events[-1][1] == Closed("interlocking")
    assert GREEN not in heard(wire.caller)


@pytest.mark.rule("L4", "L9")
@BOTH_ENDS
def test_a_restart_is_always_seen_as_a_new_connection(side):
    wire = Wire().opened()
    getattr(wire, side).start()
    wire.run(1.5)
    events = [event for _, event in wire.other(getattr(wire, side)).events]
    assert [type(event) for event in events if getattr(event, "opened", True)] == [Heard, Closed, Heard]


@pytest.mark.rule("L1", "L4")
@pytest.mark.parametrize("clocks_s", [(WRAP / 1000 - 1, 5.0), (5.0, WRAP / 1000 - 1), (WRAP / 1000 - 0.003,) * 2])
def test_timestamps_wrap_unnoticed(clocks_s):
    wire = Wire(clocks_s).opened()
    wire.run(3)
    assert (wire.closures, wire.caller.rejected(), wire.listener.rejected()) == (0, {}, {})


@pytest.mark.rule("L4")
def test_a_lease_that_spans_the_wrap_still_ends():
    wire = Wire((WRAP / 1000 - 0.5,) * 2).opened()
    wire.cut()
    wire.run(SPEC.max_age_s)
    assert wire.closures == 2


@pytest.mark.rule("L3")
def test_sequence_numbers_wrap_and_still_tell_old_from_new():
    wire, carried = Wire(), []

    def renumber(end, data):
        data = altered(data, sequence=(SEAL.decode(data).sequence - 6) % WRAP)
        carried.append(data) if end is wire.listener else None
        return faultless(end, data)

    wire.carry = renumber
    wire.run(3.1)
    assert wire.up
    assert not wire.closures
    wire.hand(wire.caller, next(data for data in carried if SEAL.decode(data).sequence == WRAP - 1))
    assert (wire.caller.rejected(), wire.listener.rejected()) == ({"reordered": 1}, {})


def test_the_largest_frame_passes_and_a_larger_one_is_never_made():
    frame = SEAL.decode(Wire().opened().caller.sent[0])._replace(body=bytes(MAX_BODY_BYTES))
    assert SEAL.decode(SEAL.encode(frame)) == frame
    assert len(SEAL.encode(frame)) == MAX_FRAME_BYTES
    with pytest.raises(ValueError, match="over the limit"):
        SEAL.encode(frame._replace(body=bytes(MAX_BODY_BYTES + 1)))
