"""The oracle against a world that is worked by hand: no interlocking, and a station with no routes at all."""

from dataclasses import replace

import pytest

from blockpost.ops.chaos.oracle.judge import Oracle
from blockpost.protocol.link import NEVER
from blockpost.services.world.arrivals import Arrivals
from blockpost.services.world.train import Train
from blockpost.services.world.world import World
from blockpost.topology.load import station_from_text
from support.stations import LOOP, METRO, STATION_CROSSING, changed


class Bench:
    def __init__(self, text=LOOP):
        self.world = World(replace(station_from_text(text), routes=None), 0.0)
        self.world.judge = Oracle(self.world)
        self.now = 0.0

    def feed(self, name, *wires):
        self.world.trackside.feed(name, frozenset(wires), NEVER)
        self.world.advance(self.now)

    def send(self, line):
        arrivals = Arrivals(self.world)
        number = arrivals.send(line, None)
        arrivals.admit({line: "in"})
        return self.world.trains[number]

    def stand(self, number, start, end, head_m):
        """A short vehicle that will not move."""
        run = next(r for r in self.world.plan.graph.runs if (str(r.start), str(r.end)) == (start, end))
        self.world.add(Train(number, 5, [run], head_m, "shunt", past_stop="N"))

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.world.advance(self.now)
        return [violation.property for violation in self.world.violations]


@pytest.mark.parametrize(("head_m", "found"), [(44, [1]), (46, [])])
def test_vehicles_foul_each_other_only_within_the_clearance_of_points(head_m, found):
    bench = Bench()
    bench.stand("1", "1.normal", "CH1", 10)
    bench.stand("2", "1.reverse", "CH2", head_m)
    assert bench.wait(1) == found


def test_a_train_that_runs_through_points_set_against_it_is_wrecked():
    bench = Bench()
    bench.feed("2", "motor_reverse")
    bench.feed("N", "yellow")
    train = bench.send("W")
    while "1SP" not in train.sections:
        bench.wait(0.1)
    bench.feed("N")
    while train.speed_ms:
        bench.wait(1)
    assert bench.wait(0) == []
    bench.feed("N1", "green")
    assert bench.wait(30) == [3, 2]
    assert train.wrecked


@pytest.mark.parametrize(("after_s", "found"), [(5, [2]), (40, [])])
def test_points_may_move_ahead_of_a_train_that_was_given_a_signal_once_it_has_stopped(after_s, found):
    bench = Bench()
    bench.feed("N", "yellow")
    bench.send("W")
    bench.wait(8)
    bench.feed("N")
    bench.wait(after_s)
    bench.feed("1", "motor_reverse")
    assert bench.wait(1) == found


@pytest.mark.parametrize(("hidden", "allowed_s"), [(False, 2.5), (True, 7.5)])
def test_a_proceed_aspect_may_outlast_its_path_by_the_bound_and_no_more(hidden, allowed_s):
    bench = Bench()
    bench.feed("N", "yellow")
    if hidden:
        bench.world.trackside.inject("1P", "loss_of_shunt", 4.0)
    bench.stand("1", "CH1", "N1", 100)
    bench.world.advance(0.0)
    assert bench.wait(allowed_s - 0.2) == []
    assert bench.wait(0.4) == [3]
    assert bench.wait(20) == [3]


def test_a_signal_that_clears_over_a_path_long_occupied_is_caught_at_once():
    bench = Bench()
    bench.stand("1", "CH1", "N1", 100)
    bench.wait(5)
    bench.feed("N", "yellow")
    assert bench.wait(0) == [3]


def test_a_vehicle_foul_of_a_path_from_another_section_makes_it_not_clear():
    bench = Bench(changed(LOOP, "speed_kmh = 80", "speed_kmh = 80\nclearance_m = 60"))
    bench.stand("1", "CH2", "N2", 12)
    bench.feed("N", "yellow")
    assert bench.wait(3) == [3]


@pytest.mark.parametrize(
    ("closed_s", "barriers", "found"), [(11, (), []), (9, (), [4]), (11, ("raise_barriers",), [4])]
)
def test_a_train_needs_the_whole_warning_and_the_barriers_down(closed_s, barriers, found):
    """The train takes 30 s to the road, of the 40 s that it is owed."""
    bench = Bench(changed(STATION_CROSSING, "length_m = 700", "length_m = 500"))
    bench.feed("LC", "road_open", "raise_barriers")
    bench.wait(10)
    bench.feed("LC", *barriers)
    bench.feed("A", "yellow")
    bench.wait(closed_s)
    train = bench.send("W")
    while "AP" not in train.sections:
        bench.wait(0.1)
    bench.feed("A")
    assert bench.wait(10) == found


@pytest.mark.parametrize(
    ("fault", "fed", "found"),
    [
        ("lights_out", (), []),
        ("no_power", (), []),
        ("one_red_out", ("road_open",), [4]),
        ("mains_failed", ("road_open",), [4]),
        ("stuck_barrier", ("road_open",), [4]),
        ("lights_out", ("raise_barriers",), [4]),
    ],
)
def test_a_fault_excuses_only_the_part_of_the_warning_that_it_prevents(fault, fed, found):
    bench = Bench(STATION_CROSSING)
    bench.world.trackside.inject("LC", fault, NEVER)
    bench.feed("LC", *fed)
    bench.feed("A", "yellow")
    train = bench.send("W")
    while "AP" not in train.sections:
        bench.wait(0.1)
    bench.feed("A")
    assert bench.wait(10) == found


@pytest.mark.rule("S6")
@pytest.mark.parametrize(("trailed", "found"), [(False, []), (True, [3])])
def test_a_call_on_may_lead_onto_an_occupied_track_but_not_over_loose_points(trailed, found):
    bench = Bench()
    bench.stand("1", "CH1", "N1", 100)
    if trailed:
        bench.world.trackside.inject("1", "trailed", NEVER)
    bench.feed("N", "call_on")
    assert bench.wait(3) == found


def test_a_sleeping_driver_who_runs_through_a_red_into_a_train_is_no_violation():
    bench = Bench()
    bench.stand("1", "CH1", "N1", 100)
    train = bench.send("W")
    train.driver = "asleep"
    assert (bench.wait(55), train.wrecked) == ([], True)


def heedless_at_home():
    """A train that is one step short of the metro's home signal, which has long been at stop."""
    bench = Bench(METRO)
    bench.feed("H", "red")
    bench.wait(15)
    rear = bench.world.plan.signals["H"].rear
    bench.world.add(Train("1", 120, [rear], rear.length_m - 0.5, "train", speed_ms=15, driver="heedless"))
    return bench


@pytest.mark.rule("M1")
def test_an_arm_that_is_lowered_for_a_clear_road_just_as_a_train_passes_need_not_trip_it():
    bench = heedless_at_home()
    bench.feed("aH", "lower")
    assert (bench.wait(1), bench.world.cabs["1"].braking) == ([], None)


@pytest.mark.rule("M2", "M4")
def test_a_tripped_train_that_strikes_another_in_the_overlap_is_a_violation():
    bench = heedless_at_home()
    bench.stand("2", "H", "D1", 40)
    assert bench.wait(5) == [7]
