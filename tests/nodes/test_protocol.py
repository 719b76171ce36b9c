"""The node's protocol code, under real MicroPython, against the manual's test vectors and the real codec."""

import json
import random
import re

import msgpack
import pytest
from nodes.boards import ROOT, micropython

_BLOCK = re.search(r"```vectors\n(.*?)```", (ROOT / "docs" / "wire-format.md").read_text(), re.DOTALL)[1]
VECTORS = {name: "".join(value.split()) for name, value in re.findall(r"(\w+) += (.*\n(?: .*\n)*)", _BLOCK)}
SETTINGS = {name: VECTORS[name] for name in ("key", "config_hash", "listener_address")}
SETTINGS |= {"address": VECTORS["caller_address"], "heartbeat_ms": 250, "max_age_ms": 1000}
WRAP = 1 << 32


@pytest.fixture(scope="module")
def run():
    with micropython("import evaluate") as process:
        process.stdout.readline()

        def run(line):
            print(json.dumps(line), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield run


def new_link(run):
    run(f"end = link.Link({SETTINGS}, lambda order: True, lambda: unhexlify('{VECTORS['caller_nonce']}'))")


def flushed(run, now):
    return run(f"result = [hexlify(frame).decode() for frame in end.flush({now})]")


def test_it_is_micropython(run):
    assert run("import sys; result = sys.implementation.name") == "micropython"


@pytest.mark.rule("L2", "L4")
def test_the_link_plays_the_callers_part_in_the_vectors_across_the_wrap_of_its_clock(run):
    new_link(run)
    run("end.say({'order': 0, 'track': 'clear', 'occupations': 0})")
    assert flushed(run, WRAP - 6) == [VECTORS["hello"]]
    run(f"end.receive({WRAP - 2}, unhexlify('{VECTORS['welcome']}'))")
    (opening,) = flushed(run, WRAP - 2)
    run(f"end.receive({WRAP + 2}, unhexlify('{VECTORS['poll']}'))")
    assert run("result = end.order") == {"order": 1}
    run("end.say({'order': 1, 'track': 'occupied', 'occupations': 1})")
    (state,) = flushed(run, WRAP + 2)
    for ours, name in ((opening, "open"), (state, "state")):  # A map's keys may come in any order, or be left out.
        ours, theirs = bytes.fromhex(ours), bytes.fromhex(VECTORS[name])
        assert ours[:46] == theirs[:46]
        assert {"about": {}} | msgpack.unpackb(ours[46:-16]) == {"about": {}} | msgpack.unpackb(theirs[46:-16])
        assert run(f"result = hexlify(end._seal.tag({theirs[:-16]})).decode()") == theirs[-16:].hex()
    assert run(f"end.expire({WRAP + 997}); result = end.order") == {"order": 1}
    assert run(f"end.expire({WRAP + 998}); result = end.order") is None
    assert flushed(run, WRAP + 998) == [VECTORS["close"]]


@pytest.mark.rule("L3")
def test_no_frame_with_any_one_byte_changed_is_taken(run):
    new_link(run)
    run(f"end.flush({WRAP - 6}); good = unhexlify('{VECTORS['welcome']}')")
    run(f"for at in range(len(good)): end.receive({WRAP - 2}, good[:at] + bytes([good[at] ^ 16]) + good[at + 1:])")
    assert run("result = end.rejected") == {"misaddressed": 16, "bad_tag": len(VECTORS["welcome"]) // 2 - 16}
    assert flushed(run, WRAP - 2) == []


def test_it_packs_and_unpacks_as_the_real_codec_does(run):
    numbers = [0, 127, 128, 255, 65535, 65536, WRAP, (1 << 64) - 1]
    sent = {"numbers": numbers, "text": ["", "жёлтый", "x" * 32, "y" * 300], "flags": [True, False, None] * 6}
    assert msgpack.unpackb(bytes.fromhex(run(f"result = hexlify(packing.pack({sent})).decode()"))) == sent
    heard = {**sent, "signed": [-1, -33, -200, -70000, -WRAP], "float": 0.5, "map": {str(n): {} for n in range(20)}}
    assert run(f"result = packing.unpack({msgpack.packb(heard)}) == {heard}") is True


def test_a_damaged_body_raises_nothing_but_a_value_error(run):
    chance, good = random.Random(1), bytes.fromhex(VECTORS["open"])[46:-16]
    bodies = [good[:size] for size in range(len(good))]
    bodies += [b"\x81\xa1a" + b"\x91" * 400, b"\xdf\xff\xff\xff\xff", b"\x81\xa1\xff\x00", good + b"\x00"]
    for body in bodies:
        assert run(f"packing.unpack({body})") == {"raised": "ValueError"}, body
    for _ in range(100):
        at = chance.randrange(len(good))
        assert run(f"packing.unpack({good[:at] + chance.randbytes(2) + good[at:]})") in (None, {"raised": "ValueError"})
