"""The checks pass what is sound and fail what is not, in virtual time."""

import os
from dataclasses import replace
from functools import cache, partial

import pytest

from blockpost.ops.certify.course import Course
from blockpost.ops.certify.person import Person
from blockpost.ops.certify.results import verdict
from blockpost.ops.certify.simulated import Simulated
from blockpost.ops.errors import UserError
from blockpost.protocol.frame import TAG_BYTES, WRAP, Kind, RejectedError, Seal, timestamp
from blockpost.protocol.keys import link_key
from blockpost.services.links import Links
from blockpost.topology.load import load_station, station_from_text
from support.stations import blocks


@cache
def demo():
    return Links(load_station("demo"), partial(link_key, bytes(32)))


def outcomes(subject, name, only=(), witness=None, links=None):
    course = Course(links or demo(), name, subject, witness or subject.witness)
    return {result.check: result for result in course.run(only)}


def failed(results):
    return {name for name, result in results.items() if result.outcome == "fail"}


@pytest.mark.parametrize("name", ["N", "M1", "1", "4P", "B3", "X1", "X2"])
def test_every_kind_of_simulated_object_passes_with_nobody_there(name):
    results = outcomes(Simulated(demo(), name), name)
    assert {name: result.detail for name, result in results.items() if result.outcome != "pass"} == {}
    assert {"forged", "stale", "replayed", "lease"} < set(results)


@pytest.mark.parametrize(
    ("station", "name", "unchecked"),
    [
        ("wayside", "PW", set()),
        ("wayside", "ZW", set()),
        ("wayside", "N", {"reserve-filaments"}),
        ("wayside", "1P", set()),
        ("crossings", "X1", set()),
        ("crossings", "X2", {"own-detection", "works-alone"}),
        ("crossings", "X4", {"train-signal-in", "train-signal-out"}),
    ],
)
def test_the_equipment_of_the_main_line_passes_and_what_is_not_tried_is_named(station, name, unchecked):
    links = Links(load_station(station), partial(link_key, bytes(32)))
    results = outcomes(Simulated(links, name), name, links=links).values()
    assert {r.check: r.outcome for r in results if r.outcome != "pass"} == dict.fromkeys(unchecked, "not checked")


def test_a_block_that_is_worked_both_ways_passes():
    links = Links(station_from_text(blocks("both")), partial(link_key, bytes(32)))
    name = next(iter(links.station.plan.blocks))
    results = outcomes(Simulated(links, name), name, links=links)
    assert {name: result.detail for name, result in results.items() if result.outcome != "pass"} == {}


class Careless(Simulated):
    """A node that omits one check. Frames are put right in that respect before its sound link sees them."""

    def __init__(self, name, overlooks):
        super().__init__(demo(), name)
        self.seal, self.overlooks = Seal(demo().of_object(name).key), overlooks
        self.count, self.connection = 0, None

    def carry(self, frames, until):
        return super().carry([self.mend(data) for data in frames], until)

    def mend(self, data):
        if self.overlooks == "tag":
            return data[:-TAG_BYTES] + self.seal.tag(data[:-TAG_BYTES])
        if self.overlooks == "half the tag":
            tag = self.seal.tag(data[:-TAG_BYTES])
            return data[:-TAG_BYTES] + tag if data[-TAG_BYTES:-8] == tag[:8] else data
        try:
            frame = self.seal.decode(data)
        except RejectedError:
            return data
        self.count += 1
        if frame.kind == Kind.WELCOME:
            self.connection = frame.connection
        age_ms = (timestamp(self.now()) - frame.echo) % WRAP
        changes = {
            "age": {"echo": timestamp(self.now())},
            "delay": {"echo": timestamp(self.now())} if age_ms < 1000 else {},
            "sequence": {"sequence": self.count},
            "age and sequence": {"echo": timestamp(self.now()), "sequence": self.count},
            "connection": {"connection": self.connection},
            "close": {"kind": 99} if frame.kind == Kind.CLOSE else {},
        }
        return self.seal.encode(frame._replace(**changes[self.overlooks]))


@pytest.mark.rule("L3")
@pytest.mark.parametrize(
    ("overlooks", "check"),
    [
        ("tag", "forged"),
        ("half the tag", "corrupt"),
        ("age", "stale"),
        ("delay", "lease-one-way"),
        ("sequence", "out-of-order"),
        ("sequence", "replayed"),
        ("age and sequence", "lease-noise"),
        ("connection", "old-connection"),
        ("close", "closes"),
    ],
)
def test_a_node_that_omits_a_check_of_its_frames_fails_with_nobody_watching(overlooks, check):
    subject = Careless("N", overlooks)
    assert failed(outcomes(subject, "N", [check, "beats"], Person(None))) == {check}


class Faulty(Simulated):
    def __init__(self, name, defect):
        self.defect = defect
        super().__init__(demo(), name)

    def _new_actor(self):
        actor = super()._new_actor()
        self.defect(actor)
        return actor


def lease_of(max_age_s):
    return lambda actor: setattr(actor.link, "spec", replace(actor.link.spec, max_age_s=max_age_s))


