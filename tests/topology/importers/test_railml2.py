import pytest

from blockpost.ops.chaos.campaign import simulate_seed
from blockpost.topology.approaches import reach_m
from blockpost.topology.schematic.svg import draw_svg
from support.railml import link, notes, passing_loop, railml2, signal, switch, tag, track


def detectors(*places_m):
    return [tag("trainDetector", id=f"d{at_m}", pos=at_m) for at_m in places_m]


def test_points_placed_mid_track_make_a_loop(convert):
    imported = convert(passing_loop())
    routes, plan = imported.station.routes, imported.station.plan
    assert set(routes) == {"A-C1", "A-C2", "D-B1", "D-B2", "B1-W", "B2-W", "C1-E", "C2-E"}
    assert (routes["A-C2"].points, routes["D-B1"].points) == ({"1": "reverse"}, {"2": "normal"})
    assert routes["A-C2"].length_m == 600
    assert (plan.signals["A"].label, plan.signals["A"].kind) == ("Å", "home")
    assert "no track circuits" in notes(imported)


def test_sections_end_at_detectors_and_are_formed_where_a_signal_has_none(convert):
    border = tag("trackCircuitBorder", id="b", pos=1300)
    imported = convert(passing_loop(border, *detectors(400, 905, 1100, 1500)))
    station = imported.station
    assert [station.plan.sections[name].length_m for name in station.lines["W"].sections] == [500, 400]
    assert [station.plan.sections[name].length_m for name in station.routes["A-C1"].sections[-2:]] == [200, 200]
    assert "d905 (5 m)" in notes(imported)
    assert "Formed track circuits where" in notes(imported)


def test_points_between_the_same_detectors_share_a_section(convert):
    points = switch("1", 1000, "x>", "outgoing"), switch("2", 1008, "y>", "outgoing")
    main = track("main", 2000, "W", "E", signal("A", 900, "up"), *points, *detectors(900, 1100))
    sidings = track("x", 300, "x<", "]X", *detectors(60)), track("y", 300, "y<", "]Y", *detectors(61))
    station = convert(railml2(main, *sidings)).station
    assert station.plan.points["1"].section == station.plan.points["2"].section
    assert station.routes["A-Y"].points == {"1": "normal", "2": "reverse"}


def test_a_circuit_that_a_route_would_enter_twice_is_formed_anew(convert):
    points = switch("1", 1000, "w>", "outgoing"), switch("2", 1600, "e>", "incoming")
    main = track("main", 2600, "W", "E", signal("A", 900, "up"), *points, *detectors(900, 1700))
    station = convert(railml2(main, track("loop", 600, "w<", "e<", *detectors(100, 500)))).station
    assert [route.points["1"] for route in station.routes.values()] == ["normal", "reverse"]


def crossing(kind, incoming=None, outgoing=None):
    links = (
        link("in>", orientation="incoming", passable=incoming),
        link("out>", orientation="outgoing", passable=outgoing),
    )
    main = signal("A", 900, "up"), signal("C", 1100, "down"), tag("crossing", *links, id="X", pos=1000, type=kind)
    return railml2(
        track("main", 2000, "W", "E", *main),
        track("in", 1000, "N", "in<", signal("B", 900, "up")),
        track("out", 1000, "out<", "S", signal("D", 100, "down")),
    )


@pytest.mark.rule("P7")
@pytest.mark.parametrize(
    ("text", "curves"),
    [
        (crossing("simpleCrossing"), set()),
        (crossing("simpleSwitchCrossing", "false", "true"), {"A-S", "D-W"}),
        (crossing("simpleSwitchCrossing", "true", "false"), {"B-E", "C-N"}),
        (crossing("doubleSwitchCrossing"), {"A-S", "D-W", "B-E", "C-N"}),
    ],
    ids=["diamond", "outgoing slip", "incoming slip", "double slip"],
)
def test_a_crossing_has_its_two_roads_and_the_curves_of_its_type(convert, text, curves):
    station = convert(text).station
    assert set(station.routes) == {"A-E", "C-W", "B-S", "D-N"} | curves
    assert "B-S" in station.conflicts["A-E"]
    assert all(f'data-object="{name}"' in draw_svg(station) for name in station.plan.points)


