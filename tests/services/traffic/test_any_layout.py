"""Layouts in which a train cannot simply run from line to line, or to and fro between berths."""

import pytest

from blockpost.ops.chaos.campaign import simulate_seed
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


def test_a_train_at_a_bottleneck_is_not_passed_over_for_ever():
    assert simulate_seed(imported("railml/gicsafe-2.railml").station, 1, 150).findings == []
