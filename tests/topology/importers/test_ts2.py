import json
import zipfile

import pytest

from blockpost.topology.importers.convert import import_layout
from blockpost.topology.load import station_from_text


def noted(imported, *words):
    return any(all(word in note for word in words) for note in imported.notes)


def test_objects_keep_their_ids_names_places_and_speeds(terminus):
    terminus.items["10"]["name"] = "Home"
    terminus.items["21"].update(name="1A", pairedTiId="24")
    imported = terminus.imported()
    plan = station_from_text(imported.text).plan
    assert set(plan.signals) == {"10", "11", "12", "13"}
    assert (plan.signals["10"].label, plan.points["21"].label) == ("Home", "1A")
    assert plan.points["24"].ends == ("24", "21")
    assert {name for name, end in plan.ends.items() if end.kind == "buffer"} == {"14", "15"}
    assert set(plan.drawing) == set(plan.graph.leaving)
    assert (plan.drawing["21"], plan.drawing["X61"]) == ((120, 0), (140, 20))
    assert plan.graph.leg("23", "reverse").speed_ms == pytest.approx(10)
    assert (plan.trains.length_m, plan.trains.acceleration_ms2, plan.trains.braking_ms2) == (70, 0.4, 0.6)


def test_parallel_moves_can_be_set_together_and_crossing_ones_cannot(terminus, shortest_way_m):
    imported = terminus.imported()
    assert "13-11" not in imported.station.conflicts["10-14"]
    assert "12-11" in imported.station.conflicts["10-15"]
    assert shortest_way_m(imported.station) >= 19.98
    assert noted(imported, "no track circuits")


def test_open_ends_follow_their_signals(terminus):
    ends = terminus.imported().station.plan.ends
    assert [(ends[name].kind, ends[name].way) for name in "12"] == [("line", "both"), ("line", "out")]
    terminus.signal("9", 50)
    terminus.line("31", "1", "9.toe", 5)
    terminus.line("30", "9.normal", "10.toe", 600)
    imported = terminus.imported()
    assert imported.station.plan.ends["1"].way == "in"
    assert imported.station.plan.graph.leaving["1"][0].length_m >= 70 + 20 * 20 / (2 * 0.6)
    assert noted(imported, "Lengthened lines", ": 1.")


@pytest.mark.parametrize(("length_m", "kind"), [(1, "buffer"), (900, "line")])
def test_an_unsignalled_end_is_a_spur_if_short_and_a_way_out_if_long(terminus, length_m, kind):
    for name in ("11", "32"):
        del terminus.items[name]
    terminus.line("32", "2", "23.toe", length_m)
    station = terminus.imported().station
    assert station.plan.ends["2"].kind == kind
    assert ("13-2" in station.routes) == (kind == "line")


def test_a_dead_end_is_lengthened_to_hold_a_train(terminus):
    terminus.items["51"]["realLength"] = 45
    imported = terminus.imported()
    assert imported.station.plan.sections["12-14P"].length_m == 80
    assert noted(imported, "Lengthened dead ends", "14")


def test_lines_and_invisible_links_merge_and_keep_their_corners(terminus):
    terminus.line("51", "12.toe", "14.toe", 100, xf=200, yf=-20)
    terminus.add("InvisibleLinkItem", "70", 280, 0, xf=200, yf=-20, realLength=50)
    terminus.link("51.normal", "70.normal")
    terminus.link("70.toe", "14.toe")
    (track,) = (track for track in terminus.imported().station.plan.graph.tracks if track.section == "12-14P")
    assert (track.length_m, track.bends) == (150, ((200, -20),))


def test_each_difference_from_the_sources_routes_is_reported(terminus):
    terminus.route("4", "10", "15", {"21": 0})
    terminus.route("5", "10", "14", {"22": 1})
    terminus.route("6", "404", "14", {})
    terminus.route("7", "12", "2", {"22": 1})
    imported = terminus.imported()
    comparison = imported.comparison
    assert comparison.found == {"1": ["10-14"], "2": ["10-15"], "3": ["12-11"], "7": ["12-11", "11-2"]}
    assert noted(imported, "route 4", "do not lead to its exit")
    assert noted(imported, "route 5", "22 reverse, and here they are normal")
    assert noted(imported, "route 6", "starts at no signal")
    assert noted(imported, "source does not have", "13-11")


def test_a_buffer_in_mid_track_is_a_signal_that_never_clears(terminus):
    terminus.signal("16", 50, 40, "BUFFER")
    terminus.signal("17", 20, 40)
    terminus.line("32", "2", "17.normal", 300)
    terminus.line("33", "17.toe", "16.toe", 300)
    terminus.line("34", "16.normal", "11.normal", 300)
    station = terminus.imported().station
    assert station.routes_from["16"] == []
    assert "11-17" in station.routes


def test_nothing_is_dropped_silently(terminus):
    terminus.add("TextItem", "80", 0)
    terminus.add("LineItem", "81", 0, 90, xf=50, yf=90)
    terminus.items["22"].update(pairedTiId="404", conflictTiId="41")
    imported = terminus.imported()
    assert noted(imported, "Left out", "TextItem (1)")
    assert noted(imported, "Left out track", "E81")
    assert noted(imported, "Left out pairings", "22 with 404")
    assert noted(imported, "Left out conflicts", "22 with 41")


def test_trains_that_brake_badly_get_longer_release_delays(terminus):
    terminus.document["trainTypes"]["T"]["stdBraking"] = 0.1
    assert terminus.imported().station.plan.timing.cancel_train_s > 20 / 0.1


@pytest.mark.parametrize("name", ["Н1", 'a "b" \\ #c', "1.5", "21SP", "🚦", "x" * 64])
def test_any_id_or_name_is_quoted(terminus, name):
    terminus.items["10"]["name"] = 'Two\nlines "\x7f\ud7ff"'
    terminus.path.write_text(json.dumps(terminus.document).replace('"10"', json.dumps(name)))
    signal = import_layout(terminus.path).station.plan.signals[name]
    assert signal.label == 'Two lines " "'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_the_encoding_and_line_ends_make_no_difference(terminus, encoding):
    terminus.items["10"]["name"] = "Чётный"
    expected = terminus.imported().text
    text = "\n " + json.dumps(terminus.document, ensure_ascii=False, indent=1)
    terminus.path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert import_layout(terminus.path).text == expected


def test_a_zipped_simulation_with_integer_ids_is_the_same_station(terminus, tmp_path):
    expected = terminus.imported().text
    for record in (*terminus.items.values(), *terminus.document["routes"].values()):
        record.update({key: int(to) for key, to in record.items() if key.endswith(("iId", "Signal"))})
    terminus.document["options"]["defaultMaxSpeed"] = "20"
    with zipfile.ZipFile(tmp_path / "old.ts2", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("simulation.json", json.dumps(terminus.document))
    assert import_layout(tmp_path / "old.ts2").text == expected
