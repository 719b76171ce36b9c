"""B3 to B5."""

from itertools import pairwise, product

import pytest

from blockpost.protocol.pulses import CYCLE_S, Coder, Decoder
from support.rig import Rig
from support.stations import five_blocks, with_options

BLOCKS = ("B1", "B2", "B3", "B4", "B5")
BY_CODE = {
    2: {"red-yellow": "green", "yellow": "green", "green": "green"},
    3: {"red-yellow": "yellow", "yellow": "green", "green": "green"},
    4: {"red-yellow": "yellow", "yellow": "yellow-and-green", "green": "green"},
}
SENDS = {"red": "red-yellow", "yellow": "yellow", "yellow-and-green": "green", "green": "green", "dark": None}


def expected(aspects, stopped, burnt):
    """From the home signal, which is red, back along the line."""
    code, seen = "red-yellow", {}
    for name in reversed(BLOCKS):
        code = None if name in stopped else code
        aspect = BY_CODE[aspects][code] if code else "dark" if name in burnt else "red"
        seen[name], code = (aspect, code), SENDS[aspect]
    return seen


def shown(rig):
    return {name: (rig.shows(name), rig.seen(name)["code"]) for name in BLOCKS}


def patterns(states):
    """Every one, in an order in which each differs from the last at one block."""
    order = [()]
    for _ in BLOCKS:
        order = [(*rest, s) for n, rest in enumerate(order) for s in (states[::-1] if n % 2 else states)]
    return order


def work_through(aspects, states):
    options = with_options(five_blocks(aspects), follow_trains="false")
    timing = "[timing]\nheartbeat_s = 0.6\nmax_age_s = 1.8\nclear_s = 1.9\nlamp_proving_s = 0.05\n"
    rig = Rig(options + timing, copper=True)
    before = ((),) * len(BLOCKS)
    for pattern in patterns(states):
        for name, was, faults in zip(BLOCKS, before, pattern, strict=True):
            for fault in ("none", *faults) if faults != was else ():
                rig.physical.trackside.inject(name, fault, float("inf"))
        rig.poke("world")
        stopped = {name for name, faults in zip(BLOCKS, pattern, strict=True) if set(faults) - {"burnt_red"}}
        burnt = {name for name, faults in zip(BLOCKS, pattern, strict=True) if "burnt_red" in faults}
        rig.until(lambda s=stopped, b=burnt: shown(rig) == expected(aspects, s, b), 3, step_s=0.1)
        rig.wait(0.1)
        assert shown(rig) == expected(aspects, stopped, burnt), pattern
        before = pattern


@pytest.mark.rule("B1", "B3", "B4")
@pytest.mark.parametrize("aspects", [2, 3, 4])
@pytest.mark.long
def test_every_pattern_of_trains_broken_rails_and_burnt_reds(aspects):
    rails = ((), ("occupied",), ("broken_rail",))
    work_through(aspects, [(*rail, *lamp) for rail, lamp in product(rails, ((), ("burnt_red",)))])


def decoded(currents, step_s=0.01):
    """Each change of the decoder's output, with its time."""
    decoder, changes = Decoder(), [(0.0, None)]
    for tick, high in enumerate(currents):
        if (code := decoder.read(tick * step_s, high)) != changes[-1][1]:
            changes.append((tick * step_s, code))
    return changes[1:]


def coded(*spells):
    coder, codes = Coder(), [code for code, seconds in spells for _ in range(round(seconds * 100))]
    return [coder.energised(tick / 100, code) for tick, code in enumerate(codes)]


@pytest.mark.rule("B5")
@pytest.mark.parametrize(("code", "pulses"), [("green", 3), ("yellow", 2), ("red-yellow", 1)])
def test_a_code_is_its_number_of_pulses_a_cycle_and_needs_two_groups(code, pulses):
    current = coded((code, 10 * CYCLE_S))
    assert sum(now and not before for before, now in pairwise([False, *current])) == 10 * pulses
    ((at_s, heard),) = decoded(current)
    assert heard == code
    assert CYCLE_S < at_s < 2 * CYCLE_S


@pytest.mark.rule("B5")
@pytest.mark.parametrize("at_s", [6.4 + n / 10 for n in range(16)])
@pytest.mark.parametrize("worse", ["yellow", "red-yellow", None])
def test_a_worse_code_counts_within_two_cycles(at_s, worse):
    changes = decoded(coded(("green", at_s), (worse, 8)))
    assert changes[-1][1] == worse
    assert changes[-1][0] - at_s <= 2 * CYCLE_S


@pytest.mark.rule("B5")
@pytest.mark.parametrize(
    "noise",
    [[True] * 160, [False] * 160, ([True] * 15 + [False] * 10) * 4 + [False] * 60, [True] * 5 + [False] * 155],
    ids=["steady", "silence", "four pulses", "a short pulse"],
)
def test_anything_else_is_no_code(noise):
    assert [code for _, code in decoded(coded(("green", 4 * CYCLE_S)) + noise * 5)] == ["green", None]


@pytest.mark.rule("B5")
def test_one_better_group_changes_nothing():
    current = coded(("yellow", 4 * CYCLE_S)) + coded(("green", CYCLE_S)) + coded(("yellow", 4 * CYCLE_S))
    assert [code for _, code in decoded(current)] == ["yellow"]


@pytest.mark.rule("B5", "B1", "C1")
def test_a_line_works_through_pulses_with_two_cycles_a_hop():
    rig = Rig(with_options(five_blocks(4), pulse_codes="true"))
    rig.until(lambda: shown(rig) == expected(4, (), ()), 30)
    rig.stays(lambda: shown(rig) == expected(4, (), ()), 5)
    rig.fault("B4", "broken_rail")
    rig.until(lambda: rig.shows("B3") == "yellow", 2 * CYCLE_S + 0.25)
    rig.until(lambda: shown(rig) == expected(4, ("B4",), ()), 4 * CYCLE_S)
    train = rig.send("W")
    rig.until(lambda: rig.physical.cabs[train.id].signal == "green", 2)
