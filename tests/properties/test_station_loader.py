"""Whatever is in a station file, loading it gives a station or a `StationError` that points into the file."""

import random
import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blockpost.topology.file.locate import Locator
from blockpost.topology.file.schema import json_schema
from blockpost.topology.file.text import decode
from blockpost.topology.load import station_from_text, station_text
from blockpost.topology.problems import StationError
from support import stations

quick = settings(max_examples=120, derandomize=True, database=None, deadline=None)

SCHEMA = json_schema()
KEYS = sorted({key for table in (SCHEMA, *SCHEMA["$defs"].values()) for key in table["properties"]})
VALUES = [
    *("0", "-1", "1", "2", "0.001", "1e6", "1e400", "nan", "-inf", "9" * 30, "9" * 5000, "0x" + "f" * 5000, "true"),
    *('""', '"?"', '"."', '"1."', '".toe"', '"[key]"', '"\\u0000"', '"Н\\n1"', "'''a\n'b'''", '"""\\\n "" """'),
    *('"interlocking"', '"line"', '"buffer"', '"both"', '"in"', '"shunt"', '"block"', '"stop"', '"reverse"'),
    *("[]", "[[]]", "[1, 2]", '["a", 3]', "[{}]", "{}", "{ a = 1 }", "{ a.b = {} }", '{ "[key]" = 1 }', '{ "" = [] }'),
    *("1979-05-27", "1979-05-27 07:32:00.5Z", "07:32:00"),
]
TOKEN = re.compile(r'"[^"\n]*"|[\w.+-]+|\s+|.')
EXTRAS = """
[routes]
N-N1 = { points = { 2 = "normal" }, clear = ["2P"], at_stop = ["CH"], conflicts = ["CH-CH2"] }
[aspects]
amber = { means = "caution", lamps = ["amber"], fallback = "yellow" }
[signal_kinds.home]
stop = "red"
main = { stop = "amber", caution = "green", clear = "green" }
[sections]
1P = { max_age_s = 2.0, label = "Platform" }
[timing]
clear_s = 6
[trains]
length_m = 100
[drawing]
W = [0, 0]
"""
SOUND = {
    "loop": stations.LOOP + EXTRAS,
    "demo": station_text("demo"),
    "slip": stations.SLIP,
    "diamond": stations.DIAMOND,
    "crossover": stations.CROSSOVER,
    "line": stations.LINE_CROSSING,
    "oval": stations.OVAL,
}


def loads(data):
    """False if it is refused, which must be done properly."""
    try:
        station_from_text(decode(data, "station"))
    except StationError as error:
        assert error.problems
        for problem in error.problems:
            assert problem.cause
            assert problem.remedy
            assert 1 <= problem.line <= data.count(b"\n") + data.count(b"\r") + 1, problem
            assert len(problem.cause) < 2000
        assert str(error).encode()
        return False
    return True


def mutated(text, chance):
    tokens = TOKEN.findall(re.sub(r"#.*\n", "", text))
    names = [token for token in tokens if token[0] == '"']
    for _ in range(chance.choice([1, 1, 1, 2, 4])):
        index = chance.choice([index for index, token in enumerate(tokens) if token.strip()])
        value = chance.choice([index + 2 for index, token in enumerate(tokens[:-2]) if token == "="])
        match chance.randrange(7):
            case 0:
                tokens[index] = chance.choice([" ", *KEYS, *"[]{}=,.\"'#\n"])
            case 1 | 2:
                tokens[value] = chance.choice(VALUES)
            case 3:
                tokens[value] = chance.choice(names)
            case 4:
                one, other = chance.sample([index for index, token in enumerate(tokens) if token[0] == '"'], 2)
                tokens[one], tokens[other] = tokens[other], tokens[one]
            case 5:
                tokens[value] += f", {chance.choice(KEYS)} = {chance.choice(chance.choice([VALUES, names]))}"
            case 6:
                lines = "".join(tokens).splitlines(keepends=True)
                line = chance.randrange(len(lines))
                lines[line : line + 1] = chance.choice([[], [lines[line], chance.choice(lines)]])
                tokens = TOKEN.findall("".join(lines))
    return "".join(tokens)


@quick
@given(
    st.binary()
    | st.builds(
        str.encode, st.text("aН1=.\"'[]{}#\n\r \0\ufeff"), st.sampled_from(["utf-8", "utf-16", "utf-16-be", "utf-32"])
    )
)
def test_arbitrary_bytes_are_refused_in_words(data):
    assert not loads(data)


@pytest.mark.parametrize("seed", range(2))
def test_arbitrary_documents_of_known_keys_are_refused_in_words(seed):
    chance = random.Random(seed)
    for _ in range(40):
        paths = (".".join(chance.choices(["a", '"[key]"', *KEYS], k=chance.randrange(3))) for _ in range(4))
        keys = (f"{chance.choice(list(SCHEMA['properties']))}.{path}".rstrip(".") for path in paths)
        assert not loads("".join(f"{key} = {chance.choice(VALUES)}\n" for key in keys).encode())


@pytest.mark.parametrize("name", SOUND)
def test_a_mutated_station_loads_or_is_refused_in_words(name):
    assert loads(SOUND[name].encode())
    outcomes = {
        loads(mutated(SOUND[name], random.Random(seed)).encode()) for seed in range(25 if name == "demo" else 50)
    }
    assert False in outcomes


@pytest.mark.parametrize("value", VALUES, ids=lambda value: value[:20])
def test_no_value_puts_the_keys_after_it_on_the_wrong_line(value):
    text = f"first = {value}\n[[rows]]\n[[rows]]\n'a.b' = {{ c = [{value},\n1], d = 2 }}\n"
    try:
        tomllib.loads(text)
    except ValueError:
        assert not loads(text.encode())
    else:
        assert Locator(text).line(("rows", 1, "a.b", "d")) == text.count("\n")


@pytest.mark.parametrize(
    "text",
    [
        "track = " + "[" * 400 + "]" * 400,
        "track = " + "[" * 5000 + "]" * 5000,
        "name = " + "{a=" * 300 + "1" + "}" * 300,
        "name" + ".a" * 999 + " = 1",
        "a" + '.a."b"' * 200_000 + " = 1",
        "format = 0x" + "f" * 5000,
        "name = 0x" + "f" * 5000,
        '"[key]" = 1',
        'format = 1\n[ends]\n"[key]" = { kind = "line", colour = 1 }',
        "name = 1\nname = 2",
        'name = """\n"""\nname = """\n"""',
        "name = [\n",
    ],
    ids=lambda text: text[:24],
)
def test_awkward_files_are_refused_in_words(text):
    assert not loads(text.encode())


def test_a_misspelt_key_of_an_object_gets_its_line_and_the_right_spelling():
    with pytest.raises(StationError, match=r"station:37: unknown key 'shnut' in signals.N\n.*mean 'shunt'"):
        station_from_text(stations.changed(stations.LOOP, "N   = { kind", "N = { shnut = true, kind"))
