import pytest

from blockpost.topology.load import load_station, station_from_text
from blockpost.topology.paths import MAX_ALTERNATIVES
from support.stations import CROSSOVER, DIAMOND, LOOP, OVAL, SLIP, THROAT, YARD, changed, imported, station


def table(text):
    return {row["id"]: row for row in station_from_text(text).table()}


def ladder(rungs):
    """Loops in a row between two signals, so that there are 2 ** rungs paths."""
    track, points = ["T1 A 300 AP", "A j0 20 S0"], []
    for n in range(rungs):
        track += [
            f"j{n} a{n}.toe 20 S{n}",
            f"a{n}.normal m{n} 50 S{n}",
            f"a{n}.reverse s{n} 50 S{n}",
            f"m{n} b{n}.normal 50 S{n + 1}",
            f"s{n} b{n}.reverse 50 S{n + 1}",
            f"b{n}.toe j{n + 1} 20 S{n + 1}",
        ]
        points += [f"a{n} = {{}}", f"b{n} = {{}}"]
    ends = '[ends]\nT1 = { kind = "buffer" }\nT2 = { kind = "buffer" }'
    rest = "\n".join([ends, "[points]", *points, '[signals]\nA = { kind = "home", towards = "S0" }'])
    return station("\n".join([*track, f"j{rungs} T2 300 TP"]), rest)


@pytest.mark.rule("R1")
def test_a_passing_loop_is_short_and_its_routes_are_derived():
    assert len(LOOP.splitlines()) < 60
    routes = table(LOOP)
    assert sorted(routes) == ["CH-CH1", "CH-CH2", "CH1-W", "CH2-W", "N-N1", "N-N2", "N1-E", "N2-E"]
    assert routes["N-N2"]["points"] == {"1": "reverse"}
    assert routes["N-N2"]["sections"] == ["1SP", "2P"]


@pytest.mark.rule("R4")
def test_the_conflicts_of_a_passing_loop():
    assert table(LOOP)["N-N1"]["conflicts"] == ["CH-CH1", "CH1-W", "CH2-W", "N-N2"]


def test_demo_is_the_station_that_it_says_it_is():
    demo = load_station("demo")
    plan = demo.plan
    assert [len(line.sections) for line in demo.lines.values()] == [3, 3, 3, 3]
    assert {route.sections[-1] for route in demo.routes_from["N"]} == {"1P", "2P", "3P", "4P", "5P"}
    assert sum(len(points.ends) == 2 for points in plan.points.values()) == 8
    assert sorted(demo.berths) == ["T1", "T2"]
    assert [(x.barriers, demo.crossed_tracks[x.id][0].line) for x in plan.crossings.values()] == [
        (True, None),
        (False, "WA"),
    ]


@pytest.mark.rule("R1")
def test_a_train_route_passes_shunt_signals_and_a_shunt_route_passes_none():
    routes = load_station("demo").routes
    assert "M1" in {claim.on for claim in routes["N-N1"].claims() if claim.use == "passed"}
    assert routes["M1-N1"].kind == "shunt"
    assert not any(route.kind == "train" and route.exit in ("T1", "T2", "WA", "EA") for route in routes.values())


@pytest.mark.rule("R1")
def test_alternative_paths_are_separate_routes_and_the_straight_one_has_the_plain_name():
    routes = table(ladder(1))
    assert routes["A-T2"]["points"] == {"a0": "normal", "b0": "normal"}
    assert routes["A-T2:via-a0-b0"]["via"] == ["a0", "b0"]


@pytest.mark.rule("R1")
def test_a_billion_alternatives_are_cut_to_the_best_few():
    routes = table(ladder(30))
    assert len(routes) == MAX_ALTERNATIVES
    assert set(routes["A-T2"]["points"].values()) == {"normal"}


@pytest.mark.rule("R1")
def test_a_file_can_suppress_a_route_and_add_conditions():
    routes = table(
        LOOP
        + """
[routes]
N-N2 = { suppress = true }
N-N1 = { points = { 2 = "normal" }, clear = ["2P"], at_stop = ["N2"], conflicts = ["N1-E"] }
"""
    )
    assert "N-N2" not in routes
    assert routes["N-N1"]["flank"] == {"2": "normal"}
    assert routes["N-N1"]["fouling"] == ["2P"]
    assert {"N1-E", "N2-E", "CH-CH2"} <= set(routes["N-N1"]["conflicts"])
    assert "N-N1" in routes["N1-E"]["conflicts"]


