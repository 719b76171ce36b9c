"""The journal on disk: an SQLite file with the interlocking's locks and its events (L10, R12)."""

import json
import sqlite3
import time
import zlib
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

from blockpost.services.interlocking.store import Event

FORMAT = 1
KEPT_EVENTS = 100_000
"""Older events are pruned, except sealed ones."""

_SCHEMA = f"""
BEGIN;
CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE digest (value INTEGER NOT NULL);
CREATE TABLE events (
    number INTEGER PRIMARY KEY, time REAL NOT NULL, subject TEXT NOT NULL, text TEXT NOT NULL,
    level TEXT NOT NULL, rule TEXT, who TEXT, sealed INTEGER NOT NULL
);
INSERT INTO digest VALUES (0);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_LOST = "lost"
"""A record that stands from the making of a replacement journal until its first write."""


class JournalError(Exception):
    pass


class Journal:
    def __init__(self, path: Path) -> None:
        """A journal that cannot be read is set aside, whole, and a new one is begun."""
        self._path = path
        self._marker = path.with_suffix(".begun")
        self._db: sqlite3.Connection | None = None
        self._rows: dict[str, str] = {}
        self._lost = False
        self._inode = -1
        try:
            self._open(expected=self._marker.exists())
        except (sqlite3.Error, OSError, ValueError):
            self._lost = True
            self._reopen()

    def records(self) -> Mapping[str, Any] | None:
        if self._lost or _LOST in self._rows:
            return None
        return {key: json.loads(value) for key, value in self._rows.items()}

    def events(self, limit: int) -> Sequence[Event]:
        try:
            return _latest_events(self._db, limit) if self._db else []
        except sqlite3.Error:
            return []

    def write(self, records: Mapping[str, Any], events: Sequence[Event]) -> bool:
        if not self._still_in_place():
            self._reopen()
        if self._db is None:
            return False
        rows = {**self._rows, **{key: json.dumps(value) for key, value in records.items()}}
        rows = {key: value for key, value in rows.items() if value != "null" and not (records and key == _LOST)}
        try:
            self._store(self._db, rows, events)
        except sqlite3.Error:
            return False
        self._rows = rows
        return True

    def close(self) -> None:
        if self._db:
            with suppress(sqlite3.Error):
                self._db.close()
            self._db = None

    def _store(self, db: sqlite3.Connection, rows: Mapping[str, str], events: Sequence[Event]) -> None:
        # Waiting for the disk is worth it for a lock or a sealed action, but not for every event.
        db.execute(f"PRAGMA synchronous = {'NORMAL' if rows == self._rows else 'FULL'}")
        with db:
            db.execute("BEGIN IMMEDIATE")
            db.executemany("DELETE FROM records WHERE key = ?", [(key,) for key in self._rows.keys() - rows.keys()])
            db.executemany("REPLACE INTO records VALUES (?, ?)", rows.items() - self._rows.items())
            db.execute("UPDATE digest SET value = ?", (_digest(rows),))
            db.executemany("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, events))
            if any(event.number % 1000 == 0 for event in events):
                db.execute("DELETE FROM events WHERE NOT sealed AND number <= ?", (events[-1].number - KEPT_EVENTS,))

    def _open(self, *, expected: bool) -> None:
        if expected and not (self._path.exists() and self._path.stat().st_size):
            raise ValueError("the journal has been deleted or emptied")
        # A reader that holds the file must never hold up the interlocking.
        db = self._db = sqlite3.connect(self._path, timeout=0.05, isolation_level=None)
        version = _version(db, self._path)
        if version == 0 and not expected:
            db.executescript(_SCHEMA)
        rows = dict(db.execute("SELECT key, value FROM records"))
        intact = db.execute("PRAGMA quick_check").fetchall() == [("ok",)]
        if not intact or db.execute("SELECT value FROM digest").fetchall() != [(_digest(rows),)]:
            raise ValueError("the journal is damaged")
        db.execute("PRAGMA journal_mode = WAL")
        self._marker.touch()
        self._rows, self._inode = rows, self._path.stat().st_ino

    def _reopen(self) -> None:
        """Begin a new file that holds what the old one is known to have held."""
        rows = self._rows if not self._lost or self._rows else {_LOST: "true"}
        try:
            self._set_aside()
            self._marker.touch()
            self._open(expected=False)
            assert self._db is not None
            self._store(self._db, rows, ())
        except (sqlite3.Error, OSError, ValueError):
            self.close()
        self._rows = rows

    def _set_aside(self) -> None:
        kept = f"{self._path.name}.unreadable-{time.time_ns()}"
        for suffix in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                self._path.with_name(self._path.name + suffix).rename(self._path.with_name(kept + suffix))
        self.close()

    def _still_in_place(self) -> bool:
        """SQLite would go on writing happily to a file that has been deleted."""
        try:
            return self._db is not None and self._path.stat().st_ino == self._inode
        except OSError:
            return False


def check_format(path: Path) -> None:
    """Raises `JournalError` for a journal from a later Blockpost. Damage is left for `Journal` to handle."""
    if path.exists():
        with suppress(sqlite3.Error), closing(_read_only(path)) as db:
            _version(db, path)


def read_events(path: Path, limit: int) -> list[Event]:
    try:
        with closing(_read_only(path)) as db:
            _version(db, path)
            return _latest_events(db, limit)
    except sqlite3.Error as error:
        raise JournalError(f"{path} cannot be read: {error}") from None


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise JournalError(f"{path} is in format {version}, and this Blockpost reads up to {FORMAT}; upgrade it")
    return version


def _latest_events(db: sqlite3.Connection, limit: int) -> list[Event]:
    rows = db.execute("SELECT * FROM events ORDER BY number DESC LIMIT ?", (limit,)).fetchall()
    return [replace(Event(*row), sealed=bool(row[-1])) for row in reversed(rows)]


def _digest(rows: Mapping[str, str]) -> int:
    """SQLite checks its own structure but not the values in it, and a lock must not vanish unnoticed."""
    return zlib.crc32(json.dumps(rows, sort_keys=True).encode()) if rows else 0
