"""The oracle can fail: each of these defects is put into the product from here, and must be caught.

Each has a scenario that exposes it. The sound product must come through the same scenario with no finding.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pytest

from blockpost.protocol.link import NEVER, Caller, Link
from blockpost.services.drivers.base import Outputs
from blockpost.services.field import actor as field_actor
from blockpost.services.field import block
from blockpost.services.field.crossing_gates import Gates
from blockpost.services.field.crossing_tracks import TrackWatch
from blockpost.services.interlocking import cancelling, conditions, directions, emergency, locks, release, restart
from blockpost.services.interlocking.believed.points import PointMachine
from blockpost.services.interlocking.believed.signals import ControlledSignal
from blockpost.services.interlocking.believed.tracks import Track
from blockpost.services.interlocking.cab_codes import CabCodes
from blockpost.services.interlocking.core import Interlocking
from blockpost.services.interlocking.metro.speed_codes import SpeedCodes
from blockpost.services.interlocking.metro.train_stops import NextSignals, TrainStops
from blockpost.services.interlocking.station_work.call_on import CallingOn
from blockpost.services.interlocking.station_work.hold import FeederHold
from blockpost.services.interlocking.working import Countdown
from blockpost.services.world import cab, speed_cab
from blockpost.services.world import world as world_module
from blockpost.services.world.driving import Drivers
from blockpost.topology.load import station_text
from support.stations import DIAMOND, LINE_CROSSING, LOOP, METRO, STATION_CROSSING, blocks, changed, with_timing


class Defect(NamedTuple):
    property: int
    put_in: Callable
    steps: str
    station: str = LOOP
    top: str = ""


def replacing(owner, name, replacement):
    return lambda patch: patch.setattr(owner, name, replacement)


def wrapping(owner, name, wrapper):
    """`wrapper` is handed the sound function first."""

    def put_in(patch):
        sound = getattr(owner, name)
        patch.setattr(owner, name, lambda *arguments, **keys: wrapper(sound, *arguments, **keys))

    return put_in


def nothing(*arguments, **keys):
    return iter(())


def forget_the_lock(sound, core, ok):
    sound(core, True)


def free_when_entered(sound, yard, working, index, passed):
    entered = index == 0 and yard.tracks[working.route.sections[0]].holds_vehicle
    return sound(yard, working, index, passed) or entered


def read_clear_at_once(sound, track, reading):
    track._clear_s = 0.0
    sound(track, reading)


def never_take_a_line_back(patch):
    """The neighbour is told that it may send, whichever way the line lies."""

    def advance(yard, name):
        directions._turn(yard, yard.station.lines[name])
        told, way = yard.neighbour.order, yard.directions[name] and "in"
        if told.directions.get(name, "untold") != way:
            yard.neighbour.give(replace(told, directions={**told.directions, name: way}))

    patch.setattr(directions, "advance", advance)


def trust_any_code(patch):
    patch.setattr(block.BlockLogic, "_counts_as_clear", lambda *_, **__: True)
    patch.setattr(block.Receiver, "read", lambda *_: "green")


def ignore_the_approaches(sound, watch, clock, around):
    sound(watch, clock, around)
    watch.blipped = False
    return not around.tracks or any(around.tracks[name].track != "clear" for name in watch._track.island)


def keep_the_longest(sound, codes, way):
    longest = vars(codes).setdefault("longest", {})
    longest[way.last.id] = max(sound(codes, way), longest.get(way.last.id, 0.0))
    return longest[way.last.id]


def trip_at_twice_the_speed(sound, world, train, by):
    sound(world, train, by)
    train.speed_ms *= 2 if by else 1


CLEAR_N = """
    do = "set_route", route = "N-N1", expect = { physical = "N", proceed = true }
"""
APPROACHING_N = f"""{CLEAR_N.rstrip()}
    do = "send_train", at = "W"
    when = {{ train = "2001", distance_m = {{ at_most = 330 }} }}
"""
THROW = 'do = "throw_points", points = "1", to = "reverse", refused = "maybe"'
STANDING_ON_POINTS = f"""{CLEAR_N.rstrip()}
    do = "send_train", at = "W", length_m = 500
    when = {{ train = "2001", stands_at = "N1" }}, do = "emergency_release", route = "N-N1", reason = "it has stopped"
    when = {{ route = "N-N1", state = "idle" }}
