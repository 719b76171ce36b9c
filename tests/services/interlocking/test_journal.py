"""The journal on real files, and what becomes of it when they are damaged."""

import os
import random
import resource
import shutil
import sqlite3
from contextlib import closing, contextmanager

import pytest

from blockpost.services.interlocking import journal as journal_module
from blockpost.services.interlocking.journal import Journal, JournalError, check_format, fold, read_events
from blockpost.services.interlocking.store import Event

pytestmark = pytest.mark.rule("L10")
LOCKS = {"route:Н-Н1": {"held": ["1SP", "1P"]}, "sealed_actions": 1}
MORE = {"route:CH-CH2": {"held": ["2SP"]}}


def event(number, sealed=False):
    return Event(number, 1e9 + number, "N", f"event {number}", "info", "R12", "Анна", sealed)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "state").mkdir()
    return tmp_path / "state" / "journal.sqlite"


@pytest.fixture
def journal(path):
    with closing(Journal(path)) as journal:
        assert journal.records() == {}
        assert journal.write(LOCKS, [event(1, sealed=True), event(2)])
        yield journal


def killed(path):
    """The files as kill -9 leaves them: with the write-ahead log not folded in."""
    return shutil.copytree(path.parent, path.parent.with_name("killed")) / path.name


def records_in(path):
    with closing(Journal(path)) as journal:
        return journal.records()


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def beside(path, suffix):
    return path.with_name(path.name + suffix)


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_records_and_events_outlive_a_kill(journal, path):
    assert journal.write({**MORE, "route:Н-Н1": None}, [event(3)])
    copy = killed(path)
    assert records_in(copy) == {**MORE, "sealed_actions": 1}
    assert read_events(copy, 10) == [event(1, sealed=True), event(2), event(3)]


