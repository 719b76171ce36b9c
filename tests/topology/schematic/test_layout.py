from itertools import combinations, pairwise

import plans
import pytest

from blockpost.topology.load import load_station, station_from_text, station_text
from blockpost.topology.schematic.geometry import Box, intersection, length, unit
from blockpost.topology.schematic.layout import lay_out
from blockpost.topology.schematic.sizes import PITCH
from blockpost.topology.schematic.spacing import Spacing


def automatic(station):
    return lay_out(station.plan, use_coordinates=False)


def lines(layout):
    return [(a, b) for path in layout.paths for a, b in pairwise(path) if abs(b - a) > 1e-6]


def crossings(layout):
    return [at for one, other in combinations(lines(layout), 2) if (at := intersection(*one, *other))]


def leaving(layout, node, leg):
    return layout.heading(layout.graph.leg(node, leg))


def assert_well_drawn(station):
    layout = automatic(station)
    for a, b in lines(layout):
        assert unit(b - a) ** 8 == pytest.approx(1), "not at a multiple of 45 degrees"
    for (a, b), (c, d) in combinations(lines(layout), 2):
        near, far = sorted(((end - a) / unit(b - a) for end in (c, d)), key=lambda end: end.real)
        alongside = min(far.real, abs(b - a)) - max(near.real, 0)
        assert alongside < 1 or max(abs(near.imag), abs(far.imag)) > 8, f"tracks coincide near {c}"
    for run in station.plan.graph.runs:
        assert layout.path(run)[0] == pytest.approx(layout.place(run.start.node))
        assert length(layout.path(run)) >= 10 or run.length_m == 0
    for name in station.plan.points:
        spread = leaving(layout, name, "normal") / leaving(layout, name, "reverse")
        assert spread.real == pytest.approx(0.5**0.5), f"points {name} do not turn out at 45 degrees"


def test_track_joins_up_keeps_one_angle_and_does_not_cross(station):
    assert_well_drawn(station)
    assert crossings(automatic(station)) == []


@pytest.mark.parametrize("seed", range(25, 35))
def test_a_yard_that_needs_no_bridge_gets_none(seed):
    station = plans.yard(seed, 20)
    assert_well_drawn(station)
    assert crossings(automatic(station)) == []


@pytest.mark.parametrize("seed", range(20, 40))
def test_track_joined_at_random_is_still_drawn_by_the_rules(seed):
    assert_well_drawn(plans.tangle(seed))


def test_no_train_is_shown_turning_a_sharp_corner(station):
    layout, graph = automatic(station), station.plan.graph
    for run in graph.runs:
        for way in graph.ways_on(run):
            if run.length_m and way.run.length_m:
                assert (layout.heading(way.run) / -layout.heading(graph.back(run))).real > 0.7


def test_demo_has_straight_main_lines_on_which_trains_keep_right():
    layout = automatic(load_station("demo"))
    eastbound = [layout.place(node) for node in ("WA", "N", "1", "7", "9", "N1", "10", "2", "ED")]
    westbound = [layout.place(node) for node in ("WD", "3", "5", "13", "CH2", "14", "4", "CH", "EA")]
    for row in (eastbound, westbound):
        assert len({place.imag for place in row}) == 1
        assert all(a.real < b.real for a, b in pairwise(row))
    assert eastbound[0] - westbound[0] == eastbound[-1] - westbound[-1] == PITCH * 1j
    for road in ("x1", "x2"):
        assert layout.place(f"{road}-odd").real == layout.place(f"{road}-even").real


def test_a_scissors_crossover_is_a_symmetrical_cross():
    place = automatic(plans.scissors()).place
    assert place("X") == (place("1") + place("4")) / 2 == (place("2") + place("3")) / 2
    assert place("1").real == place("2").real


def test_both_roads_of_a_double_slip_run_straight_through_one_place():
    layout = automatic(plans.slip())
    assert layout.place("3") == layout.place("4")
    for leg in ("normal", "reverse"):
        assert leaving(layout, "3", leg) == pytest.approx(-leaving(layout, "4", leg))


def test_both_roads_of_a_diamond_run_straight_through():
    layout = automatic(plans.junction())
    for road in "ab":
        assert leaving(layout, "X", f"{road}1") == pytest.approx(-leaving(layout, "X", f"{road}2"))


def test_a_ladder_is_one_slope():
    place = automatic(plans.ladder()).place
    assert {place(f"w{n + 1}") - place(f"w{n}") for n in range(3)} == {PITCH * (1 - 1j)}


def test_a_double_oval_is_one_inside_the_other():
    layout = automatic(plans.double_oval())
    one, other = (Box.around(map(layout.place, names)) for names in ("1ABCD", "2EFGH"))
    assert (one.top - other.top) * (one.bottom - other.bottom) < 0


def test_a_flyover_crosses_once():
    assert len(crossings(automatic(plans.flyover()))) == 1


LOOP = {"W": (0, 9), "N": (10, 9), "1": (12, 9), "CH1": (17, 9), "N1": (33, 9), "2": (38, 9)}
LOOP |= {"CH": (40, 9), "E": (50, 9), "CH2": (17, 12), "N2": (33, 12)}


def pinned_loop(nodes, bends="[]"):
    text = station_text("loop").replace('to = "CH2", ', f'to = "CH2", bends = {bends}, ')
    return station_from_text(text + plans.drawing({node: LOOP[node] for node in nodes})).plan


@pytest.mark.parametrize("nodes", [LOOP, ["1"], ["W", "E"], ["1", "2", "N2"], []], ids=len)
def test_coordinates_win_however_few_there_are(nodes):
    plan = pinned_loop(nodes, bends="[[15, 12]]")
    layout = lay_out(plan)
    for node in nodes:
        assert layout.place(node) / layout.scale == pytest.approx(complex(*LOOP[node]))
    assert layout.path(plan.graph.leg("1", "reverse"))[1] / layout.scale == pytest.approx(15 + 12j)
    for run in plan.graph.runs:
        assert layout.path(run)[0] == pytest.approx(layout.place(run.start.node))


def test_nodes_without_coordinates_fall_in_between_those_with():
    place = lay_out(pinned_loop(["W", "E", "N2"])).place
    main = [place(node) for node in ("W", "N", "1", "CH1", "N1", "2", "CH", "E")]
    assert all(a.real < b.real for a, b in pairwise(main))
    assert [at.imag for at in main] == pytest.approx([main[0].imag] * len(main))
    assert place("CH2").imag == pytest.approx(place("N2").imag)
    assert place("CH2").imag > main[0].imag


def test_coordinates_can_be_ignored():
    assert lay_out(pinned_loop(LOOP), use_coordinates=False).paths == automatic(load_station("loop")).paths


def test_spacing_refuses_a_rule_that_contradicts_earlier_ones():
    spacing = Spacing(3)
    assert spacing.require(0, 1, 10) and spacing.require(1, 2, 5)
    spacing.draw_together(0, 2)
    assert not spacing.require(0, 1, 11)
    assert spacing.at == [0, 10, 15]


def test_a_crossover_stays_straight_when_placed_nodes_stretch_it():
    places = plans.drawing({"WA": (0, 0), "ED": (1600, 0), "CH4": (600, -200)})
    place = lay_out(station_from_text(station_text("demo") + places).plan).place
    assert abs(place("c1-3") - (place("1") + place("3")) / 2) < 0.1