@pytest.mark.rule("P7")
def test_trains_run_safely_over_a_single_slip(convert):
    run = simulate_seed(convert(crossing("simpleSwitchCrossing", "true")).station, 1, 60)
    assert (run.findings, run.trains_completed > 0) == ([], True)


@pytest.mark.parametrize(
    ("pos", "end", "exits"), [(1000, "E", "ELR"), (2000, "", "LR")], ids=["three-way", "at the end"]
)
def test_a_switch_with_two_branches(convert, pos, end, exits):
    branches = link("l>", orientation="outgoing", course="left"), link("r>", orientation="outgoing", course="straight")
    main = track("main", 2000, "W", end, signal("A", 900, "up"), tag("switch", *branches, id="1", pos=pos))
    station = convert(railml2(main, track("l", 300, "l<", "]L"), track("r", 300, "r<", "]R"))).station
    assert {route.exit for route in station.routes.values()} == set(exits)
    assert len(station.plan.points) == len(exits) - 1


def test_a_reversing_loop_joins_a_track_to_itself(convert):
    items = signal("A", 900, "up"), switch("1", 1000, "x>", "outgoing"), signal("B", 1700, "up")
    station = convert(railml2(track("main", 2000, "W", "x<", *items))).station
    assert (station.routes["A-B"].points, station.routes["B-W"].points) == ({"1": "normal"}, {"1": "reverse"})


def test_signals_are_sorted_merged_or_listed(convert):
    more = signal("V", 300, "up", type="distant"), signal("M", 902, "up", type="shunting"), signal("Z", 1300, "both")
    imported = convert(passing_loop(*more, tag("derailer", id="dr", pos=1200)))
    signals = imported.station.plan.signals
    assert {"V", "M"}.isdisjoint(signals)
    assert signals["A"].for_shunts
    assert signals["Z"].beyond.section == signals["Z_2"].rear.section
    assert all(text in notes(imported) for text in ("V (distant)", "M into A", "Z and Z_2", "derailer 'dr'"))


def test_ids_that_a_station_cannot_have_are_replaced_and_listed(convert):
    imported = convert(passing_loop(signal("panel", 1200, "up"), signal("A", 1300, "up"), signal("x" * 70, 1400, "up")))
    assert {"A", "A_2", "panel_2", "x" * 56} <= set(imported.station.plan.signals)
    assert "Replaced ids" in notes(imported)


def test_the_lower_speed_of_the_two_ways_holds(convert):
    changes = [(0, "up", 120), (1200, "up", 60), (2600, "down", 100)]
    station = convert(
        passing_loop(*(tag("speedChange", pos=at, dir=way, vMax=kmh) for at, way, kmh in changes))
    ).station
    first, *_, last = speeds_kmh(station.routes["A-C1"])
    assert (first, last) == (100, 60)


@pytest.mark.rule("X3")
def test_a_crossing_on_a_line_gets_the_approach_that_it_needs(convert):
    imported = convert(passing_loop(tag("levelCrossing", id="X", pos=700, protection="half barriers")))
    assert imported.station.plan.crossings["X"].barriers
    assert all(way.length_m >= way.needed_m > 900 for way in imported.station.crossed_tracks["X"][0].approaches)
    assert "warning time: X." in notes(imported)


def test_routes_are_compared(convert):
    def route(name, course):
        position = tag("switchAndPosition", switchRef="1", switchPosition=course)
        return tag("route", position, id=name, entryRef="A", exitRef="C2")

    comparison = convert(passing_loop(more=tag("routes", route("good", "left"), route("bad", "straight")))).comparison
    assert (comparison.found, list(comparison.missing)) == ({"good": ["A-C2"]}, ["bad"])


def test_a_signal_is_added_only_where_no_train_could_enter(convert):
    imported = convert(railml2(track("main", 2000, "W", "E", signal("A", 500, "down"), signal("B", 1500, "up"))))
    assert set(imported.station.routes) == {"W-in-B", "B-E", "E-in-A", "A-W"}
    assert "these were added: W-in, E-in" in notes(imported)


