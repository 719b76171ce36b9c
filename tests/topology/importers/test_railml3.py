import pytest

from blockpost.topology.problems import StationError
from support.railml import notes, placed, railml3, tag

FOUR = dict.fromkeys("wnes", 1000)
ENDS = [placed("border", name.upper(), name, 0 if name in "wn" else 1000, isOpenEnd="true") for name in FOUR]
INWARD = [placed("signalIS", "A", "w", 900, way="normal"), placed("signalIS", "B", "n", 900, way="normal")]


def branches(**relations):
    return [tag(f"{kind}Branch", netRelationRef=ref) for kind, refs in relations.items() for ref in refs.split()]


def route(name, entry, exit_, *more, **positions):
    limits = tag("routeEntry", tag("refersTo", ref=entry)), tag("routeExit", tag("refersTo", ref=exit_))
    facing = (
        tag("facingSwitchInPosition", tag("refersToSwitch", ref=switch), inPosition=hand)
        for switch, hand in positions.items()
    )
    return tag("route", *limits, *facing, *more, id=name)


def fork(*items, interlocking="", **course):
    points = placed("switchIS", "P", "w", 1000, *branches(left="w1-s0", right="w1-e0"), **course)
    ends = [end for end in ENDS if 'id="N"' not in end]
    lengths_m = dict.fromkeys("wes", 1000)
    return railml3(lengths_m, "w1-s0 w1-e0 e0/s0", points, INWARD[0], *ends, *items, interlocking=interlocking)


@pytest.mark.parametrize(
    ("course", "straight"),
    [({"continueCourse": "right"}, "A-E"), ({"continueCourse": "left"}, "A-S"), ({"branchCourse": "left"}, "A-E")],
)
def test_the_continuing_course_is_normal(convert, course, straight):
    assert convert(fork(**course)).station.routes[straight].points == {"P": "normal"}


def test_routes_are_compared_through_the_interlocking_ids(convert):
    assets = [tag("switchIL", tag("refersTo", ref="P"), id="ilP"), tag("signalIL", tag("refersTo", ref="A"), id="ilA")]
    routes = [
        route("named", "ilA", "S", ilP="left"),
        route("unnamed", "ilA", "S", tag("hasTvdSection", ref="elsewhere")),
        route("wrong", "ilA", "E", ilP="left"),
        route("nowhere", "ilA", "Z"),
    ]
    comparison = convert(fork(interlocking="".join(assets + routes), continueCourse="right")).comparison
    assert comparison.found == {"named": ["A-S"], "unnamed": ["A-S"]}
    assert (list(comparison.missing), comparison.extra) == (["wrong", "nowhere"], ["A-E"])
    assert "elsewhere" in comparison.differing["unnamed"]


def test_a_shunting_route_gives_its_signal_a_shunt_aspect(convert):
    shunting = tag("hasRouteType", id="sh", genericRouteType="shunting")
    imported = convert(fork(interlocking=shunting + route("r", "A", "S", tag("handlesRouteType", ref="sh"))))
    assert imported.comparison.found == {"r": ["A-S:shunt"]}


@pytest.mark.rule("P7")
@pytest.mark.parametrize(
    ("relations", "junction", "curves"),
    [
        ("", placed("crossing", "X", "w", 1000, *branches(straight="w1-e0 n1-s0")), set()),
        ("w1/n1", placed("crossing", "X", "w", 1000), set()),
        ("w1/n1 e0/s0", None, set()),
        ("w1-s0", placed("switchIS", "X", "w", 1000), {"A-S"}),
        ("w1-s0 n1-e0", placed("switchIS", "X", "w", 1000, *branches(straight="n1-s0 w1-e0")), {"A-S", "B-E"}),
    ],
    ids=["diamond", "diamond by relations", "unnamed diamond", "single slip", "double slip"],
)
def test_four_elements_meet(convert, relations, junction, curves):
    station = convert(railml3(FOUR, f"w1-e0 n1-s0 {relations}", *ENDS, *INWARD, *filter(None, [junction]))).station
    assert set(station.routes) == {"A-E", "B-S"} | curves
    assert "B-S" in station.conflicts["A-E"]
    assert all(len(set(station.routes[name].points.values())) <= 1 for name in ("A-E", "B-S"))


