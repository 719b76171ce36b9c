"""Layouts in which a train cannot simply run from line to line, or to and fro between berths."""

import pytest

from blockpost.ops.chaos.campaign import simulate_seed
from blockpost.services.traffic.planner import Planner
from blockpost.topology.load import station_from_text
from support.rig import Rig
from support.stations import imported, station

QUICK = "[timing]\ncancel_train_s = 60\nemergency_release_s = 60\n"
HOME = 'A = { kind = "home", towards = "AP" }\n'


def dead_end(track, signals, west='{ kind = "line" }'):
    return station(track, f'[ends]\nW = {west}\nT = {{ kind = "buffer" }}\n[signals]\n{signals}{QUICK}')


LAYOUTS = {
    "no signal leads back": dead_end("W A 700 WP\nA T 300 AP", HOME),
    "the berth is too short": dead_end(
        "W A 700 WP\nA B 200 AP\nB T 100 BP", HOME + 'B = { kind = "exit", towards = "AP" }\n'
    ),
    "no route leads out of the berth": dead_end(
        "W A 700 WP\nA B 100 AP\nB T 250 BP",
        HOME + 'B = { kind = "exit", towards = "AP" }\n',
        west='{ kind = "line", way = "in" }',
    ),
    "no line, and no berth for a whole train": dead_end("W A 60 WP\nA T 300 AP", HOME, west='{ kind = "buffer" }'),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_trains_complete(name):
    run = simulate_seed(station_from_text(LAYOUTS[name]), 1, 60)
    assert run.findings == []
    assert run.trains_completed


def test_the_only_way_out_is_taken_even_against_the_signals():
    track = "S 1.toe 50 1SP\n1.normal R 50 1SP\nR S 900 RP\n1.reverse X 50 1SP\nX Y 300 XP\nY E 700 EP"
    signals = {"S": "1SP", "R": "RP", "X": "1SP", "Y": "XP"}
    rest = "".join(f'{name} = {{ kind = "intermediate", towards = "{to}" }}\n' for name, to in signals.items())
    layout = station_from_text(
        station(track, f'[ends]\nE = {{ kind = "line" }}\n[points]\n1 = {{}}\n[signals]\n{rest}')
    )
    assert "S-E" in [route.id for route in Planner(layout).choices("train", 200.0)["S"]]


def test_a_train_at_a_bottleneck_is_not_passed_over_for_ever():
    assert simulate_seed(imported("railml/gicsafe-2.railml").station, 1, 150).findings == []


def test_a_route_left_set_is_not_reopened_for_a_train_that_it_would_trap():
    track = "W A 700 WP\nA 1.toe 50 1SP\n1.normal j 50 1SP\nj B 300 BP\nB C 100 CP\nC T 300 TP\n"
    track += "1.reverse k 50 1SP\nk E 700 EP"
    signals = 'A = { kind = "home", towards = "1SP" }\nB = { kind = "exit", towards = "CP" }\n'
    signals += 'C = { kind = "exit", towards = "CP" }\n'
    ends = 'W = { kind = "line" }\nT = { kind = "buffer" }\nE = { kind = "line", way = "out" }\n'
    rig = Rig(
        station(track, f"[ends]\n{ends}[points]\n1 = {{}}\n[signals]\n{signals}{QUICK}"), traffic=True, ready=False
    )
    rig.actor("signaller").calling_trains = False
    rig.until(lambda: rig.actor("panel").ready)
    rig.kill("signaller")
    rig.must("set_route", route="A-B", who="chaos")
    rig.until(lambda: rig.proceeds("A"))
    rig.fault("BP", "occupied", for_s=1)
    rig.send("T")
    train = rig.send("W")
    rig.wait(8)
    assert (rig.route("A-B")["state"], rig.proceeds("A")) == ("locked", False)
    rig.start("signaller")
    rig.actor("signaller").calling_trains = False
    rig.until(lambda: "EP" in train.sections, 200, 1.0)