def set_up_with(**changes):
    return lambda actor: setattr(actor.logic, "config", replace(actor.logic.config, **changes))


def always_reporting(**changes):
    def defect(actor):
        decide = actor.logic.decide
        actor.logic.decide = lambda *given: (made := decide(*given))._replace(status=replace(made.status, **changes))

    return defect


def outputs_that_outlast_it(actor):
    drive = actor.driver.drive
    actor.driver.drive = lambda now, outputs: drive(now, outputs._replace(until=now + 60))


def lamps_that_outlast_the_lease(actor):
    """Its link is faultless, so only its lamps give it away."""
    drive = actor.driver.drive
    actor.driver.drive = lambda now, outputs: actor.link.up and drive(now, outputs._replace(until=now + 60))


def tries_again_after_a_timeout(actor):
    decide = actor.logic.decide

    def again(*given):
        made = decide(*given)
        return made._replace(status=replace(made.status, moving="reverse")) if made.status.timed_out else made

    actor.logic.decide = again


@pytest.mark.rule("L4", "L6")
@pytest.mark.parametrize(
    ("name", "defect", "checks"),
    [
        ("N", lease_of(3600), {"lease", "safe-state"}),
        ("4P", lease_of(1.6), {"lease", "lease-one-way", "lease-noise"}),
        ("X2", lease_of(3600), {"safe-state"}),
        ("N", lamps_that_outlast_the_lease, {"safe-state"}),
        ("N", outputs_that_outlast_it, {"watchdog"}),
        ("N", always_reporting(at_stop=True), {"aspect-green"}),
        ("N", always_reporting(failed=()), {"failed-green", "failed-flash"}),
        ("N", always_reporting(call_on=False), {"call-on"}),
        ("4P", always_reporting(occupations=0), {"brief-occupation"}),
        ("4P", always_reporting(track="clear"), {"train", "broken-rail", "silent-inputs"}),
        ("1", set_up_with(throw_timeout_s=60), {"times-out"}),
        ("1", tries_again_after_a_timeout, {"times-out"}),
        ("1", always_reporting(trailed=False), {"trailed"}),
        ("B3", set_up_with(clear_s=1), {"clear-time"}),
        ("X1", set_up_with(reopen_s=2), {"reopens"}),
        ("X1", lambda actor: setattr(actor.logic._gates, "_delay_s", 1), {"closes-on-order"}),
        ("X1", always_reporting(faults=()), {"stuck-barrier", "lights-out"}),
    ],
)
def test_each_defect_fails_its_own_checks(name, defect, checks):
    assert failed(outcomes(Faulty(name, defect), name, [*checks, "beats", "forged"])) == checks


def test_a_node_whose_random_numbers_repeat_after_a_restart_fails(monkeypatch):
    birth = Simulated._birth
    monkeypatch.setattr(Simulated, "_birth", lambda self: replace(birth(self), seed=b"always the same"))
    assert failed(outcomes(Simulated(demo(), "4P"), "4P", ["restarts"])) == {"restarts"}


def test_a_node_with_another_key_is_told_so_and_nothing_else_is_checked():
    results = outcomes(Simulated(Links(demo().station, partial(link_key, b"1" * 32)), "N"), "N")
    assert "its key is not this object's" in results.pop("opens").detail
    assert {result.outcome for result in results.values()} == {"not checked"}


def test_what_nobody_saw_or_did_is_not_checked():
    results = outcomes(Simulated(demo(), "N"), "N", witness=Person(None))
    assert verdict(list(results.values())) == "incomplete"
    for name in ("safe-state", "watchdog", "aspect-green", "failed-green", "dark", "silent-inputs", "code-sent"):
        assert results[name].outcome == "not checked"
    assert results["lease"].outcome == "pass"


@pytest.mark.parametrize(
    ("typed", "outcome"),
    [("y\nyes\n", "pass"), ("y\nn\n", "fail"), ("y\ns\n", "not checked"), ("\nmaybe\nY\n", "not checked")],
)
def test_only_a_yes_to_every_question_passes(typed, outcome, capsys):
    reading, writing = os.pipe()
    os.write(writing, typed.encode())
    os.close(writing)
    results = outcomes(Simulated(demo(), "N"), "N", ["aspect-green"], Person(reading))
    os.close(reading)
    assert results["aspect-green"].outcome == outcome
    assert "Does it show green, and nothing else?" in capsys.readouterr().err


def test_a_node_that_another_interlocking_is_answering_is_sent_nothing():
    subject = Simulated(demo(), "N")
    other = Course(demo(), "N", subject, subject.witness)._examiner
    other.wait(1)

    class Overheard:
        now = subject.now

        def carry(self, frames, until):
            assert not frames
            known = len(other.heard)
            other.wait(0.1)
            return [other.seal.encode(arrival.frame) for arrival in other.heard[known:]]

    with pytest.raises(UserError, match="an interlocking is working N"):
        outcomes(Overheard(), "N", witness=Person(None))
