"""Small stations, each with the one feature that a test needs."""

import json
from pathlib import Path

import pytest

from blockpost.topology.importers.convert import import_layout
from blockpost.topology.load import station_text

LOOP = station_text("loop")
WAYSIDE = station_text("wayside")
LINE = station_text("line")
METRO = station_text("metro")
LAYOUTS = Path(__file__).resolve().parents[3] / "shared" / "layouts"


def imported(name):
    if not (path := LAYOUTS / name).exists():
        pytest.skip(f"{path} is not there")
    return import_layout(path)


def station(track, rest, top=""):
    """`track` has one piece a line: from, to, length, section."""
    rows = (line.split() for line in track.strip().splitlines())
    pieces = "".join(f'  {{ from = "{a}", to = "{b}", length_m = {m}, section = "{s}" }},\n' for a, b, m, s in rows)
    return f'format = 1\nname = "Test"\n{top}\ntrack = [\n{pieces}]\n{rest}\n'


def with_timing(text, **timing):
    return text + "\n[timing]\n" + "".join(f"{key} = {value}\n" for key, value in timing.items())


def with_options(text, **options):
    return text + "\n[options]\n" + "".join(f"{key} = {value}\n" for key, value in options.items())


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


# One way, with a route of four sections from A to B (overlap in 2SP), and shunts to and from a siding.
THROAT = station(
    """
    W A 700 WP
    A j1 60 AP
    j1 1.toe 30 1SP
    1.normal j2 50 1SP
    j2 j3 60 MP
    j3 B 300 BP
    B 2.toe 30 2SP
    2.normal j4 50 2SP
    j4 E 500 EP
    2.reverse j5 50 2SP
    j5 T2 100 T2P
    1.reverse M 50 1SP
    M T1 150 T1P
    """,
    """
[ends]
W = { kind = "line", way = "in" }
E = { kind = "line", way = "out" }
T1 = { kind = "buffer", shunt_only = true }
T2 = { kind = "buffer" }
[points]
1 = {}
2 = {}
[signals]
A = { kind = "home", towards = "AP", shunt = true }
B = { kind = "exit", towards = "2SP", overlap_m = 50, overlap_release_s = 30 }
M = { kind = "shunt", towards = "1SP" }
""",
)

# Two sidings that face each other across one track.
YARD = station(
    """
    T1 M1 100 T1P
    M1 M4 60 AP
    M4 M3 200 MP
    M3 M2 60 BP
    M2 T2 100 T2P
    """,
    """
[ends]
T1 = { kind = "buffer" }
T2 = { kind = "buffer" }
[signals]
M1 = { kind = "shunt", towards = "AP" }
M3 = { kind = "shunt", towards = "BP" }
M2 = { kind = "shunt", towards = "BP" }
M4 = { kind = "shunt", towards = "AP" }
""",
)

CROSSOVER = station(
    """
    T1 A 300 AP
    A 1.toe 30 1SP
    1.normal j1 90 1SP
    j1 T2 300 CP
    T3 B 300 BP
    B 2.normal 90 2SP
    2.toe j2 30 2SP
    j2 T4 300 DP
    1.reverse c 35 1SP
    c 2.reverse 35 2SP
    """,
    """
[ends]
T1 = { kind = "buffer" }
T2 = { kind = "buffer" }
T3 = { kind = "buffer" }
T4 = { kind = "buffer" }
[points]
1 = { pair = "2" }
2 = {}
[signals]
A = { kind = "home", towards = "1SP" }
B = { kind = "home", towards = "2SP" }
""",
)


def _four_ways(legs, junction, sections=("XSP", "XSP")):
    (a, c, b, d), (one, other) = legs.split(), sections
    return station(
        f"""
        T1 A 300 AP
        A {a} 50 {one}
        {c} j1 50 {one}
        j1 T2 300 CP
        T3 B 300 BP
        B {b} 50 {other}
        {d} j2 50 {other}
        j2 T4 300 DP
        """,
        f"""
[ends]
T1 = {{ kind = "buffer" }}
T2 = {{ kind = "buffer" }}
T3 = {{ kind = "buffer" }}
T4 = {{ kind = "buffer" }}
{junction}
[signals]
A = {{ kind = "home", towards = "{one}" }}
B = {{ kind = "home", towards = "{other}" }}
""",
    )


DIAMOND = _four_ways("D.a1 D.a2 D.b1 D.b2", "[diamonds]\nD = {}", ("XP", "YP"))
SLIP = _four_ways("1.normal 2.normal 1.reverse 2.reverse", '[points]\n1 = { slip = "2" }\n2 = {}')


def blocks(way="in", crossing=""):
    """Three blocks between the edge and a terminus."""
    return station(
        """
        W j3 700 B3
        j3 x 350 B2
        x j2 350 B2
        j2 H 700 B1
        H X 60 HP
        X T 400 TP
        """,
        f"""
[ends]
W = {{ kind = "line", way = "{way}" }}
T = {{ kind = "buffer" }}
[signals]
H = {{ kind = "home", towards = "HP" }}
X = {{ kind = "exit", towards = "HP" }}
[blocks]
B1 = {{}}
B2 = {{}}
B3 = {{}}
{crossing}
""",
    )


def five_blocks(aspects):
    return station(
        "W j1 800 B1\nj1 j2 800 B2\nj2 j3 800 B3\nj3 j4 800 B4\nj4 H 800 B5\nH j5 100 HP\nj5 T 400 TP",
        f'[ends]\nW = {{ kind = "line", way = "in", aspects = {aspects} }}\nT = {{ kind = "buffer" }}\n'
        '[signals]\nH = { kind = "home", towards = "HP" }\n[blocks]\n' + "".join(f"B{n} = {{}}\n" for n in range(1, 6)),
    )


LINE_CROSSING = blocks(crossing='[crossings]\nLC = { at = ["x"] }')

STATION_CROSSING = station(
    """
    W A 700 WP
    A x 100 AP
    x j 40 AP
    j T 400 TP
    """,
    """
[ends]
W = { kind = "line", way = "in" }
T = { kind = "buffer" }
[signals]
A = { kind = "home", towards = "AP" }
[crossings]
LC = { at = ["x"], barriers = true }
""",
    top="speed_kmh = 72",
)

OVAL = station(
    """
    A j 300 P1
    j B 300 P2
    B k 300 P3
    k A 300 P4
    """,
    """
[signals]
A = { kind = "intermediate", towards = "P1" }
B = { kind = "intermediate", towards = "P3" }
""",
)


def pair(first, second, joins='[["A/E", "B/W"]]'):
    """A line of two stations, A and B, from their texts."""
    text = f'format = 1\nname = "Two"\njoins = {joins}\n[stations]\nA.file = "a"\nB.file = "b"\n'
    return text + f"[included]\na = {json.dumps(first)}\nb = {json.dumps(second)}\n"
