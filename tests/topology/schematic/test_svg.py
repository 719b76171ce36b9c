import os
import random
import re
import subprocess
import sys
from itertools import combinations, pairwise
from xml.etree.ElementTree import fromstring

import plans
import pytest

from blockpost.topology.load import load_station, station_from_text, station_text
from blockpost.topology.schematic.geometry import Box, unit
from blockpost.topology.schematic.layout import lay_out
from blockpost.topology.schematic.sizes import text_width
from blockpost.topology.schematic.svg import draw_svg


def parse(station, use_coordinates=True):
    return fromstring(draw_svg(station, use_coordinates=use_coordinates))


def groups(root):
    return {group.get("data-object"): group for group in root.findall(".//*[@data-object]")}


def corners(path):
    return [complex(float(x), float(y)) for x, y in re.findall(r"[ML](\S+) ([-\d.]+)", path.get("d"))]


def lamps(parent):
    return [complex(float(e.get("cx")), float(e.get("cy"))) for e in parent.findall(".//*[@data-lamp]")]


def label_box(text):
    size = float(text.get("font-size"))
    centre = complex(float(text.get("x")), float(text.get("y")) - 0.35 * size)
    return Box.centred(centre, text_width(text.text, size), size)


def assert_labels_cover_nothing(root):
    labels = [label_box(text) for text in root.findall(".//{*}text")]
    symbols = [Box.centred(lamp, 7, 7) for lamp in lamps(root)]
    rails = [line for rail in root.findall(".//*[@data-track]") for line in pairwise(corners(rail))]
    assert len(root.findall(".//*[@class='label']")) == len(groups(root))
    assert not any(one.overlaps(other) for one, other in combinations(labels, 2))
    assert not any(label.overlaps(symbol) for label in labels for symbol in symbols)
    assert not any(wider.is_cut_by(*rail) for wider in (box.grown(2.5) for box in labels) for rail in rails)


def test_each_object_and_each_end_has_one_group(station):
    plan, found = station.plan, parse(station).findall(".//*[@data-object]")
    kinds = dict.fromkeys(plan.sections, "track") | dict.fromkeys(plan.blocks, "block")
    kinds |= dict.fromkeys(plan.points, "points") | dict.fromkeys(plan.signals, "signal")
    kinds |= dict.fromkeys(plan.crossings, "crossing") | {name: end.kind for name, end in plan.ends.items()}
    kinds |= {name: item.kind_name for name, item in plan.apparatus.items()}
    assert sorted((g.get("data-object"), g.get("data-kind")) for g in found) == sorted(kinds.items())


def test_each_track_is_drawn_in_its_section_from_start_to_end(subject):
    station, use_coordinates = subject
    drawn, layout = groups(parse(*subject)), lay_out(station.plan, use_coordinates=use_coordinates)
    for index, track in enumerate(station.plan.graph.tracks):
        (rail,) = drawn[track.section].findall(f"*[@data-track='{index}']")
        assert abs(corners(rail)[0] - layout.place(track.start.node)) < 0.1
        assert abs(corners(rail)[-1] - layout.place(track.end.node)) < 0.1


def test_labels_cover_nothing_and_signals_do_not_touch(subject):
    root = parse(*subject)
    assert_labels_cover_nothing(root)
    assert all(abs(one - other) > 9 for one, other in combinations(lamps(root), 2))


def test_signals_stand_on_the_right_and_face_the_way_of_travel(station):
    drawn, layout = groups(parse(station, False)), lay_out(station.plan, use_coordinates=False)
    for name, signal in station.plan.signals.items():
        shown = [lamp.get("data-lamp") for lamp in drawn[name].findall(".//*[@data-lamp]")]
        assert shown == ["call_on"] * signal.call_on + list(signal.head.lamps)
        heading, own = layout.heading(signal.beyond), lamps(drawn[name])
        assert unit(own[-1] - own[0]) == pytest.approx(heading)
        for offset in ((lamp - layout.place(signal.joint)) / heading for lamp in own):
            assert 10 < offset.imag < 20 and abs(offset.real) < 60


@pytest.mark.parametrize("both_ways", [False, True])
def test_a_block_has_a_signal_at_its_entry_for_each_way_that_it_is_worked(both_ways):
    text = station_text("loop") + "\n[blocks]\nWP = {}\nEP = {}\n" if both_ways else station_text("demo")
    station = station_from_text(text)
    drawn, layout = groups(parse(station)), lay_out(station.plan)
    for line in station.lines.values():
        for direction in line.directions:
            for run in line.block_signals(direction):
                assert len(drawn[run.section].findall("*[@data-direction]")) == 1 + both_ways
                head = drawn[run.section].find(f"*[@data-direction='{direction}']")
                offsets = [(lamp - layout.place(run.start.node)) / layout.heading(run) for lamp in lamps(head)]
                assert len(offsets) == 3
                assert all(10 < offset.imag < 20 and 0 < offset.real < 50 for offset in offsets)


