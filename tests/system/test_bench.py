import json

import pytest

from support.live import blockpost


@pytest.mark.system
def test_bench_starts_a_station_and_reports_its_figures():
    figures = json.loads(blockpost("bench", "--only", "start", "--json").stdout)["figures"]
    assert list(figures) == ["ready_s", "first_train_s"]
    assert figures["ready_s"]["value"] > 5, "no route can be set before T2 has run"
