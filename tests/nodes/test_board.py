"""The whole node, from its main.py, under real MicroPython on stand-in firmware, in virtual time."""

import json
import subprocess
from contextlib import contextmanager
from functools import cache

import pytest
from nodes.boards import Board, micropython

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.course import Course
from blockpost.ops.certify.examiner import Examiner
from blockpost.ops.keyring import FORMAT, Master
from blockpost.ops.nodes import Keys, settings_of
from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Order, PointsOrder, SignalOrder
from blockpost.services.field.kinds import logic_for
from blockpost.services.links import Links
from blockpost.topology.load import station_from_text, station_text
from support.stations import with_timing

KEYS = Keys(Master(FORMAT, "07" * 32), deployed=False)
SIGNAL, POINTS, TRACK = "N", "1", "1P"


@cache
def links():
    text = with_timing(station_text("loop"), throw_s=2, throw_timeout_s=3)
    return Links(station_from_text(text), KEYS.master.key)


def board_for(name, folder):
    return Board(links().station, settings_of(links().station, name, KEYS, "mqtt://127.0.0.1:1"), folder)


@contextmanager
def linked(name, folder, resting):
    with board_for(name, folder) as board:
        says = logic_for(links().station.plan.objects[name]).says
        bench = Bench(board, board.witness, Examiner(board, links().of_object(name), says, resting))
        bench.connect()
        yield board, bench


@pytest.mark.rule("L2", "L3", "L4", "L8", "G3", "P3", "P4", "P5", "T3")
@pytest.mark.parametrize("name", [SIGNAL, POINTS, TRACK])
def test_it_passes_certification_though_its_ticks_wrap(name, tmp_path):
    with board_for(name, tmp_path) as board:
        results = list(Course(links(), name, board, board.witness).run())
    assert {result.check: result.detail for result in results if result.outcome != "pass"} == {}
    assert (board.resets, board.topics) == (0, {board.settings["mqtt"]["up"]})


@pytest.mark.rule("L6")
@pytest.mark.parametrize(("trouble", "resets"), [("blocked", 0), ("frozen", 1), ("down", 0)])
def test_the_signal_drops_in_time_whatever_holds_the_program_up(trouble, resets, tmp_path):
    with linked(SIGNAL, tmp_path, SignalOrder()) as (board, bench):
        bench.wait(4.2 - bench.now())  # So that the ticks wrap during the last lease.
        bench.order(SignalOrder(aspect="green"))
        bench.expect(lambda status: status.aspect == "green", "clear")
        bench.order(SignalOrder(aspect="green"))
        board.network, began = trouble, bench.now()
        assert bench.examiner.wait(5, lambda: not board.device.proceed)
        assert 0.4 < board.dropped_at - began <= bench.bound_s
        assert board.resets == resets
        board.network = ""
        bench.wait(bench.bound_s)
        bench.connect()
        bench.expect(lambda status: status.aspect == "red" and status.at_stop, "come back at stop")


@pytest.mark.rule("P4", "L9")
def test_a_call_that_never_returns_cuts_the_motor_on_time_and_then_restarts_the_board(tmp_path):
    with linked(POINTS, tmp_path, PointsOrder()) as (board, bench):
        board.trackside.inject(POINTS, "obstructed", NEVER)
        bench.order(PointsOrder(throw="reverse"))
        board.network, began = "blocked", bench.now()
        bench.wait(10)
        assert (board.dropped_at - began, board.resets) == (pytest.approx(3, abs=0.1), 0)
        bench.connect()
        assert (board.resets, bench.status.moving) == (1, None)


@pytest.mark.rule("T3")
def test_an_occupation_is_counted_even_while_the_network_call_is_blocked(tmp_path):
    with linked(TRACK, tmp_path, Order()) as (board, bench):
        bench.expect(lambda status: status.track == "clear", "read clear")
        bench.order(Order())
        board.network = "blocked"
        for fault in ("none", "occupied", "none"):
            board.trackside.inject(TRACK, fault, NEVER)
            bench.wait(0.05)
        board.network = ""
        bench.expect(lambda status: (status.track, status.occupations) == ("clear", 1), "count it")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda board: board["inputs"].pop("detected_normal"), "no pin for detected_normal in its inputs"),
        (lambda board: board["outputs"].update(green=9), "has green in its outputs"),
        (lambda board: board["outputs"].update(motor_normal=20), "one pin to two wires"),
    ],
)
def test_a_mistake_in_the_pins_is_named_and_nothing_starts(change, message, tmp_path):
    board_for(POINTS, tmp_path)
    board = json.loads((tmp_path / "board.json").read_text())
    change(board)
    (tmp_path / "board.json").write_text(json.dumps(board))
    process = micropython("import firmware; firmware.power_on(0, '')", tmp_path, stderr=subprocess.PIPE)
    published, errors = process.communicate()
    assert (published, message in errors) == ("", True)


@pytest.mark.rule("S3")
def test_isolated_points_do_not_run_and_are_not_trailed_by_the_crank(tmp_path):
    with linked(POINTS, tmp_path, PointsOrder()) as (board, bench):
        bench.expect(lambda status: status.position == "normal", "be detected")
        assert bench.order(PointsOrder(throw="reverse", isolated=True)).moving is None
        board.device.cranked_to = 1.0
        board.device.stroke = 1.0
        bench.expect(lambda status: status.position == "reverse", "follow the crank")
        assert not bench.status.trailed


@pytest.mark.rule("S6", "C1")
@pytest.mark.parametrize(("name", "check"), [("N", "call-on"), ("4P", "cab-codes")])
def test_it_works_a_call_on_and_cab_codes(name, check, tmp_path):
    demo = Links(station_from_text(station_text("demo")), KEYS.master.key)
    with Board(demo.station, settings_of(demo.station, name, KEYS, "mqtt://127.0.0.1:1"), tmp_path) as board:
        results = {result.check: result for result in Course(demo, name, board, board.witness).run([check])}
    assert (results[check].outcome, results[check].detail) == ("pass", "")
