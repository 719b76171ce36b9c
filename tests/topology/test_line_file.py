import pytest

from blockpost.topology.load import load_station, station_from_text, station_text
from blockpost.topology.problems import StationError
from support.stations import LINE, LOOP, changed, pair


def test_each_station_keeps_its_own_routes_under_its_name():
    line, alone = load_station("line"), load_station("loop")
    assert list(line.parts["C"].routes) == [f"C/{name}" for name in alone.routes]
    assert line.plan.signals["C/N"].label == "N"
    assert line.lines["A/E"].sections == ("A/B1", "A/B2", "B/B3")
    assert list(line.plan.ends) == ["A/W", "C/E"]


def test_a_station_talks_only_to_its_neighbours_and_the_dispatcher():
    placement = load_station("line").plan.placement
    peers = {end for link in placement.links() if "A/interlocking" in link for end in link if not end.startswith("A/")}
    assert peers == {"B/interlocking", "dispatcher", "world"}


def test_files_are_found_beside_the_line_and_a_bundle_needs_none_of_them(tmp_path):
    suppressed = '\n[routes]\nN-N2 = { suppress = true }\n[cabinets]\nwest = { runs = ["1*"] }\n'
    (tmp_path / "Кедр.toml").write_text(LOOP + suppressed, encoding="utf-16")
    hosts = '\n[hosts]\noffice = { address = "10.0.0.1" }\ncedar = { runs = ["C"], address = "10.0.0.2" }\n'
    (tmp_path / "line.toml").write_text(changed(LINE, '"loop"', '"Кедр.toml"') + hosts)
    line = station_from_text(load_station(tmp_path / "line.toml").text)
    assert "C/N-N2" not in line.routes
    seats = line.plan.placement.seats
    assert (seats["C/1P"].host, seats["C/1P"].process, seats["C/panel"].host) == ("cedar", "C/west", "cedar")
    assert seats["B/1P"].host == seats["dispatcher"].host == "office"
    assert station_from_text(line.parts["C"].text).routes == line.parts["C"].routes


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"B/W"', '"B/X"', "'B/X' is no line end"),
        ('"C/W"', '"B/W"', "joined twice"),
        ('["A/E", "B/W"]', '["A/W", "B/W"]', "only one of"),
        ('  ["B/E", "C/W"],\n', "", "joined to no other"),
        ('"loop"', '"demo"', "'C/W' is no line end"),
        ('"loop"', '"missing.toml"', "missing.toml"),
        ('"loop"', '"line"', "a line itself"),
        ("C = {", '"К" = {', "cannot name a station"),
        ('label = "Cedar"', 'lable = "Cedar"', "Did you mean 'label'"),
    ],
)
def test_a_bad_line_file_is_explained(old, new, cause):
    with pytest.raises(StationError, match=cause) as raised:
        station_from_text(changed(LINE, old, new))
    assert all(problem.line for problem in raised.value.problems)


def test_double_track_joins_out_to_in():
    text = 'format = 1\nname = "Two"\njoins = [["A/ED", "B/WA"], ["A/EA", "B/WD"]]\n'
    text += '[stations]\nA.file = "demo"\nB.file = "demo"\n'
    assert len(station_from_text(text).routes) == 2 * len(station_from_text(station_text("demo")).routes)
    with pytest.raises(StationError, match="trains run out"):
        station_from_text(changed(text, '"B/WA"], ["A/EA", "B/WD"', '"B/WD"], ["A/EA", "B/WA"'))


@pytest.mark.rule("L12")
def test_two_stations_cannot_own_one_output():
    real = changed(LOOP, "1 = {}", '1 = { driver = "jmri://hut/7?feedback=none" }')
    station_from_text(pair(real, changed(real, "hut/7", "hut/8")))
    with pytest.raises(StationError, match="already an output of A/1") as raised:
        station_from_text(pair(real, real))
    assert all(problem.line for problem in raised.value.problems)


@pytest.mark.rule("D5")
def test_two_unconnected_pairs_are_no_line():
    text = 'format = 1\nname = "Four"\njoins = [["A/E", "B/W"], ["C/E", "D/W"]]\n[stations]\n'
    text += "".join(f'{name}.file = "loop"\n' for name in "ABCD")
    with pytest.raises(StationError, match="no joins lead from station 'A' to 'C', 'D'"):
        station_from_text(text)
    assert len(station_from_text(changed(text, '"D/W"]', '"D/W"], ["D/E", "A/W"]')).parts) == 4
