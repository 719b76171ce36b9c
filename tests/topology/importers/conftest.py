import json
from pathlib import Path

import pytest

from blockpost.topology.importers.convert import import_layout

SAMPLES = Path(__file__).resolve().parents[4] / "shared" / "layouts"
LINKS = {"toe": "previousTiId", "normal": "nextTiId", "reverse": "reverseTiId"}


class Sketch:
    """Builds a small TS2 simulation."""

    def __init__(self, path):
        self.path = path
        self.items = {}
        self.document = {
            "options": {"title": "Sketch", "defaultMaxSpeed": 20},
            "trackItems": self.items,
            "routes": {},
            "trainTypes": {"T": {"length": 70, "stdAccel": 0.4, "stdBraking": 0.6}},
        }

    def add(self, kind, name, x, y=0, **more):
        self.items[name] = {"__type__": kind, "tiId": name, "name": None, "x": x, "y": y, **more}

    def signal(self, name, x, y=0, kind="UK_3_ASPECTS"):
        self.add("SignalItem", name, x, y, signalType=kind)

    def link(self, one, other):
        """Ports are "id.leg". A signal is entered at its toe and left at normal, as points are."""
        for port, to in ((one, other), (other, one)):
            name, _, leg = port.partition(".")
            self.items[name][LINKS[leg or "toe"]] = to.partition(".")[0]

    def line(self, name, start, end, length_m, **more):
        first, last = (self.items[port.partition(".")[0]] for port in (start, end))
        self.add("LineItem", name, first["x"], first["y"], xf=last["x"], yf=last["y"], realLength=length_m)
        self.items[name].update(more)
        self.link(start, f"{name}.toe")
        self.link(f"{name}.normal", end)

    def route(self, name, entry, exit_, directions):
        self.document["routes"][name] = {"beginSignal": entry, "endSignal": exit_, "directions": directions}

    def save(self):
        self.path.write_text(json.dumps(self.document, indent=1))
        return self.path

    def imported(self):
        return import_layout(self.save())


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path / "sketch.json")


@pytest.fixture
def terminus(sketch):
    """Two lines, a scissors crossover and two platforms.

    1 -- 10> --21--22-- <12 -- 14]
                 \\/
                 /\\
    2 -- <11 --23--24-- <13 -- 15]
    """
    for y, end, outer, west, east, starter, buffer in (
        (0, "1", "10", "21", "22", "12", "14"),
        (40, "2", "11", "23", "24", "13", "15"),
    ):
        sketch.add("EndItem", end, 0, y)
        sketch.signal(outer, 100, y)
        sketch.add("PointsItem", west, 120, y)
        sketch.add("PointsItem", east, 160, y)
        sketch.signal(starter, 180, y)
        sketch.signal(buffer, 280, y, "BUFFER")
        sketch.add("EndItem", f"9{buffer}", 290, y)
        outside, inside = ("toe", "normal") if y == 0 else ("normal", "toe")
        sketch.line(f"3{end}", end, f"{outer}.{outside}", 600)
        sketch.link(f"{outer}.{inside}", f"{west}.toe")
        sketch.line(f"4{end}", f"{west}.normal", f"{east}.normal", 1)
        sketch.link(f"{east}.toe", f"{starter}.normal")
        sketch.line(f"5{end}", f"{starter}.toe", f"{buffer}.toe", 120)
        sketch.link(f"{buffer}.normal", f"9{buffer}")
    sketch.line("61", "21.reverse", "24.reverse", 1, conflictTiId="62")
    sketch.line("62", "23.reverse", "22.reverse", 50, conflictTiId="61", maxSpeed=10)
    sketch.route("1", "10", "14", {})
    sketch.route("2", "10", "15", {"21": 1, "24": 1})
    sketch.route("3", "12", "11", {"22": 1, "23": 1})
    return sketch


@pytest.fixture
def convert(tmp_path):
    def imported(content):
        path = tmp_path / "sketch.railml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_layout(path)

    return imported


@pytest.fixture
def sample():
    def path(name):
        file = SAMPLES / ("ts2" if name.endswith(".json") else "railml") / name
        if not file.is_file():
            pytest.skip(f"{name} is not in ../shared/layouts")
        return file

    return path


@pytest.fixture
def shortest_way_m():
    def measure(station):
        """The least distance from where any section is entered to where it is left."""
        graph = station.plan.graph

        def through(run):
            inside = [way.run for way in graph.ways_on(run) if way.run.section == run.section]
            return run.length_m + min(map(through, inside), default=0)

        behind = {run: graph.ways_on(graph.back(run)) for run in graph.runs}
        return min(through(run) for run, ways in behind.items() if all(w.run.section != run.section for w in ways))

    return measure
