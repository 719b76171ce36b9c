"""The journal on disk: the interlocking's locks (L10), its events (R12) and its recording."""

import json
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

from blockpost.services.interlocking import journal_file
from blockpost.services.interlocking.aside import Aside
from blockpost.services.interlocking.journal_file import FORMAT, JournalError, check_format, fold, read_events
from blockpost.services.interlocking.store import Event

__all__ = ["FORMAT", "Journal", "JournalError", "check_format", "fold", "read_events"]

KEPT_EVENTS = 100_000
"""Older events are pruned, except sealed ones."""
RECORDING_BYTES = 32 * 1024 * 1024

_CHECKPOINTS = 32
"""The recording is pruned a checkpoint at a time, so this many keep each deletion short."""
_ROW_BYTES = 32
_BUSY_MS = 50
"""Another program that holds the file must never hold up the interlocking."""
_LOST = "lost"
"""A record that stands from the making of a replacement journal until its first write."""
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_SUFFIXES = ("", "-wal", "-shm")

Rows = dict[str, str]


class Journal:
    def __init__(self, path: Path, kept_events: int = KEPT_EVENTS, recording_bytes: int = RECORDING_BYTES) -> None:
        """A journal that cannot be read is set aside, whole, and a new one is begun."""
        self._path, self._kept_events, self._recording_bytes = path, kept_events, recording_bytes
        self._marker = _Marker(path.with_suffix(".begun"))
        self._db: sqlite3.Connection | None = None
        self._rows: Rows = {}
        self._generation = self._marker.read() or 0
        self._files: list[os.stat_result] = []
        self._since_opening = recording_bytes
        self._aside: Aside | None = None
        try:
            if self._marker.read() is None and not (path.exists() and path.stat().st_size):
                self._create(())
            else:
                self._open()
        except (sqlite3.Error, OSError, ValueError, TypeError):
            self._rows = {_LOST: "true"}
            self._replace()
        except JournalError:
            self.close()
            raise

    def records(self) -> Mapping[str, Any] | None:
        return None if _LOST in self._rows else {key: json.loads(value) for key, value in self._rows.items()}

    def events(self, limit: int) -> Sequence[Event]:
        try:
            return journal_file.latest_events(self._db, limit) if self._db else []
        except journal_file.SQLITE_ERRORS:
            return []

    def write(self, records: Mapping[str, Any], events: Sequence[Event]) -> bool:
        rows = {**self._rows, **{key: json.dumps(value) for key, value in records.items()}}
        rows = {key: value for key, value in rows.items() if value != "null" and not (records and key == _LOST)}
        changed = rows != self._rows

        def store(db: sqlite3.Connection) -> None:
            if changed:
                _store_rows(db, self._rows, rows, self._generation + 1)
            self._store_events(db, events)

        # Waiting for the disk is worth it for a lock or a sealed action, but not for every event.
        if not self._transact(store, durable=changed or any(event.sealed for event in events)):
            return False
        if changed:
            self._rows, self._generation = rows, self._generation + 1
            with suppress(OSError):
                self._marker.write(self._generation)
        return True

    def append(self, chunk: Mapping[str, Any], *, opens: bool) -> bool:
        return self._append(journal_file.pack(chunk), opens)

    def begin_checkpoint(self, make: Callable[[], Mapping[str, Any]]) -> None:
        with suppress(OSError):
            self._aside = Aside(lambda: journal_file.pack(make()))

    def end_checkpoint(self) -> bool | None:
        data = self._aside.result() if self._aside else b""
        if data is None:
            return None
        self._aside = None
        return bool(data) and self._append(data, opens=True)

    def _append(self, data: bytes, opens: bool) -> bool:
        if not self._transact(lambda db: self._store_chunk(db, data, opens), durable=False):
            return False
        self._since_opening = 0 if opens else self._since_opening + len(data) + _ROW_BYTES
        return True

    def wants_checkpoint(self) -> bool:
        return self._since_opening >= self._recording_bytes // _CHECKPOINTS

    def close(self) -> None:
        if self._db:
            with suppress(sqlite3.Error):
                self._db.close()
            self._db = None

    def _transact(self, store: Callable[[sqlite3.Connection], None], *, durable: bool) -> bool:
        if not self._still_in_place():
            self._replace()
        if (db := self._db) is None:
            return False
        try:
            db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with db:
                db.execute("BEGIN IMMEDIATE")
                store(db)
        except journal_file.SQLITE_ERRORS as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
                self._replace()
            return False
        return self._still_in_place()

    def _store_events(self, db: sqlite3.Connection, events: Sequence[Event]) -> None:
        """An event never takes the place of another, whatever its number."""
        (last,) = db.execute("SELECT coalesce(max(number), 0) FROM events").fetchone()
        for event in events:
            last = max(last + 1, event.number)
            db.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (last, *astuple(event)[1:]))
        db.execute("DELETE FROM events WHERE NOT sealed AND number <= ?", (last - self._kept_events,))

    def _store_chunk(self, db: sqlite3.Connection, data: bytes, opens: bool) -> None:
        """A chunk's position is the count of bytes up to its end. What is kept begins where a replay can."""
        (last,) = db.execute("SELECT coalesce(max(position), 0) FROM recording").fetchone()
        end = last + len(data) + _ROW_BYTES
        db.execute("INSERT INTO recording VALUES (?, ?, ?)", (end, opens, data))
        cut = end - self._recording_bytes
        if db.execute("SELECT 1 FROM recording WHERE position < ? LIMIT 1", (cut,)).fetchall():
            (kept,) = db.execute("SELECT min(position) FROM recording WHERE opens AND position >= ?", (cut,)).fetchone()
            db.execute("DELETE FROM recording WHERE position < ?", (kept or cut,))

    def _open(self) -> None:
        db = self._db = journal_file.connect(self._path, "rw")
        if journal_file.version_of(db, self._path) != FORMAT:
            raise ValueError("the journal has been emptied")
        rows = dict(db.execute("SELECT key, value FROM records"))
        ((digest, generation),) = db.execute("SELECT value, generation FROM digest").fetchall()
        if digest != _digest(rows, generation) or db.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
            raise ValueError("the journal is damaged")
        if generation < self._generation:
            raise ValueError("the journal has lost its latest writes")
        db.execute("SELECT 1 FROM events, recording LIMIT 1").fetchall()
        self._rows, self._generation = rows, generation
        self._take_up(db)

    def _create(self, events: Sequence[Event]) -> None:
        """In one transaction: a file that was sound but held no locks yet would be believed after a crash."""
        db = self._db = journal_file.connect(self._path, "rwc")
        with db:
            db.execute("BEGIN IMMEDIATE")
            for statement in journal_file.TABLES:
                db.execute(statement)
            _store_rows(db, {}, self._rows, self._generation)
            self._store_events(db, events)
        self._since_opening = self._recording_bytes
        self._take_up(db)

    def _take_up(self, db: sqlite3.Connection) -> None:
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("SELECT * FROM digest").fetchall()  # Makes the write-ahead log, so that it can be watched.
        db.execute(f"PRAGMA busy_timeout = {_BUSY_MS}")
        self._marker.write(self._generation)
        self._files = [self._sibling(suffix).stat() for suffix in _SUFFIXES]

    def _replace(self) -> None:
        """Begin a new file that holds the locks that are known, and the sealed actions that can still be read."""
        sealed: list[Event] = []
        with suppress(*journal_file.SQLITE_ERRORS, TypeError):
            sealed = journal_file.latest_events(self._db, -1, sealed_only=True) if self._db else []
        try:
            self._marker.write(self._generation)
            self._set_aside()
        except OSError:
            self.close()
            return
        try:
            self._create(sealed)
        except (sqlite3.Error, OSError):
            self.close()
            with suppress(OSError):  # Or each attempt would leave one more file to be set aside.
                for suffix in _SUFFIXES:
                    self._sibling(suffix).unlink(missing_ok=True)

    def _set_aside(self) -> None:
        stamp = time.time_ns()
        for suffix in _SUFFIXES:
            with suppress(FileNotFoundError):
                self._sibling(suffix).rename(self._sibling(f".unreadable-{stamp}{suffix}"))
        self.close()

    def _sibling(self, suffix: str) -> Path:
        path = self._path.resolve()
        return path.with_name(path.name + suffix)

    def _still_in_place(self) -> bool:
        """SQLite would go on writing happily to a file that has been deleted or cut short. It never shrinks one."""
        try:
            files = [self._sibling(suffix).stat() for suffix in _SUFFIXES]
        except OSError:
            return False
        pairs = zip(files, self._files, strict=False)
        if self._db is None or any(new.st_ino != old.st_ino or new.st_size < old.st_size for new, old in pairs):
            return False
        self._files = files
        return True


class _Marker:
    """A file beside the journal that says that there is one, and how many times its records have changed.

    SQLite takes a missing file for a new one, and a missing write-ahead log for an empty one.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> int | None:
        try:
            return int(self._path.read_bytes()[:18])
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            return 0

    def write(self, generation: int) -> None:
        """In place, and with no wait for the disk: it may fall behind the journal, but is never ahead."""
        with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
            file.write(b"%018d\n" % generation)


def _store_rows(db: sqlite3.Connection, before: Rows, rows: Rows, generation: int) -> None:
    db.executemany("DELETE FROM records WHERE key = ?", [(key,) for key in before.keys() - rows.keys()])
    db.executemany("REPLACE INTO records VALUES (?, ?)", [row for row in rows.items() if row not in before.items()])
    db.execute("UPDATE digest SET value = ?, generation = ?", (_digest(rows, generation), generation))


def _digest(rows: Rows, generation: int) -> int:
    """SQLite checks its own structure but not the values in it, and a lock must not vanish unnoticed."""
    return zlib.crc32(json.dumps([generation, rows], sort_keys=True).encode())
