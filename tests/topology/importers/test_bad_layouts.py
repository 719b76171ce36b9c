import copy
import random
import zipfile

import pytest

from blockpost.topology.importers.convert import MAX_LAYOUT_BYTES, import_layout
from blockpost.topology.problems import StationError

BAD_FILES = {
    "is empty": b" \n",
    "no format that can be imported": b"format = 1",
    "cut short": b'{"trackItems": {"1": {"x": ',
    ":2: is not valid JSON": b'{\n"trackItems": {,}}',
    "no TS2 simulation": b'{"a": 1}',
    "nested too deeply": b'{"a":' * 100_000,
    "too many digits": b'{"a": ' + b"9" * 5000 + b"}",
    "duplicate id or key '1'": b'{"trackItems": {"1": {}, "1": {}}}',
    "trackItems cannot be a list": b'{"trackItems": [1]}',
    "holds no track": b'{"trackItems": {}}',
    "Windows-1251": '{"title": "Северная станция"}'.encode("cp1251"),
    "SQLite": b"SQLite format 3\0",
    "damaged": b"PK\x03\x04 and no more",
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, cause):
    (tmp_path / "bad").write_bytes(BAD_FILES[cause])
    with pytest.raises(StationError, match=cause):
        import_layout(tmp_path / "bad")


def test_the_size_limit_holds_packed_or_not(tmp_path):
    data = b"{" + b" " * MAX_LAYOUT_BYTES
    (tmp_path / "big.json").write_bytes(data)
    with zipfile.ZipFile(tmp_path / "big.ts2", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("simulation.json", data)
    for name in ("big.json", "big.ts2"):
        with pytest.raises(StationError, match="limit of 16 MiB"):
            import_layout(tmp_path / name)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nextTiId": "404"}, "'41' links to '404', which does not exist"),
        ({"nextTiId": "24"}, "'41' links to '24', which does not link back"),
        ({"__type__": "Turntable"}, "'Turntable', which is no known kind of track"),
        ({"realLength": "long"}, "41.realLength cannot be 'long'"),
        ({"realLength": -1}, "41.realLength cannot be -1"),
        ({"x": float("nan")}, "41.x cannot be nan"),
        ({"x": None}, "41 has no 'x'"),
        ({"tiId": "42"}, "two items have the tiId '42'"),
        ({"tiId": "4\n"}, "printable characters"),
    ],
)
def test_a_bad_item_is_named(terminus, change, cause):
    terminus.items["41"].update(change)
    with pytest.raises(StationError, match=cause):
        terminus.imported()


def test_a_damaged_simulation_imports_or_is_refused(terminus):
    chance, sound = random.Random(1), copy.deepcopy(terminus.items)
    values = [None, "", 0, 1e300, True, [], {}, "\ud800", "BUFFER", "EndItem", "PointsItem", *sound]
    refused = 0
    for _ in range(200):
        terminus.items.update(copy.deepcopy(sound))
        item = terminus.items[chance.choice(list(sound))]
        item[chance.choice([*item, "conflictTiId", "pairedTiId"])] = chance.choice(values)
        try:
            assert terminus.imported().station.routes
        except StationError as error:
            assert all(problem.cause and problem.remedy for problem in error.problems)
            refused += 1
    assert 0 < refused < 200
