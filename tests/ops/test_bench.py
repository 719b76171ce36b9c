import pytest

from blockpost.ops.bench import core, line
from blockpost.ops.bench.generator import large_station, long_line
from blockpost.topology.load import station_from_text


@pytest.mark.parametrize(("objects", "cabinet_size", "processes"), [(250, None, 253), (600, 100, 6)])
def test_a_generated_station_is_sound_and_about_the_size_asked_for(objects, cabinet_size, processes):
    plan = station_from_text(large_station(objects, cabinet_size)).plan
    assert len(plan.objects) == pytest.approx(objects, rel=0.02)
    assert len({plan.placement.seats[name].process for name in plan.objects}) == processes


def test_a_stations_message_rate_does_not_grow_with_its_line(monkeypatch):
    for name, value in {"_LONG": 6, "_ROUNDS": 2, "_REPEATS": 1}.items():
        monkeypatch.setattr(line, name, value)
    assert len(station_from_text(long_line(6)).parts) == 6
    assert next(line.scaling()).value == pytest.approx(1, abs=0.02)


def test_the_core_is_timed_over_routes_that_clear(monkeypatch):
    monkeypatch.setattr(core, "_SETTINGS", 4)
    assert [figure.name for figure in core.route_setting()] == ["route_us", "route_ratio"]