def test_a_folded_journal_is_whole_without_the_files_beside_it(journal, path, tmp_path):
    copy = killed(path)
    fold(copy)
    assert records_in(shutil.copy(copy, tmp_path / "alone.sqlite")) == LOCKS


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut to its header": lambda path: os.truncate(path, 100),
    "cut in half": lambda path: os.truncate(path, path.stat().st_size // 2),
    "noise": lambda path: path.write_bytes(random.Random(1).randbytes(20_000)),
    "a folder": lambda path: (path.unlink(), path.mkdir()),
    "a lock changed": lambda path: path.write_bytes(path.read_bytes().replace(b'"1SP"', b'"2SP"')),
    "a lock gone": lambda path: sql(path, "DELETE FROM records WHERE key LIKE 'route:%'"),
    "all locks gone": lambda path: (sql(path, "DELETE FROM records"), sql(path, "UPDATE digest SET value = 0")),
    "a lock of another type": lambda path: sql(path, "UPDATE records SET value = x'00ff'"),
    "no digest": lambda path: sql(path, "DELETE FROM digest"),
    "no records": lambda path: sql(path, "DROP TABLE records"),
    "no events": lambda path: sql(path, "DROP TABLE events"),
    "no format": lambda path: sql(path, "PRAGMA user_version = 0"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_journal_is_lost_until_the_interlocking_has_written_what_it_locked(journal, path, damage):
    journal.close()
    DAMAGE[damage](path)
    assert records_in(path) is None
    with closing(Journal(path)) as second:
        assert second.write({}, [event(3)])
    with closing(Journal(path)) as third:
        assert third.records() is None
        assert third.write(MORE, [])
    assert records_in(path) == MORE


def test_a_damaged_journal_is_kept_as_it_was_found(journal, path):
    journal.close()
    DAMAGE["a lock changed"](path)
    found = path.read_bytes()
    records_in(path)
    (kept,) = path.parent.glob("journal.sqlite.unreadable-*[0-9]")
    assert kept.read_bytes() == found


@pytest.mark.parametrize("damage", ["deleted", "emptied", "cut in half", "noise"])
def test_losing_the_write_ahead_log_is_not_taken_for_an_earlier_journal(journal, path, damage):
    assert journal.write(MORE, [])
    copy = killed(path)
    DAMAGE[damage](beside(copy, "-wal"))
    assert records_in(copy) is None


def test_an_old_copy_put_back_is_not_believed(journal, path):
    journal.close()
    old = path.read_bytes()
    with closing(Journal(path)) as later:
        assert later.write(MORE, [])
    path.write_bytes(old)
    assert records_in(path) is None


def test_no_flipped_bit_changes_the_locks_unnoticed(journal, path, tmp_path):
    journal.close()
    sound, chance, outcomes = path.read_bytes(), random.Random(2), set()
    for index in chance.sample([index for index, byte in enumerate(sound) if byte], 60):
        damaged = tmp_path / f"{index}.sqlite"
        damaged.write_bytes(sound[:index] + bytes([sound[index] ^ 1 << chance.randrange(8)]) + sound[index + 1 :])
        try:
            records = records_in(damaged)
        except JournalError:
            continue
        assert records in (None, LOCKS), index
        outcomes.add(records is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize("suffix", ["", "-wal"])
@pytest.mark.parametrize("damage", ["deleted", "emptied", "cut in half"])
def test_a_journal_damaged_while_in_use_is_made_again_with_every_lock(journal, path, damage, suffix):
    DAMAGE[damage](beside(path, suffix))
    assert journal.write(MORE, [event(3)])
    assert records_in(killed(path)) == LOCKS | MORE


@pytest.mark.rule("R12")
def test_sealed_actions_outlive_the_deletion_of_a_journal_in_use(journal, path):
    path.unlink()
    assert journal.write({}, [event(3)])
    assert read_events(path, 10) == [event(1, sealed=True), event(3)]


def test_nothing_is_written_while_the_folder_is_gone(journal, path):
    shutil.rmtree(path.parent)
    assert not journal.write(MORE, [])
    path.parent.mkdir()
    assert journal.write({}, [])
    assert records_in(killed(path)) == LOCKS


def test_a_crash_while_a_replacement_is_being_made_forgets_no_lock(journal, path, monkeypatch):
    journal.close()
    path.unlink()

    def crash(*_):
        killed(path)
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(journal_module, "_store_rows", crash)
        Journal(path)
    assert records_in(path.parent.with_name("killed") / path.name) is None


def test_a_full_disk_refuses_the_whole_write_and_loses_nothing(journal, path):
    with full_disk():
        written = journal.write(MORE, [event(3)]), journal.append({}, opens=False)
    assert written == (False, False)
    assert records_in(killed(path)) == LOCKS
    assert journal.write(MORE, [event(3)])
    assert [found.number for found in read_events(path, 10)] == [1, 2, 3]


def test_attempts_to_replace_a_journal_on_a_full_disk_leave_no_pile_of_files(journal, path):
    path.unlink()
    with full_disk():
        written = [journal.write(MORE, []) for _ in range(20)]
    assert not any(written)
    assert len(list(path.parent.iterdir())) <= 4
    assert records_in(killed(path)) is None
    assert journal.write(MORE, [])
    assert journal.records() == LOCKS | MORE


def test_another_writer_makes_it_unwritable_and_a_reader_does_not(journal, path):
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM events").fetchone()
        assert journal.write({}, [event(3)])
        other.execute("COMMIT")
        other.execute("BEGIN IMMEDIATE")
        assert not journal.write(MORE, [])
    assert journal.records() == LOCKS
    assert journal.write(MORE, [])


def test_a_newer_format_is_refused_and_left_alone(journal, path):
    journal.close()
    sql(path, "PRAGMA user_version = 2")
    found = path.read_bytes()
    for use in (Journal, check_format, lambda path: read_events(path, 1)):
        with pytest.raises(JournalError, match=r"format 2.*upgrade"):
            use(path)
    assert path.read_bytes() == found


@pytest.mark.rule("R12")
@pytest.mark.parametrize("change", ["text = x'ff00'", "time = 'noon'", "time = 1e300", "level = 'loud'"])
def test_a_damaged_event_hides_no_other(journal, path, change):
    sql(path, f"UPDATE events SET {change} WHERE number = 2")
    assert [found.text for found in journal.events(10)] == ["event 1", "this event is damaged"]


@pytest.mark.rule("R12")
def test_an_event_never_takes_the_place_of_a_sealed_action(journal):
    assert journal.write({}, [event(1)])
    assert [(found.number, found.sealed) for found in journal.events(10)] == [(1, True), (2, False), (3, False)]


@pytest.mark.rule("R12")
def test_pruning_bounds_the_file_and_drops_no_lock_or_sealed_action(path):
    chance, sizes = random.Random(3), []
    for start in (1, 201, 401):
        with closing(Journal(path, kept_events=50, recording_bytes=50_000)) as journal:
            for number in range(start, start + 200):
                assert journal.write(LOCKS, [event(number, sealed=number % 150 == 1)])
                assert journal.append({"steps": chance.randbytes(300).hex()}, opens=journal.wants_checkpoint())
        sizes.append(path.stat().st_size)
    assert max(sizes) < 120_000
    assert records_in(path) == LOCKS
    assert [found.number for found in read_events(path, 999)] == [1, 151, 301, 451, *range(551, 601)]
    assert sql(path, "SELECT opens FROM recording ORDER BY position LIMIT 1") == [(1,)]
