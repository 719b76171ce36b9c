import json

import pytest

from support.live import blockpost


@pytest.mark.system
def test_bench_starts_a_station_and_reports_its_figures():
    figures = json.loads(blockpost("bench", "--only", "start", "--json").stdout)["figures"]
    assert list(figures) == ["ready_s", "first_train_s"]
    assert figures["ready_s"]["value"] > 5, "no route can be set before T2 has run"


@pytest.mark.system
def test_trains_run_through_cabinets_that_reach_the_world_by_cable():
    done = blockpost("bench", "--only", "cabinets", "--objects", 30, "--minutes", 0.1, "--json")
    assert json.loads(done.stdout)["figures"]["cabinets_moving"]["value"] >= 1