@pytest.mark.rule("R5")
def test_flank_protection_is_by_points_where_it_can_be_and_otherwise_by_a_signal():
    routes = table(changed(CROSSOVER, '{ pair = "2" }', "{}"))
    assert (routes["A-T2"]["flank"], routes["A-T2"]["flank_signals"]) == ({"2": "normal"}, [])
    assert (routes["A-T4"]["flank"], routes["A-T4"]["flank_signals"]) == ({}, ["B"])
    assert routes["A-T2"]["conflicts"] == ["A-T4"]


@pytest.mark.rule("R5", "P7")
def test_in_a_scissors_crossover_points_that_are_wanted_both_ways_protect_nothing():
    drain = imported("ts2/drain.json").station
    across = drain.routes["82-73"]
    assert "511" not in across.flank
    assert "72" in across.flank_signals
    assert "83-81" not in drain.conflicts["72-73"]


@pytest.mark.rule("R4")
def test_routes_that_end_nose_to_nose_meet_head_on():
    text = station(
        "T1 A 300 AP\nA j 300 BP\nj D 300 CP\nD T2 300 DP",
        """
[ends]
T1 = { kind = "buffer" }
T2 = { kind = "buffer" }
[signals]
A = { kind = "home", towards = "BP" }
B = { kind = "exit", at = "j", towards = "CP" }
C = { kind = "exit", at = "j", towards = "BP" }
D = { kind = "home", towards = "CP" }
""",
    )
    assert "D-C" in table(text)["A-B"]["conflicts"]
    assert "M2-M4" not in table(YARD)["M1-M3"]["conflicts"]


@pytest.mark.rule("R3", "R4")
def test_a_section_that_starts_before_the_clearance_point_fouls():
    routes = table(changed(LOOP, "1 = {}", "1 = { clearance_m = 60 }"))
    assert routes["N-N1"]["fouling"] == ["2P"]
    assert "CH-CH2" in routes["N-N1"]["conflicts"]
    assert table(CROSSOVER)["A-T2"]["fouling"] == []


@pytest.mark.rule("P7")
def test_diamonds_and_double_slips():
    assert table(DIAMOND)["A-T2"]["fouling"] == ["YP"]
    assert table(DIAMOND)["A-T2"]["flank_signals"] == ["B"]
    assert {name: row["points"] for name, row in table(SLIP).items()} == {
        "A-T2": {"1": "normal", "2": "normal"},
        "A-T4": {"1": "normal", "2": "reverse"},
        "B-T2": {"1": "reverse", "2": "normal"},
        "B-T4": {"1": "reverse", "2": "reverse"},
    }


@pytest.mark.rule("R1")
def test_an_oval_and_a_reversing_loop_give_finite_routes():
    assert sorted(table(OVAL)) == ["A-B", "B-A"]
    balloon = station(
        "T A 300 AP\nA 1.toe 30 1SP\n1.normal j 50 1SP\nj B 600 LP\nB 1.reverse 50 1SP",
        '[ends]\nT = { kind = "buffer" }\n[points]\n1 = {}\n'
        '[signals]\nA = { kind = "home", towards = "1SP" }\nB = { kind = "exit", towards = "1SP" }',
    )
    assert {name: row["points"] for name, row in table(balloon).items()} == {
        "A-B": {"1": "normal"},
        "B-T": {"1": "reverse"},
    }


@pytest.mark.rule("R6")
def test_an_overlap_lies_as_the_usual_onward_route_does():
    routes = table(THROAT)
    assert (routes["A-B"]["overlap"], routes["A-B"]["overlap_points"]) == (["2SP"], {"2": "normal"})
    assert "B-T2" in routes["A-B"]["conflicts"]
    assert "B-E" not in routes["A-B"]["conflicts"]
    assert routes["A-B:shunt"]["overlap"] == []


@pytest.mark.rule("R9")
def test_an_approach_reaches_back_braking_distance_and_the_run_during_twice_the_bound():
    # At 80 km/h that is 353 m and 56 m.
    assert table(changed(THROAT, "length_m = 300", "length_m = 410"))["B-E"]["approach"] == ["BP"]
    assert table(changed(THROAT, "length_m = 300", "length_m = 405"))["B-E"]["approach"] == ["BP", "MP"]