"""
QUICK_RELEASE = with_timing(LOOP, emergency_release_s=60)
GATED_LINE = changed(LINE_CROSSING, 'at = ["x"]', 'at = ["x"], barriers = true')
OPEN_ROAD = 'when = { physical = "LC", warning = false }'
WAYSIDE = station_text("wayside")
INTO_WAYSIDE = """do = "set_route", route = "N-N1", expect = { physical = "N", proceed = true }, within_s = 15
    do = "send_train", at = "W"
"""
AT_N1 = 'when = { train = "2001", sections = "1P" }'
HEEDLESS = """do = "send_train", at = "WA"
    do = "set_driver", train = "2001", driver = "heedless", when = { train = "2001", sections = "A2" }
    when = { train = "2001", past_stop = "H" }, after_s = 15"""

DEFECTS = {
    "a speed code is never lowered": Defect(
        7,
        wrapping(SpeedCodes, "_clear_beyond", keep_the_longest),
        'after_s = 3, fault = "broken_rail", target = "A3"',
        METRO,
    ),
    "a train is not held to its code": Defect(
        7,
        wrapping(speed_cab.SpeedCab, "follow", lambda sound, *given, **keys: sound(*given, pedal=True, cut_out=True)),
        'do = "send_train", at = "WA"\nwhen = { train = "2001", sections = "A4" }, after_s = 5',
        METRO,
    ),
    "a signal does not wait for its train stop": Defect(
        3,
        replacing(TrainStops, "against_signal", nothing),
        'fault = "cut", target = "aD2"\nafter_s = 2, do = "set_route", route = "D2-WD", refused = "maybe"',
        METRO,
    ),
    "a signal clears towards an arm that is held down": Defect(
        7,
        replacing(NextSignals, "_held_down", nothing),
        """after_s = 3, fault = "broken_rail", target = "A4"
        after_s = 3, do = "authorise", signal = "A3", reason = "a broken rail"
        after_s = 12""",
        METRO,
    ),
    "a raised arm trips nothing": Defect(7, replacing(world_module, "arm_against", lambda *_: None), HEEDLESS, METRO),
    "a tripped train runs beyond the overlap": Defect(
        7, wrapping(world_module.World, "_trip", trip_at_twice_the_speed), HEEDLESS, METRO
    ),
    "no approach locking": Defect(
        2,
        replacing(cancelling, "delay_s", lambda yard, working: yard.timing.cancel_s),
        f"""{APPROACHING_N} do = "cancel_route", route = "N-N1"
        after_s = 6.5, {THROW}""",
    ),
    "no clear delay": Defect(
        2,
        wrapping(Track, "_read", read_clear_at_once),
        f"""{STANDING_ON_POINTS} fault = "loss_of_shunt", target = "1SP", for_s = 2
        after_s = 0.5, {THROW}""",
        QUICK_RELEASE,
    ),
    "the clear delay ends on an old status": Defect(
        2,
        replacing(Track, "ask_if_still_clear", Track._come_clear),
        f"""{STANDING_ON_POINTS} fault = "loss_of_shunt", target = "1SP", for_s = 4.9
        after_s = 4.8, fault = "cut_up", target = "1SP", for_s = 2
        after_s = 0.25, {THROW}""",
        QUICK_RELEASE,
    ),
    "stale frames accepted": Defect(
        3,
        replacing(Link, "_lease_from", lambda link, now, frame: now + link.spec.max_age_s),
        CLEAR_N
        + "".join(f'after_s = 1, fault = "delay", target = "1P", way = "up", amount = {n / 2}\n' for n in range(1, 9))
        + 'after_s = 1, fault = "broken_rail", target = "1P"',
    ),
    "release without L7": Defect(
        2,
        replacing(ControlledSignal, "possibly_clear", lambda signal: signal.order.aspect is not None),
        f"""do = "send_train", at = "W"
        after_s = 1, do = "remove_train", train = "2001"
        after_s = 6, {CLEAR_N.strip()}
        after_s = 1, fault = "cut_down", target = "N"
        do = "cancel_route", route = "N-N1"
        after_s = 0.05, do = "send_train", at = "W"
        after_s = 0.15, {THROW}""",
        with_timing(LOOP, cancel_s=0),
    ),
    "detection trusted without L8": Defect(
        2,
        replacing(PointMachine, "confirmed", True),
        f"""do = "send_train", at = "W"
        after_s = 1, fault = "delay", target = "1", way = "down", amount = 0.4
        after_s = 2, {THROW}
        do = "set_route", route = "N-N1", refused = "maybe"
        """,
    ),
    "locks forgotten on restart": Defect(
        2,
        replacing(restart, "restore", nothing),
        f"""{APPROACHING_N} fault = "restart", target = "interlocking"
        after_s = 8, {THROW}""",
    ),
    "a route is set with no journal": Defect(
        2,
        wrapping(Interlocking, "_written", forget_the_lock),
        f"""do = "send_train", at = "W"
        after_s = 1, fault = "journal_unwritable", target = "interlocking", for_s = 12
        do = "set_route", route = "N-N1", refused = "maybe"
        after_s = 11, fault = "restart", target = "interlocking"
        after_s = 8, {THROW}""",
    ),
    "a missing conflict": Defect(
        5,
        replacing(conditions, "no_conflicting_lock", nothing),
        f"""{CLEAR_N} do = "set_route", route = "CH-CH1", refused = "maybe"
        do = "send_train", at = "W"
        do = "send_train", at = "E"
        """,
    ),
    "a diamond is not locked": Defect(
        1,
        wrapping(locks, "compatible", lambda sound, one, other: True),
        """do = "send_train", at = "T1"
        do = "send_train", at = "T3"
        do = "authorise", route = "A-T2", reason = "its signal has failed"
        do = "authorise", route = "B-T4", reason = "its signal has failed", refused = "maybe"
        after_s = 40""",
        DIAMOND,
    ),
    "outputs have no deadline": Defect(
        3,
        replacing(field_actor, "Outputs", lambda energised, until: Outputs(energised, NEVER)),
        f"""{CLEAR_N} fault = "freeze", target = "N"
        fault = "broken_rail", target = "1P"
        """,
    ),
    "a silent track is taken as clear": Defect(
        3,
        wrapping(Track, "_read", lambda sound, track, reading: reading == "unknown" or sound(track, reading)),
        f"""{CLEAR_N} fault = "cut", target = "1P"
        fault = "broken_rail", target = "1P"
        """,
    ),
    "points are not proved under a clear signal": Defect(
        3,
        replacing(conditions, "points_detected", nothing),
        f'{CLEAR_N} fault = "trailed", target = "1"',
    ),
    "locked points can be thrown": Defect(2, replacing(conditions, "points_free", nothing), APPROACHING_N + THROW),
    "occupied points can be thrown": Defect(
        2, replacing(conditions, "points_section_clear", nothing), STANDING_ON_POINTS + THROW, QUICK_RELEASE
    ),
    "a section is released as the train enters it": Defect(
        2,
        wrapping(release, "_is_released_by_train", free_when_entered),
        f"""{APPROACHING_N} when = {{ physical = "1SP", occupied = true }}
        after_s = 0.3, do = "auxiliary_throw", points = "1", to = "reverse", reason = "a test", refused = "maybe"
        """,
    ),
    "emergency release does not wait": Defect(
        2,
        replacing(emergency, "_counting", lambda yard, running, sections: Countdown(sections, yard.clock.now)),
        f"""{APPROACHING_N} do = "emergency_release", route = "N-N1", reason = "a test"
        after_s = 1, {THROW}""",
    ),
    "a single line is given to both ends": Defect(
        5,
        never_take_a_line_back,
        f"""{CLEAR_N} do = "set_route", route = "N1-E"
        do = "send_train", at = "W"
        after_s = 5, do = "send_train", at = "E"
        """,
    ),
    "a plain authority runs onto a line": Defect(
        1,
        replacing(Drivers, "_needs_a_route", lambda drivers, run, onward: bool(onward.start.leg)),
        f"""{CLEAR_N} do = "set_route", route = "N1-E"
        do = "send_train", at = "W"
        when = {{ train = "2001", next_signal = "N1", distance_m = {{ at_most = 280 }} }}
        do = "emergency_release", route = "N1-E", reason = "a test"
        when = {{ route = "N1-E", state = "idle" }}, do = "authorise", signal = "N1", reason = "a test"
        do = "send_train", at = "E"
        after_s = 60""",
        QUICK_RELEASE,
    ),
    "a block ignores its rails": Defect(
        3,
        trust_any_code,
        """when = { physical = "B2", proceed = true }, fault = "broken_rail", target = "B2"
        """,
        blocks(),
    ),
    "the signal does not wait for its crossing": Defect(
        4,
        replacing(conditions, "crossings_closed", nothing),
        f"""{OPEN_ROAD}, do = "send_train", at = "W"
        after_s = 20, do = "set_route", route = "A-T"
        when = {{ physical = "TP", occupied = true }}""",
        STATION_CROSSING,
    ),
    "a crossing ignores its approaches": Defect(
        4,
        wrapping(TrackWatch, "demands_closure", ignore_the_approaches),
        f"""{OPEN_ROAD}, do = "send_train", at = "W"
        when = {{ physical = "B1", occupied = true }}""",
        LINE_CROSSING,
    ),
    "a stuck barrier raises no emergency": Defect(
        4,
        replacing(Gates, "faults", lambda *_: []),
        f"""{OPEN_ROAD}, fault = "stuck_barrier", target = "LC"
        do = "send_train", at = "W"
        when = {{ physical = "B1", occupied = true }}, after_s = 10""",
        GATED_LINE,
    ),
    "a degraded crossing does not warn": Defect(
        4,
        wrapping(TrackWatch, "demands_closure", ignore_the_approaches),
        f"""{OPEN_ROAD}, fault = "one_red_out", target = "LC"
        do = "send_train", at = "W"
        when = {{ physical = "B1", occupied = true }}""",
        LINE_CROSSING,
    ),
    "barriers are held up in front of a train": Defect(
        4,
        wrapping(Gates, "hold_up", lambda sound, *given, wanted, **_: sound(*given, wanted=wanted, train_coming=False)),
        f"""{OPEN_ROAD}, do = "send_train", at = "W"
        when = {{ physical = "LC", warning = true }}\n"""
        + 'after_s = 0.8, do = "hold", object = "LC", button = "hold_barriers"\n' * 90,
        GATED_LINE,
    ),
    "a feeder hold never ends": Defect(
        3,
        replacing(FeederHold, "bridges", lambda *_: True),
        f'{INTO_WAYSIDE} fault = "broken_rail", target = "1P"',
        WAYSIDE,
    ),
    "a call-on outlasts its points": Defect(
        3,
        replacing(CallingOn, "_why_it_ends", lambda *_: None),
        """do = "call_on", route = "N-N1", reason = "a test"
        after_s = 1, do = "hold", object = "N", button = "call_on", expect = { physical = "N", call_on = true }
        fault = "trailed", target = "1"
        """,
        WAYSIDE,
    ),
    "a route is coded green to a red": Defect(
        7, replacing(CabCodes, "_code", lambda *_: "green"), INTO_WAYSIDE + AT_N1, WAYSIDE
    ),
    "a change of code sounds no whistle": Defect(
        7,
        replacing(cab.Cab, "_show", lambda equipment, signal: setattr(equipment, "signal", signal)),
        f"""{INTO_WAYSIDE} after_s = 5, do = "set_driver", train = "2001", driver = "asleep"
        {AT_N1}, after_s = 5""",
        changed(WAYSIDE, "speed_kmh = 80", "speed_kmh = 44"),
    ),
    "vigilance is never checked": Defect(
        7,
        replacing(cab.Cab, "_check_vigilance", nothing),
        f"""{INTO_WAYSIDE} {AT_N1}, do = "set_driver", train = "2001", driver = "asleep"
        after_s = 30""",
        changed(WAYSIDE, "speed_kmh = 80", "speed_kmh = 30"),
    ),
    "a cab has no speed limit": Defect(
        7,
        replacing(cab, "LIMITS_KMH", {}),
        f"""{INTO_WAYSIDE} after_s = 1, do = "set_driver", train = "2001", driver = "speeding"
        {AT_N1}""",
        changed(WAYSIDE, "speed_kmh = 80", "speed_kmh = 45"),
    ),
    "a lost link never returns": Defect(
        6,
        wrapping(Caller, "_next_call", lambda sound, link: NEVER if link._heard_at > -NEVER else sound(link)),
        'fault = "cut", target = "1P", for_s = 2\nafter_s = 3',
        top="calm = true",
    ),
    "a cancelled route is never released": Defect(
        6,
        replacing(cancelling, "delay_s", lambda yard, working: 1e6),
        """when = { route = "N-N1", state = "locked" }, do = "cancel_route", route = "N-N1"
        """,
        with_timing(LOOP, cancel_train_s=40, emergency_release_s=40),
        "traffic = true\ncalm = true",
    ),
}


@pytest.mark.parametrize("name", DEFECTS)
def test_the_oracle_catches_the_defect_and_passes_the_sound_product(name, play, monkeypatch):
    defect = DEFECTS[name]
    steps = "\n".join(line for line in f"{defect.steps}\nafter_s = 6".splitlines() if line.strip())
    assert play(defect.station, steps, defect.top).findings == []
    defect.put_in(monkeypatch)
    run = play(defect.station, steps, defect.top)
    assert [finding.property for finding in run.findings[:1]] == [defect.property], run.findings
