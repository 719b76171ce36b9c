"""`blockpost replay`, on journals that whole stations have written."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing

import pytest

from blockpost.ops.errors import UserError
from blockpost.ops.replay import replay
from blockpost.services.interlocking import checkpoint, recorder
from blockpost.services.interlocking.core import Interlocking, Tick
from blockpost.services.interlocking.journal import Journal, read_events
from blockpost.services.interlocking.journal_file import pack, read_recording
from blockpost.topology.load import station_from_text, station_text
from support.live import blockpost, eventually, running
from support.rig import Rig
from support.stations import LOOP, changed, with_timing


def recorded(text, path, *, traffic=False, **limits):
    rig = Rig(text, traffic=traffic, ready=False)
    rig.journals["interlocking"] = Journal(path, **limits)
    rig.restart("interlocking")
    rig.wait(6)
    return rig


def finish(rig):
    rig.wait(1)
    rig.journal.close()


def sql(path, statement, *values):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement, values).fetchall()


def rewrite(path, change):
    for position, data in sql(path, "SELECT position, chunk FROM recording"):
        chunk = json.loads(change(zlib.decompress(data).decode()))
        sql(path, "UPDATE recording SET chunk = ? WHERE position = ?", pack(chunk), position)


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    """Two runs, with every kind of input."""
    path = tmp_path_factory.mktemp("shift") / "journal.sqlite"
    rig = recorded(LOOP, path)
    rig.fault("2", "obstructed")
    rig.must("set_route", route="CH-CH2")
    rig.until(lambda: "given up" in rig.alarms("CH-CH2"))
    rig.must("acknowledge")
    rig.clear("N-N1")
    assert not rig.do("throw_points", points="1", to="reverse", who="Анна").accepted
    rig.fault("1P", "cut", for_s=2)
    rig.wait(4)
    rig.restart("interlocking")
    rig.wait(6)
    rig.must("cancel_route", route="N-N1")
    rig.sealed("emergency_release", route="N-N1")
    finish(rig)
    return path


@pytest.fixture
def copy(shift, tmp_path):
    return shutil.copy(shift, tmp_path / "copy.sqlite")


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """One run that has outgrown its journal, with a lock and a sealed action from its first minute."""
    path = tmp_path_factory.mktemp("endless") / "journal.sqlite"
    rig = recorded(LOOP, path, kept_events=5, recording_bytes=20_000)
    rig.sealed("auxiliary_throw", points="2", to="reverse")
    rig.clear("N-N1")
    for _ in range(24):
        rig.play("+EP -EP")
    finish(rig)
    return path


def test_a_journal_alone_replays_the_same_across_a_restart(copy):
    report = replay(copy)
    assert report.difference is None
    assert [(stretch.run, stretch.after_step) for stretch in report.stretches] == [(1, 0), (2, 0)]
    inputs = [step[1]["is"] for chunk in read_recording(copy) for step in chunk.get("steps", ())]
    assert report.steps == len(inputs)
    assert {"Heard", "Closed", "Tick", "Written", "SetRoute", "EmergencyRelease", "Confirm"} <= set(inputs)


def test_the_first_differing_decision_is_named(copy):
    rewrite(copy, lambda text: text.replace('"N":{"order":2,"aspect":"yellow"}', '"N":{"order":2,"aspect":"green"}'))
    difference = replay(copy).difference
    (change,) = difference.changes
    assert (difference.run, change.what) == (1, "order to N")
    assert (change.recorded["aspect"], change.replayed["aspect"]) == ("green", "yellow")


def test_a_change_to_the_rules_is_found_in_the_run_that_it_affects(shift, monkeypatch):
    born = Interlocking.__init__
    monkeypatch.setattr(Interlocking, "__init__", lambda core, s, now, _, seed: born(core, s, now, {}, seed))
    difference = replay(shift).difference
    assert (difference.run, difference.step) == (2, 0)
    assert "record route:N-N1" in [change.what for change in difference.changes]


def test_an_edit_that_changes_no_decision_is_the_same(shift):
    assert replay(shift, station_from_text(changed(LOOP, '"Loop"', '"Разъезд"'))).difference is None


def test_another_station_differs_at_the_start(shift):
    assert replay(shift, station_from_text(station_text("demo"))).difference.step == 0


@pytest.mark.rule("L10", "R12")
def test_an_endless_run_is_pruned_to_a_checkpoint_and_still_replays(endless):
    report = replay(endless)
    (stretch,) = report.stretches
    assert (report.difference, report.skipped_steps) == (None, 0)
    assert stretch.after_step > 0
    assert stretch.steps > 3
    assert sql(endless, "SELECT sum(length(chunk)) FROM recording")[0][0] < 25_000
    assert sql(endless, "SELECT 1 FROM records WHERE key = 'route:N-N1'")
    assert any(event.sealed for event in read_events(endless, 100))


def test_an_edited_timing_counts_from_a_checkpoint_too(endless):
    assert replay(endless, station_from_text(LOOP + "# A comment.\n")).difference is None
    (change,) = replay(endless, station_from_text(with_timing(LOOP, clear_s=7))).difference.changes
    assert (change.recorded, change.replayed) == (pytest.approx(5), pytest.approx(7))


def test_a_busy_station_replays_from_each_of_its_checkpoints(tmp_path):
    path = tmp_path / "journal.sqlite"
    rig = recorded(station_text("demo"), path, traffic=True)
    due = [False]
    rig.journal.wants_checkpoint = lambda: bool(due and due.pop())
    for _ in range(5):
        due.append(True)
        rig.wait(5)
    finish(rig)
    openings = sql(path, "SELECT position FROM recording WHERE opens")
    assert len(openings) > 3
    for (position,) in openings:
        sql(path, "DELETE FROM recording WHERE position < ?", position)
        report = replay(path)
        assert (report.difference, report.skipped_steps, len(report.stretches)) == (None, 0, 1)


@pytest.mark.parametrize("first_fails", [False, True])
def test_a_large_station_works_on_while_its_checkpoint_is_made(tmp_path, monkeypatch, first_fails):
    path, go_on, take = tmp_path / "journal.sqlite", tmp_path / "go on", checkpoint.take
    rig = recorded(LOOP, path)

    def take_slowly(*arguments):
        eventually(go_on.exists, "the route to be set")
        return take(*arguments)

    def openings():
        rig.play("+EP -EP")
        return sql(path, "SELECT position FROM recording WHERE opens")[1:]

    monkeypatch.setattr(recorder, "_OBJECTS_IN_A_MOMENT", 0)
    monkeypatch.setattr(checkpoint, "take", None if first_fails else take_slowly)
    due = [True]
    rig.journal.wants_checkpoint = lambda: bool(due and due.pop())
    rig.clear("N-N2")
    assert not openings()
    monkeypatch.setattr(checkpoint, "take", take)
    go_on.touch()
    (position,) = eventually(openings, "the checkpoint")[0]
    rig.play("+EP")
    finish(rig)
    assert sum("no checkpoint" in event.text for event in read_events(path, 10_000)) == first_fails
    whole = replay(path)
    assert (whole.difference, whole.skipped_steps, len(whole.stretches)) == (None, 0, 1)
    sql(path, "DELETE FROM recording WHERE position < ?", position)
    rest = replay(path)
    assert (rest.difference, rest.stretches[0].after_step + rest.steps) == (None, whole.steps)


def test_a_checkpoint_restores_to_the_same_state(endless):
    state, station = next(read_recording(endless))["checkpoint"], station_from_text(LOOP)
    assert checkpoint.take(checkpoint.restore(state, station), station) == state


@pytest.mark.parametrize(
    "name", ["subprocess:Popen", "blockpost.services.interlocking.journal:Journal", "blockpost.services.shell:Shell"]
)
def test_a_checkpoint_can_make_only_the_cores_own_classes(endless, tmp_path, name):
    path = shutil.copy(endless, tmp_path / "copy.sqlite")
    rewrite(path, lambda text: text.replace("blockpost.services.interlocking.ledger:Ledger", name))
    with pytest.raises(UserError, match="cannot be taken up"):
        replay(path)


@pytest.mark.parametrize(("room", "stretches"), [(10_000, 1), (3, 2)])
def test_steps_wait_while_the_journal_is_unwritable_and_too_many_leave_a_gap(tmp_path, monkeypatch, room, stretches):
    path = tmp_path / "journal.sqlite"
    rig = recorded(LOOP, path)
    with closing(sqlite3.connect(path, isolation_level=None)) as other, monkeypatch.context() as patch:
        patch.setattr(recorder, "MAX_WAITING_STEPS", room)
        other.execute("BEGIN IMMEDIATE")
        assert not rig.do("set_route", route="N-N1").accepted
        rig.play("+EP -EP")
    rig.wait(2)
    rig.clear("N-N1")
    finish(rig)
    report = replay(path)
    assert (report.difference, len(report.stretches), bool(report.skipped_steps)) == (None, stretches, stretches > 1)
    assert report.stretches[-1].steps > 3


def test_a_journal_deleted_in_use_replays_from_when_it_was_made_again(tmp_path):
    path = tmp_path / "journal.sqlite"
    rig = recorded(LOOP, path)
    path.unlink()
    rig.clear("N-N2")
    finish(rig)
    report = replay(path)
    assert report.difference is None
    assert report.stretches[0].after_step > 0 < report.steps


def test_the_input_that_crashes_the_core_is_recorded(tmp_path, monkeypatch):
    path, handle = tmp_path / "journal.sqlite", Interlocking.handle
    rig = recorded(LOOP, path)
    with monkeypatch.context() as patch:
        patch.setattr(Interlocking, "handle", lambda c, now, e: 1 / 0 if e == Tick() and now > 9 else handle(c, now, e))
        with pytest.raises(ZeroDivisionError):
            rig.play("+EP -EP"), rig.wait(10)
        rig.journal.close()
        assert replay(path).failures == ["ZeroDivisionError('division by zero')"]
    assert replay(path).difference.input == {"is": "Tick"}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_text(LOOP), "not a database"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "malformed"),
        (lambda path: sql(path, "PRAGMA user_version = 9"), "format 9"),
        (lambda path: sql(path, "DELETE FROM recording"), "no recording"),
        (lambda path: sql(path, "UPDATE recording SET chunk = x'00' WHERE position > 5000"), "damaged.*steps before"),
        (lambda path: rewrite(path, lambda text: text.replace('"Tick"', '"Tock"')), "cannot read.*Tock"),
        (lambda path: rewrite(path, lambda text: "{}"), "cannot read"),
    ],
)
def test_a_bad_journal_gets_a_clear_error(copy, damage, message):
    damage(copy)
    with pytest.raises(UserError, match=message):
        replay(copy)


def test_the_command_reports_a_difference_with_status_1(shift, tmp_path):
    edited = tmp_path / "edited.toml"
    edited.write_text(LOOP + "[routes]\nN-N1 = { suppress = true }\n")
    text = blockpost("replay", shift.parent, "--station", edited)
    assert (text.returncode, text.stderr) == (1, "")
    assert "the first difference is at step" in text.stdout
    assert "unknown route 'N-N1'" in text.stdout
    document = json.loads(blockpost("replay", shift, "--station", edited, "--json").stdout)
    assert (document["same"], document["difference"]["input"]["route"]) == (False, "N-N1")


@pytest.mark.system
def test_a_live_station_replays_while_it_runs_and_from_its_file_when_stopped(tmp_path):
    with running("loop", tmp_path / "state", "--no-traffic") as live:
        live.clear_signal("N-N1", "N")
        live.fault("interlocking", "kill")
        journal = live.folder / "journal.sqlite"
        eventually(lambda: [s.run for s in replay(journal).stretches if s.steps] == [1, 2], "the second run")
        assert replay(journal).difference is None
    result = blockpost("replay", shutil.copy(journal, tmp_path / "alone.sqlite"), "--json")
    assert result.returncode == 0, result.stderr
    assert [stretch["run"] for stretch in json.loads(result.stdout)["stretches"]] == [1, 2]
