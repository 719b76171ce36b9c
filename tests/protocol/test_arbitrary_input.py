"""Properties of the frame decoder, the codec and the link, on input that nobody chose."""

import math
import random
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import get_args

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blockpost.protocol import messages
from blockpost.protocol.codec import MalformedError, pack, unpack
from blockpost.protocol.commands import COMMANDS, RefusedError, parse_command
from blockpost.protocol.desk import Bulletin, Requests
from blockpost.protocol.frame import WRAP, Frame, Reason, RejectedError, ahead_by
from blockpost.protocol.link import Greeting, Heard
from blockpost.protocol.messages import SignalOrder, SignalStatus

from .wire import LATENCY_S, SEAL, SPEC, Wire, altered, heard, hostile

quick = settings(max_examples=100, derandomize=True, database=None, deadline=None)

MESSAGES = [kind for kind in vars(messages).values() if isinstance(kind, type) and is_dataclass(kind)]
BODIES = [*MESSAGES, Greeting, Requests, Bulletin]
KEYS = sorted({item.name for kind in (*BODIES, *COMMANDS.values()) for item in fields(kind)})
WORDS = ["clear", "normal", "in", "red", "up", "lights", "pass"]

counters = st.integers(0, WRAP - 1)
scalars = st.one_of(
    st.none(), st.booleans(), st.integers(-(2**63), 2**64 - 1), st.floats(), st.binary(), st.sampled_from(WORDS)
)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner), max_leaves=8
)
eight, sixteen = st.binary(min_size=8, max_size=8), st.binary(min_size=16, max_size=16)
frames = st.builds(Frame, st.integers(0, 255), eight, eight, sixteen, counters, counters, counters, st.binary())


@quick
@given(frames)
def test_any_frame_comes_back_as_it_went(frame):
    assert SEAL.decode(SEAL.encode(frame)) == frame


@pytest.mark.rule("L3")
@quick
@given(st.binary() | st.binary(min_size=60, max_size=200))
def test_bytes_without_the_key_are_never_a_frame(data):
    with pytest.raises(RejectedError) as rejection:
        SEAL.decode(data)
    assert rejection.value.reason == ("garbage" if len(data) < 62 else "bad_tag")


@quick
@given(counters, st.integers(-(2**31), 2**31 - 1))
def test_the_distance_between_counters_ignores_the_wrap(start, distance):
    assert ahead_by((start + distance) % WRAP, start) == distance


@pytest.mark.rule("L3")
@quick
@given(st.binary() | values.map(msgpack.packb))
def test_any_body_is_a_message_that_can_be_sent_on_or_is_malformed(body):
    for kind in BODIES:
        with suppress(MalformedError):
            message = unpack(kind, body)
            assert type(message) is kind
            assert pack(unpack(kind, pack(message))) == pack(message)


@pytest.mark.rule("L3")
@pytest.mark.parametrize(
    "body",
    [
        b"\x91" * 60_000,  # nested deeply
        b"\xdd\xff\xff\xff\xff",  # a list that claims four billion items
        b"\x81\x90\x00",  # a list as a key
        b"\x81\xa2\xff\xfe\x00",  # a key that is not UTF-8
        b"\x80\x80",  # something after the end
        b"\xc7\x03\xff\x00\x00\x00",  # a time of no known size
        msgpack.packb({"order": 1.0}),
        msgpack.packb({"order": math.nan}),
        msgpack.packb({"order": 1, "aspect": b"green"}),
    ],
    ids=lambda body: body[:6].hex(),
)
def test_awkward_bodies_are_malformed(body):
    with pytest.raises(MalformedError):
        unpack(SignalOrder, body)


def test_a_key_from_a_later_version_is_passed_over():
    assert unpack(SignalOrder, msgpack.packb({"later": [1], "order": 3})) == SignalOrder(order=3)


@quick
@given(st.sampled_from(sorted(COMMANDS)), st.data())
def test_any_command_is_parsed_or_refused_in_words(name, data):
    keys = st.sampled_from([item.name for item in fields(COMMANDS[name])])
    try:
        command = parse_command(
            {"do": name, **data.draw(st.dictionaries(keys, scalars | st.lists(scalars), max_size=4))}, COMMANDS
        )
    except RefusedError as refusal:
        assert refusal.reply.reason.startswith(name)
    else:
        assert type(command) is COMMANDS[name]
        assert isinstance(command.who, str)


@pytest.mark.rule("L3")
@quick
@given(st.integers(0, 9), st.integers(0, 7), st.binary() | values.map(msgpack.packb), st.sampled_from([0, 0.003, 0.1]))
def test_a_faulty_peer_that_has_the_key_cannot_crash_a_link(which, kind, body, after_s):
    wire = Wire()
    wire.run(after_s)
    for end in wire.ends:
        if sent := wire.other(end).sent:
            wire.hand(end, altered(sent[which % len(sent)], kind=kind, body=body, sequence=1000))
        assert set(end.rejected()) <= set(get_args(Reason))
        assert all(type(message) is end.hears for message in heard(end))
    wire.run(3)
    assert wire.up


class Judge:
    """Each end numbers what it says, so that whatever is heard can be traced to when it was last true."""

    def __init__(self, wire):
        self.wire, self.number = wire, 1
        self.replaced_at = {}
        wire.caller.on_turn = wire.listener.on_turn = self.check

    def move_on(self):
        self.replaced_at[self.number] = self.wire.now
        self.number += 1
        self.speak()

    def speak(self):
        self.wire.caller.say(SignalStatus(order=self.number, aspect="red", at_stop=True))
        self.wire.listener.say(SignalOrder(order=self.number))

    def check(self):
        for end in self.wire.ends:
            if end.link.up and self.wire.now + end.clock_s < end.link.lease_until:
                assert self.wire.now - self.replaced_at.get(end.link.heard.order, math.inf) <= SPEC.max_age_s


@pytest.mark.rule("L2", "L3", "L4", "L9")
@pytest.mark.parametrize("seed", range(25))
def test_over_a_hostile_wire_nothing_old_is_believed_and_the_link_returns(seed):
    chance = random.Random(seed)
    wire = Wire([chance.choice([0.0, WRAP / 1000 - chance.uniform(0, 20)]) for _ in range(2)])
    judge = Judge(wire)
    judge.speak()
    for _ in range(100):
        if chance.random() < 0.1:
            wire.carry = hostile(wire, chance, hit=chance.choice([0.1, 0.5, 0.9]))
        if chance.random() < 0.03:
            chance.choice(wire.ends).start()
        judge.move_on()
        wire.run(chance.uniform(0, 0.5))
    wire.mend()
    wire.run(2.5 + 2 * SPEC.max_age_s + SPEC.heartbeat_s + 4 * LATENCY_S)
    for end in wire.ends:
        numbers = [message.order for message in heard(end)]
        assert numbers == sorted(numbers)
        assert len(set(numbers)) > 10
        assert end.link.heard.order == judge.number
        assert end.events[0][1] == Heard(end.link.peer, heard(end)[0], opened=True)


@pytest.mark.rule("L1", "L9")
@pytest.mark.parametrize("seed", range(2))
def test_five_percent_loss_for_ten_minutes_drops_no_link(seed):
    wire, chance = Wire().opened(), random.Random(seed)
    wire.carry = lambda end, data: [] if chance.random() < 0.05 else [(LATENCY_S, data)]
    wire.run(600)
    assert (wire.up, wire.closures) == (True, 0)