def test_track_with_no_signals_is_a_station_with_no_routes(convert):
    main = track("main", 2000, "W", "E", switch("1", 1000, "x>", "outgoing"), *detectors(500))
    imported = convert(railml2(main, track("x", 300, "x<", "]X"), track("apart", 90, "P", "Q", *detectors(40))))
    assert not imported.station.routes
    assert all(text in notes(imported) for text in ("No train can enter", "P to Q"))


@pytest.mark.parametrize(
    "text",
    [
        railml2(track("main", 1030, "W", "x<", switch("1", 1000, "x>", "outgoing"), signal("A", 1015, "up"))),
        railml2(track("ring", 900, "x>", "x<", signal("A", 100, "up"))),
    ],
    ids=["small loop", "ring"],
)
def test_the_only_signal_of_a_loop_gets_a_section_on_each_side(convert, text):
    only = convert(text).station.plan.signals["A"]
    assert only.rear.section != only.beyond.section


def speeds_kmh(route):
    return [round(run.speed_ms * 3.6) for run in route.runs]


def test_a_connection_limits_the_speed_of_its_branch(convert):
    routes = convert(passing_loop().replace('course="left"', 'course="left" maxSpeed="40"')).station.routes
    assert (min(speeds_kmh(routes["A-C2"])), min(speeds_kmh(routes["A-C1"]))) == (40, 80)


def test_a_speed_holds_over_plain_joints_until_the_next_change(convert):
    slow = tag("speedChange", pos=0, dir="up", vMax=30, profileRef="all")
    tracks = (
        track("a", 1000, "W", "x>", slow, signal("A", 800, "up")),
        track("b", 500, "x<", "y>"),
        track("c", 1000, "E", "y<", tag("speedChange", pos=600, dir="down", vMax=60), signal("B", 600, "down")),
    )
    routes = convert(railml2(*tracks, more=tag("speedProfiles", tag("speedProfile", id="all")))).station.routes
    assert (set(speeds_kmh(routes["A-B"])), set(speeds_kmh(routes["B-E"]))) == ({30}, {60})


@pytest.mark.parametrize(
    ("type_", "kind"), [("other:mainSignal", "home"), ("other:Hp", "home"), ("other:distantSignal", None)]
)
def test_a_signal_of_an_extended_type_stops_trains_unless_it_says_otherwise(convert, type_, kind):
    imported = convert(passing_loop(signal("Z", 1300, "up", type=type_, function="home")))
    assert getattr(imported.station.plan.signals.get("Z"), "kind", None) == kind
    assert ("unknown type" in notes(imported)) == (type_ == "other:Hp")


@pytest.mark.rule("R9")
def test_a_fast_line_is_as_long_as_approach_locking_needs(convert):
    imported = convert(passing_loop(tag("speedChange", pos=0, vMax=350, dir="up")))
    inward = imported.station.lines["W"].inward
    assert sum(run.length_m for run in inward) >= reach_m(imported.station.plan, inward[0].speed_ms)
    assert "for approach locking: E, W." in imported.text


def test_a_signal_with_no_route_is_listed(convert):
    balloon = track("main", 3000, "W", "x<", signal("A", 900, "up"), switch("1", 1000, "x>", "outgoing"))
    assert "No route can be derived from these signals: A." in convert(railml2(balloon)).text


def test_a_name_that_repeats_shows_the_id(convert):
    imported = convert(passing_loop(signal("Y", 1200, "up", name="Hs."), signal("Z", 1300, "up", name="Hs.")))
    assert [imported.station.plan.signals[name].label for name in "AYZ"] == ["Å", "Hs. (Y)", "Hs. (Z)"]


@pytest.mark.parametrize(
    ("protection", "barriers"),
    [("lights, no barriers", False), ("lightsWithoutBarriers", False), ("ungated", False), ("no lights, gates", True)],
)
def test_barriers_are_read_from_free_text(convert, protection, barriers):
    station = convert(passing_loop(tag("levelCrossing", id="X", pos=1300, protection=protection))).station
    assert station.plan.crossings["X"].barriers == barriers


def test_a_derailer_with_no_id_is_listed(convert):
    assert "cannot hold: derailer at line" in notes(convert(passing_loop(tag("derailer", pos=1200))))


def test_an_id_that_reads_as_a_leg_is_replaced(convert):
    assert "2.toe_2" in convert(passing_loop(signal("2.toe", 1300, "up"))).station.plan.signals
