"""Layouts in which a train cannot simply run from line to line, or to and fro between berths."""

import pytest

from blockpost.ops.chaos.campaign import simulate_seed
from blockpost.services.traffic.planner import Planner
from blockpost.topology.load import station_from_text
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
