import json

import pytest

from blockpost.topology.importers.convert import import_layout


def source_routes(path):
    for name, route in json.loads(path.read_text(encoding="utf-8"))["routes"].items():
        points = {key: ("normal", "reverse")[lie] for key, lie in route["directions"].items()}
        yield name, route["beginSignal"], route["endSignal"], points


def test_each_route_of_drain_is_derived(sample):
    path = sample("drain.json")
    station = import_layout(path).station
    derived = [(route.entry, route.exit, route.points) for route in station.routes.values()]
    assert sum(route[1:] in derived for route in source_routes(path)) == 22
    assert "83-81" not in station.conflicts["72-73"]
    assert station.plan.trains.length_m == 70
    assert all(station.plan.graph.leaving[end][0].length_m >= 80 for end in station.plan.ends)


def test_each_route_of_gretz_is_one_route_or_a_chain(sample):
    path = sample("gretz-armainvilliers.json")
    imported = import_layout(path)
    assert len(imported.comparison.found) == 121
    for name, entry, exit_, points in source_routes(path):
        chain = [imported.station.routes[link] for link in imported.comparison.found[name]]
        assert [entry, *(link.exit for link in chain)] == [*(link.entry for link in chain), exit_]
        assert {key: lie for link in chain for key, lie in link.points.items()} == points
    plan = imported.station.plan
    assert (len(plan.points), len(plan.diamonds)) == (50, 3)
    assert sum(len(points.ends) == 2 for points in plan.points.values()) == 32


@pytest.mark.parametrize("name", ["drain.json", "gretz-armainvilliers.json"])
def test_sections_are_long_enough_and_foul_nothing(sample, shortest_way_m, name):
    station = import_layout(sample(name)).station
    assert shortest_way_m(station) >= 19.98
    assert not any(route.fouling for route in station.routes.values())
    assert set(station.plan.drawing) == set(station.plan.graph.leaving)


@pytest.mark.parametrize(
    ("name", "points", "signals", "routes"),
    [
        ("arna.railml", 18, 25, 0),
        ("eidsvoll.railml", 11, 14, 0),
        ("gicsafe-1.railml", 5, 19, 14),
        ("gicsafe-2.railml", 3, 7, 5),
        ("simple-example.xml", 3, 7, 3),
    ],
)
def test_each_railml_sample_is_whole_and_has_the_source_routes(sample, shortest_way_m, name, points, signals, routes):
    imported = import_layout(sample(name))
    plan = imported.station.plan
    assert (len(plan.points), len(plan.signals)) == (points, signals)
    assert [len(chain) for chain in imported.comparison.found.values()] == [1] * routes
    assert not imported.comparison.missing
    assert all(imported.station.routes_from.values())
    assert shortest_way_m(imported.station) >= 19.98


def test_the_simple_example_keeps_its_sections_overlap_and_crossing(sample):
    imported = import_layout(sample("simple-example.xml"))
    route = imported.station.routes["sig02-sig04"]
    assert route.sections == ("A68W02T", "A03T", "X01T", "LX2.5T", "X02T")
    assert (route.points, route.overlap.sections) == ({"swi01": "reverse"}, ("B03T", "B69W03T"))
    assert list(route.crossings) == ["lcr01"]
    assert len(imported.station.plan.sections) == 13
    assert not imported.comparison.differing