def test_blades_lie_along_their_own_legs(station):
    drawn, layout = groups(parse(station, False)), lay_out(station.plan, use_coordinates=False)
    for name in station.plan.points:
        for leg in ("normal", "reverse"):
            start, end = corners(drawn[name].find(f"*[@class='blade'][@data-leg='{leg}']"))
            assert abs(unit(end - start) - layout.heading(station.plan.graph.leg(name, leg))) < 0.02


def test_joints_are_marked_only_between_sections():
    marked = {mark.get("data-joint") for mark in parse(load_station("demo")).findall(".//*[@data-joint]")}
    assert {"N", "c1-3", "j5-3"} <= marked
    assert not {"x2-odd", "1", "WA"} & marked


def test_only_a_crossing_with_barriers_is_drawn_with_them():
    drawn = groups(parse(load_station("demo")))
    assert [len(drawn[name].findall("*[@data-barrier='down']")) for name in ("X1", "X2")] == [2, 0]
    assert [len(drawn[name].findall("*[@data-light]")) for name in ("X1", "X2")] == [4, 4]


@pytest.mark.rule("S5", "S6", "S11")
def test_wayside_has_its_call_on_lamps_and_its_apparatus():
    root = parse(load_station("wayside"))
    drawn = groups(root)
    assert_labels_cover_nothing(root)
    assert [name for name, group in drawn.items() if group.findall(".//*[@data-lamp='call_on']")] == ["N", "CH"]
    assert [drawn[name].find("*[@class='state']").text for name in ("PW", "ZW")] == ["main", "on"]


@pytest.mark.rule("X4", "X7")
def test_each_type_of_crossing_has_its_own_lights_signals_and_buttons():
    root = parse(load_station("crossings"))
    assert_labels_cover_nothing(root)
    parts = ("*[@class='white-light']", "*[@data-direction]", "*[@class='button']")
    counts = [[len(groups(root)[name].findall(part)) for part in parts] for name in ("X1", "X2", "X3", "X4")]
    assert counts == [[0, 0, 0], [2, 0, 0], [2, 2, 0], [2, 2, 2]]


def test_tracks_that_cross_without_a_diamond_get_a_bridge():
    assert len(parse(plans.flyover()).findall(".//*[@class='bridge']")) == 1
    assert parse(plans.scissors()).findall(".//*[@class='bridge']") == []


@pytest.mark.parametrize("name", ['<b id="x">&amp;', "]]></style><i>", "Путь 駅"])
def test_names_stay_text(name):
    text = station_text("loop").replace('"1P"', f"'{name}'").replace('"Loop"', f"'{name}'")
    root = parse(station_from_text(text.replace("2 = {}", f"2 = {{ label = '{name}' }}")))
    assert root.find("{*}title").text == name
    assert [groups(root)[item].find("{*}text").text for item in (name, "2")] == [name, name]
    assert len(list(root.iter())) == len(list(parse(load_station("loop")).iter())) + len(
        root.findall(".//*[@class='leader']")
    )


def test_a_character_that_xml_forbids_does_not_spoil_the_file():
    station = station_from_text(station_text("loop").replace('"Loop"', '"a\\uFFFF"'))
    assert parse(station).find("{*}title").text == "a\ufffd"


@pytest.mark.parametrize("spread", [0, 1e-9, 500, 1e7])
@pytest.mark.parametrize("share", [0.3, 1])
def test_senseless_coordinates_still_give_a_picture(spread, share):
    chance, nodes = random.Random(1), list(plans.tangle(3).plan.graph.leaving)
    chosen = chance.sample(nodes, int(len(nodes) * share))
    places = {node: (chance.uniform(0, spread), chance.uniform(0, spread)) for node in chosen}
    assert_labels_cover_nothing(parse(plans.tangle(3, plans.drawing(places))))


def test_demo_is_legible_on_a_laptop():
    root = parse(load_station("demo"))
    _, _, width, height = map(float, root.get("viewBox").split())
    smallest = min(float(text.get("font-size")) for text in root.findall(".//{*}text"))
    assert smallest * min(1366 / width, 600 / height) >= 10


def test_another_process_draws_the_same_picture():
    script = (
        "from blockpost.topology.load import load_station\n"
        "from blockpost.topology.schematic.svg import draw_svg\n"
        "print(draw_svg(load_station('demo')), end='')"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    drawn = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert drawn == draw_svg(load_station("demo"))
