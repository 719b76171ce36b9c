"""docs/wire-format.md is true of the code, and a node written from it in C works with the real listener."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import MISSING, fields
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

from blockpost.ops.keyring import FORMAT, Master
from blockpost.ops.nodes import Keys, settings_of
from blockpost.protocol.frame import MAX_BODY_BYTES, MAX_FRAME_BYTES, MIN_FRAME_BYTES, Kind, Reason, Seal
from blockpost.protocol.keys import address, link_key
from blockpost.protocol.link import Caller, Closed, Listener, Mismatch
from blockpost.protocol.messages import Order, TrackStatus
from blockpost.services.field.kinds import logic_for
from blockpost.services.links import Links
from blockpost.topology.load import load_station, station_from_text, station_text

HERE = Path(__file__).parent
PAGE = (HERE.parents[1] / "docs" / "wire-format.md").read_text(encoding="utf-8")
FRAMES = ("hello", "welcome", "open", "poll", "state", "close")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def table(first_heading):
    rows = re.search(rf"^\| {first_heading} \|.*\n\|[-|]+\n((?:\|.*\n)+)", PAGE, re.MULTILINE)[1]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows.splitlines()]


VECTORS = {name: "".join(value.split()) for name, value in re.findall(r"(\w+) += (.*\n(?: .*\n)*)", block("vectors"))}


def vector(name):
    return bytes.fromhex(VECTORS[name])


@pytest.fixture(scope="module")
def spec():
    station = station_from_text(station_text("loop").replace('"1P"', f'"{VECTORS["caller"]}"'))
    return Links(station, partial(link_key, vector("secret"))).of_object(VECTORS["caller"])


@pytest.mark.rule("L2")
def test_the_derived_values_are_those_of_a_real_station(spec):
    assert (address(spec.caller), address(spec.listener)) == (vector("caller_address"), vector("listener_address"))
    assert (spec.key, spec.config) == (vector("key"), vector("config_hash"))
    assert hashlib.sha256(VECTORS["config"].encode()).digest()[:16] == spec.config


@pytest.mark.rule("L2", "L4")
def test_the_real_ends_send_exactly_the_frames_of_the_page(spec):
    caller = Caller(spec, Order, SimpleNamespace(draw=lambda: vector("caller_nonce")), {})
    listener = Listener(spec, TrackStatus, SimpleNamespace(draw=lambda: vector("listener_nonce")), {})
    caller.say(TrackStatus(order=0, track="clear", occupations=0))
    listener.say(Order(order=1))
    sent = []
    for end, clock_ms in ((caller, -6), (listener, 1002), (caller, -2), (listener, 1006), (caller, 2)):
        now = (2**32 + clock_ms + 0.5) / 1000
        if sent:
            end.receive(now, sent[-1].data)
        if caller.up:
            caller.say(TrackStatus(order=1, track="occupied", occupations=1))
        sent += end.flush(now)
    assert not caller.expire((2**32 + 997.5) / 1000)
    now = (2**32 + 998.5) / 1000
    assert caller.expire(now)
    sent += caller.flush(now)[:1]
    assert [send.data.hex() for send in sent] == [VECTORS[name] for name in FRAMES]
    for name, *numbers, _ in table("Frame"):
        frame = Seal(spec.key).decode(vector(name.strip("`")))
        assert [frame.sequence, frame.timestamp, frame.echo] == list(map(int, numbers))


def test_the_tables_of_the_frame_are_those_of_the_code(spec):
    assert [(int(row[0]), row[1]) for row in table("Kind")] == [(kind, f"`{kind.name}`") for kind in Kind]
    assert {row[0].strip("`") for row in table("Reason")} == set(get_args(Reason))
    assert f"{MIN_FRAME_BYTES} to {MAX_FRAME_BYTES} bytes" in PAGE
    assert f"| 0 to {MAX_BODY_BYTES} |" in PAGE
    data = vector("poll")
    frame = Seal(spec.key).decode(data)
    for offset, size, name, _ in table("Offset")[1:8]:
        found, value = data[int(offset) :][: int(size)], getattr(frame, name)
        assert value == (int.from_bytes(found) if isinstance(value, int) else found)


def words_of(hint):
    return set(get_args(hint)) if get_origin(hint) is Literal else set().union(*map(words_of, get_args(hint)))


def test_each_order_and_status_is_given_whole():
    kinds = {logic_for(item) for name in ("demo", "wayside") for item in load_station(name).plan.objects.values()}
    optional = {row[0].strip("`") for row in table("Optional key")}
    for message in {message for kind in kinds for message in (kind.hears, kind.says)}:
        rows = {row[0].strip("`"): row for row in table(f"`{message.__name__}`")}
        assert rows.keys() == {item.name for item in fields(message) if not item.metadata}
        assert optional >= {item.name for item in fields(message) if item.metadata}
        for item in (item for item in fields(message) if item.name in rows):
            _, kind, default, meaning = rows[item.name]
            value = item.default if item.default_factory is MISSING else item.default_factory()
            written = {"None": "nil", "()": "empty", "{}": "empty"}.get(str(value), str(value).lower())
            assert default == ("" if value is MISSING else written)
            assert all(f"`{word}`" in kind + meaning for word in words_of(get_type_hints(message)[item.name]))


def test_a_nodes_settings_hold_a_configuration_whose_hash_is_as_described():
    station, keys = load_station("demo"), Keys(Master(FORMAT, VECTORS["secret"]), deployed=False)
    objects = {item.object_kind: name for name, item in station.plan.objects.items()}
    for name in objects.values():
        printed = settings_of(station, name, keys)
        text = json.dumps(printed["config"], sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        assert printed["config_hash"] == hashlib.sha256(text.encode()).hexdigest()[:32]
        assert printed["key"] == link_key(vector("secret"), name, "interlocking").hex()
        assert [key for key in printed["config"] if f"`{key}`" not in PAGE] == ["kind"]


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    if not shutil.which("cc") and os.environ.get("CI") != "true":
        pytest.skip("there is no C compiler")
    program = tmp_path_factory.mktemp("node") / "node"
    subprocess.run(["cc", "-std=c11", "-Wall", "-Wextra", "-Werror", "-o", program, HERE / "node.c"], check=True)
    return program


def test_the_c_node_reproduces_the_vectors(node):
    given = ("caller", "secret", "config", "caller_nonce", "listener_nonce")
    printed = subprocess.check_output([node, "vectors", *(VECTORS[name] for name in given)], text=True)
    assert dict(map(str.split, printed.splitlines())) == {k: v for k, v in VECTORS.items() if k not in given}


@contextmanager
def running(node, spec, config, port):
    command = [node, "run", spec.caller, spec.key.hex(), config.hex(), str(port)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.system
@pytest.mark.rule("L2", "L4", "L9")
async def test_the_c_node_opens_a_link_keeps_it_and_returns_after_a_freeze(node, spec, zmq_bench):
    listener = await zmq_bench.start(spec.listener, [spec], TrackStatus, Order(order=300))

    async def hears(**status):
        await zmq_bench.until(lambda: listener.heard(spec.caller) == TrackStatus(**status))

    with running(node, spec, spec.config, zmq_bench.network.port) as process:
        await hears(order=300, track="clear", occupations=0)
        process.stdin.write(b"oco")
        listener.say(spec.caller, Order(order=70_000))
        await hears(order=70_000, track="occupied", occupations=2)
        link = listener.exchange.links[spec.caller]
        outlasted = link.lease_until + 0.5
        await zmq_bench.until(lambda: link.lease_until > outlasted)
        process.send_signal(signal.SIGSTOP)
        await zmq_bench.until(lambda: listener.events[-1] == Closed(spec.caller))
        process.send_signal(signal.SIGCONT)
        await hears(order=70_000, track="occupied", occupations=2)
    assert {event.message.order for event in listener.events if getattr(event, "opened", False)} == {0}
    assert not {"bad_tag", "malformed", "garbage"} & set(link.rejected)


@pytest.mark.system
@pytest.mark.rule("L2")
async def test_a_c_node_with_another_configuration_is_named(node, spec, zmq_bench):
    listener = await zmq_bench.start(spec.listener, [spec], TrackStatus, Order(order=1))
    with running(node, spec, bytes(16), zmq_bench.network.port):
        await zmq_bench.until(lambda: listener.exchange.links[spec.caller].rejected["config"] > 1)
    assert listener.events == [Mismatch(spec.caller, "config")]