@pytest.mark.parametrize("second_curve", ["", "n1-e0"], ids=["single", "double"])
def test_the_parts_of_a_slip_keep_their_ids_and_their_hands(convert, second_curve):
    parts = (
        placed("switchIS", "X", "w", 1000, *branches(straight="w1-e0 n1-s0")),
        placed("switchIS", "Xa", "w", 1000, *branches(left="w1-e0", right="w1-s0"), belongsToParent="X"),
        placed("switchIS", "Xb", "s", 0, *branches(left="w1-s0", right="n1-s0"), belongsToParent="X"),
    )
    given = route("r", "A", "S", Xa="right", Xb="left")
    imported = convert(railml3(FOUR, f"w1-e0 n1-s0 w1-s0 {second_curve}", *ENDS, *INWARD, *parts, interlocking=given))
    assert set(imported.station.plan.points) == {"Xa", "Xb"}
    assert imported.comparison.found == {"r": ["A-S"]}


def test_a_diamond_may_lie_in_the_middle_of_two_elements(convert):
    diamond = placed("crossing", "X", "w", 950, tag("spotLocation", netElementRef="n", intrinsicCoord=0.95))
    station = convert(railml3(dict.fromkeys("wn", 1000), "", diamond, *INWARD, *ENDS[:2])).station
    assert all(station.conflicts.values()) and len(station.routes) == 2


def test_a_diamond_with_one_road_is_refused(convert):
    with pytest.raises(StationError, match="crossing 'X' does not show which two tracks cross"):
        convert(railml3(FOUR, "w1-e0 n1-s0", placed("crossing", "X", "w", 1000), *INWARD))


def test_an_impossible_meeting_is_refused(convert):
    with pytest.raises(StationError, match="e, s, w meet in a way that no points or slip allow"):
        convert(railml3(FOUR, "w1-e0 w1-s0 e0-s0", *INWARD))


def test_coupled_points_of_a_crossover_are_paired(convert):
    points = (
        placed("switchIS", "P", "w", 1000, *branches(left="w1-e0", right="w1-x0"), continueCourse="left"),
        placed("switchIS", "Q", "s", 0, *branches(left="n1-s0", right="x1-s0"), continueCourse="left"),
    )
    coupled = tag("switchIL", tag("refersTo", ref="P"), tag("relatedMovableElement", ref="q"), id="p")
    coupled += tag("switchIL", tag("refersTo", ref="Q"), tag("relatedMovableElement", ref="p"), id="q")
    text = railml3({**FOUR, "x": 60}, "w1-e0 w1-x0 n1-s0 x1-s0", *points, *INWARD, *ENDS, interlocking=coupled)
    assert convert(text).station.plan.points["P"].ends == ("P", "Q")


def test_a_signal_takes_its_place_from_its_post_and_boards_are_listed(convert):
    head = tag("signalIS", tag("isTrainMovementSignal", type="main"), id="H", belongsToParent="post")
    board = placed("signalIS", "S40", "e", 600, tag("isSpeedSignal"), way="normal")
    imported = convert(fork(placed("signalIS", "post", "e", 400, way="normal"), head, board))
    assert set(imported.station.plan.signals) == {"A", "H"}
    assert imported.station.routes["A-H"].length_m == 500
    assert "post (post), S40 (board)" in "".join(imported.notes)


def test_lengths_and_places_come_from_mileage(convert):
    def mileage(measure):
        return tag("linearCoordinate", positioningSystemRef="line", measure=measure)

    marks = (tag("intrinsicCoordinate", mileage(measure), intrinsicCoord=at) for at, measure in ((0, 5000), (1, 4200)))
    element = tag("netElement", tag("associatedPositioningSystem", *marks), id="e")
    signal = tag(
        "signalIS", tag("spotLocation", mileage(4700), netElementRef="e", applicationDirection="normal"), id="H"
    )
    text = (
        fork(signal).replace(tag("netElement", id="e", length=1000), element).replace('"e" pos="1000"', '"e" pos="800"')
    )
    routes = convert(text).station.routes
    assert (routes["A-H"].length_m, routes["H-E"].length_m) == (400, 500)


@pytest.mark.parametrize(("second_m", "joints"), [(800, 2), (305, 1)], ids=["twice", "both edges of the road"])
def test_a_road_may_cross_one_element_twice(convert, second_m, joints):
    road = placed("levelCrossingIS", "X", "e", 300, tag("spotLocation", netElementRef="e", pos=second_m))
    assert len(convert(fork(road)).station.crossed_tracks["X"]) == joints


def test_a_level_crossing_needs_a_position_on_each_track(convert):
    with pytest.raises(StationError, match="levelCrossingIS 'X' has no position on 's'"):
        convert(fork(placed("levelCrossingIS", "X", "e", 300, tag("spotLocation", netElementRef="s"))))


