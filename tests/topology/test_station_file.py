import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

from blockpost.topology.file.schema import json_schema
from blockpost.topology.file.text import MAX_FILE_BYTES
from blockpost.topology.load import bundled_stations, load_station, station_from_text, station_text
from blockpost.topology.problems import StationError
from support.stations import LINE_CROSSING, LOOP, SLIP, blocks, changed, with_timing

CYRILLIC = changed(changed(LOOP, '"N1"', '"Н1"'), "N1  =", '"Н1" =').replace('"Loop"', '"Разъезд Северный"')


def problems(text):
    with pytest.raises(StationError) as raised:
        station_from_text(text)
    return raised.value.problems


def line_of(text, words):
    return max(number for number, line in enumerate(text.splitlines(), 1) if words in line)


def test_every_error_is_reported_at_once_with_its_line_and_a_remedy():
    text = changed(LOOP, 'length_m = 420, section = "1P"', 'length_m = 420, section = "1P", sped_kmh = 60')
    text = changed(text, 'to = "E", ', 'to = "EE",')
    text = changed(text, "2 = {}", "2 = {}\n2 = { label = 'again' }\nWP = {}")
    text = with_timing(text, max_age_s=0.5)
    found = {(problem.line, problem.cause.split(":")[0].split("'")[0].strip()) for problem in problems(text)}
    assert found >= {
        (line_of(text, "sped_kmh"), "unknown key"),
        (line_of(text, '"EE"'), "dangling track end"),
        (line_of(text, "again"), "duplicate id or key"),
        (line_of(text, "WP = {}"), "duplicate id"),
        (line_of(text, "max_age_s"), "unsafe timing"),
    }
    assert all(problem.remedy for problem in problems(text))
    assert any("'speed_kmh'?" in problem.remedy for problem in problems(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(with_timing(LOOP, heartbeat_s=0.4), "three heartbeats", marks=pytest.mark.rule("L1")),
        pytest.param(LOOP + "[sections]\n1P = { max_age_s = 0.7 }", "three heartbeats", marks=pytest.mark.rule("L1")),
        pytest.param(with_timing(LOOP, clear_s=1), "(T2)", marks=pytest.mark.rule("T2")),
        pytest.param(LOOP + "[sections]\n1P = { max_age_s = 6 }", "(T2)", marks=pytest.mark.rule("T2")),
        pytest.param(changed(LINE_CROSSING, "700", "340"), "needs 694 m (X3)", marks=pytest.mark.rule("X3")),
        pytest.param(
            LOOP + '[aspects]\nyellow = { means = "caution", lamps = ["yellow"], fallback = "green" }',
            "unsafe in 'yellow'",
            marks=pytest.mark.rule("G3"),
        ),
        (with_timing(LOOP, cancel_train_s=20), "stopping time"),
        (changed(LOOP, "format = 1", ""), "has no 'format'"),
        (changed(LOOP, "format = 1", "format = 2"), "in format 2"),
        (changed(LOOP, "length_m = 600", "length_m = -1"), "length_m cannot be -1"),
        (changed(LOOP, "length_m = 600", "length_m = nan"), "length_m cannot be nan"),
        (changed(LOOP, '"1.toe"', '"1.heel"'), "names no leg"),
        (changed(LOOP, '"2.toe"', '"N"'), "3 tracks meet"),
        (changed(LOOP, 'towards = "1SP" }\nN1', 'towards = "2P" }\nN1'), "does not stand next to"),
        (changed(LOOP, '"home"', '"hoem"'), "unknown kind"),
        (changed(LOOP, 'N   = { kind = "home", towards = "1SP" }', ""), "nothing stops a train"),
        (changed(LOOP, '"1SP", speed', '"2P", speed'), "different sections"),
        (changed(LOOP, '"EP"', '"WP"'), "pieces that do not touch"),
        (changed(LOOP, '"EP"', '"world"'), "kept for"),
        (changed(LOOP, "1 = {}", '1 = { pair = "9" }'), "cannot be '9'"),
        (changed(SLIP, '"1.normal"', '"1.toe"'), "inside a double slip"),
        (changed(blocks(), "B1 = {}", "B1 = {}\nB9 = {}"), "no track uses it"),
        (LOOP + "[routes]\nN-N9 = { suppress = true }", "unknown route"),
        (LOOP + '[routes]\nN-N1 = { points = { 1 = "reverse" } }', "the other way"),
        (LOOP + "[timing", "not valid TOML"),
        ("", "has no 'track'"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_fault_is_named(text, cause):
    assert any(cause in problem.cause and problem.line for problem in problems(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_cyrillic_ids_load_however_the_file_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "station.toml"
    path.write_bytes(CYRILLIC.replace("\n", newline).encode(encoding))
    assert "N-Н1" in load_station(path).routes


@pytest.mark.parametrize(
    ("text", "encoding", "name"),
    [
        (CYRILLIC, "cp1251", "Windows-1251"),
        (CYRILLIC, "koi8-r", "KOI8-R"),
        (LOOP.replace("Loop", "Gävle"), "cp1252", "1252"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_another_encoding_is_named(tmp_path, text, encoding, name):
    path = tmp_path / "station.toml"
    path.write_bytes(text.encode(encoding))
    with pytest.raises(StationError, match=name):
        load_station(path)


def test_a_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "huge.toml"
    path.write_bytes(b"#" * (MAX_FILE_BYTES + 1))
    with pytest.raises(StationError, match="4 MiB"):
        load_station(path)


def test_the_published_schema_is_current_and_accepts_the_bundled_stations():
    published = json.loads((Path(__file__).parents[2] / "docs" / "station.schema.json").read_text())
    assert published == json_schema(), "run: blockpost schema > docs/station.schema.json"
    for name in (name for name in bundled_stations() if not load_station(name).parts):
        jsonschema.validate(tomllib.loads(station_text(name)), published)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tomllib.loads(changed(LOOP, "length_m", "length")), published)