@pytest.mark.parametrize(("relations", "at_m"), [("w1-e0", 400), ("w1-e1", 600), ("w1-e0 e1-s0", 400)])
def test_a_buffer_stop_ends_the_track_where_it_stands(convert, relations, at_m):
    imported = convert(railml3(FOUR, relations, INWARD[0], ENDS[0], placed("bufferStop", "Z", "e", at_m)))
    (route,) = imported.station.routes.values()
    assert route.length_m == 500
    assert imported.station.plan.ends[route.exit].kind == "buffer"
    assert "Cut the track at buffer stops" in notes(imported)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (fork().replace('Ref="w1-s0"', 'Ref="typo"'), "switchIS 'P' has a branch on 'typo', which is no netRelation"),
        (fork(continueCourse="left").replace('Ref="w1-s0"', 'Ref="e0/s0"'), "does not begin at its toe"),
        (fork(interlocking=tag("overlap", tag("activeForApproachRoute", ref="typo"), id="o")), "'o' refers to 'typo'"),
        (fork(interlocking=tag("signalIL", tag("refersTo", ref="typo"), id="il")), "'il' refers to 'typo'"),
    ],
    ids=["branch", "branch elsewhere", "overlap", "signalIL"],
)
def test_a_broken_reference_is_refused(convert, text, cause):
    with pytest.raises(StationError, match=cause):
        convert(text)


def test_overlaps_and_routes_that_cannot_be_used_are_listed(convert):
    at_an_end = tag("overlap", tag("activeForApproachRoute", ref="r"), id="end", length=50)
    given = route("r", "A", "E"), route("open", "A", None), at_an_end, tag("overlap", id="unused", length=50)
    imported = convert(fork(interlocking="".join(given)))
    assert imported.comparison.missing == {"open": "it names no exit"}
    assert all(text in notes(imported) for text in ("no route's exit: unused.", "beyond it, at: E."))


@pytest.mark.parametrize("shunt_m", [598, 602], ids=["before", "after"])
def test_a_shunt_signal_beside_a_main_signal_leaves_its_detector_known(convert, shunt_m):
    signals = [placed("signalIS", name, "e", at_m, way="normal") for name, at_m in (("G", 200), ("H", 600))]
    shunt = placed("signalIS", "M", "e", shunt_m, tag("isTrainMovementSignal", type="shunting"), way="normal")
    detectors = [placed("trainDetectionElement", f"d{at_m}", "e", at_m) for at_m in (200, 600)]
    section = tag("tvdSection", *(tag("hasDemarcatingTraindetector", ref=ref) for ref in ("d200", "d600")), id="GH")
    overlap = tag("overlap", tag("activeForApproachRoute", ref="r"), tag("isLimitedBy", ref="d600"), id="o")
    station = convert(fork(*signals, shunt, *detectors, interlocking=section + overlap + route("r", "A", "G"))).station
    assert station.routes["G-H"].sections == ("GH",)
    assert station.plan.signals["G"].overlap_m == pytest.approx(400, abs=2)


@pytest.mark.parametrize(("worked", "detected", "kept"), [("A", True, "AGH"), ("AG", False, "AGH"), ("AG", True, "AG")])
def test_a_signal_with_no_signal_il_is_kept_unless_the_others_are_marked(convert, worked, detected, kept):
    role = tag("isTrainMovementSignal")
    items = [placed("signalIS", name, "e", at_m, role, way="normal") for name, at_m in (("G", 200), ("H", 600))]
    if detected:
        items += [placed("trainDetectionElement", f"d{on}", on, at_m) for on, at_m in (("w", 900), ("e", 200))]
    assets = "".join(tag("signalIL", tag("refersTo", ref=name), id=f"il{name}") for name in worked)
    imported = convert(fork(*items, interlocking=assets))
    assert set(imported.station.plan.signals) == set(kept)
    assert "no signalIL" in notes(imported)


@pytest.mark.parametrize("curves", ["w1-s0", "w1-s0 n1-e0"], ids=["single", "double"])
def test_a_slip_may_be_given_as_a_crossing_too(convert, curves):
    straight = branches(straight="w1-e0 n1-s0")
    both = placed("switchIS", "X", "w", 1000, *straight), placed("crossing", "XX", "w", 1000, *straight)
    imported = convert(railml3(FOUR, f"w1-e0 n1-s0 {curves}", *ENDS, *INWARD, *both))
    assert {"A-E", "A-S", "B-S"} <= set(imported.station.routes)
    assert "a part of: XX." in notes(imported)
