"""The journal's SQLite file: its tables, and reading it from outside the interlocking."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, get_args

from blockpost.services.actor import Level
from blockpost.services.interlocking.store import Event

FORMAT = 1
TABLES = (
    "CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE digest (value INTEGER NOT NULL, generation INTEGER NOT NULL)",
    """CREATE TABLE events (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, subject TEXT NOT NULL, text TEXT NOT NULL,
        level TEXT NOT NULL, rule TEXT, who TEXT, sealed INTEGER NOT NULL
    )""",
    "CREATE TABLE recording (position INTEGER PRIMARY KEY, opens INTEGER NOT NULL, chunk BLOB NOT NULL)",
    "INSERT INTO digest VALUES (0, 0)",
    f"PRAGMA user_version = {FORMAT}",
)
SQLITE_ERRORS = (sqlite3.Error, UnicodeDecodeError)
"""The second comes when the message about a damaged table quotes its bytes."""
_MAX_CHUNK_BYTES = 64 * 1024 * 1024
_LAST_TIME = 2**37
"""Beyond the calendar's end, a time can only be damage."""


class JournalError(Exception):
    pass


def connect(path: Path, mode: str) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.resolve().as_uri()}?mode={mode}", uri=True, isolation_level=None)
    db.text_factory = lambda data: data.decode(errors="replace")
    return db


def version_of(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise JournalError(f"{path} is in format {version}, and this Blockpost reads up to {FORMAT}; upgrade it")
    return version


def check_format(path: Path) -> None:
    """Raises `JournalError` for a journal from a later Blockpost. Damage is left for `Journal` to handle."""
    if path.exists():
        with suppress(*SQLITE_ERRORS), closing(connect(path, "ro")) as db:
            version_of(db, path)


def fold(path: Path) -> None:
    """Move the write-ahead log into the journal, so that a stopped station's journal is one file."""
    with suppress(*SQLITE_ERRORS), closing(connect(path, "rw")) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def read_events(path: Path, limit: int) -> list[Event]:
    with _reading(path) as db:
        return latest_events(db, limit)


def latest_events(db: sqlite3.Connection, limit: int, *, sealed_only: bool = False) -> list[Event]:
    """One damaged event does not hide the others."""
    rows = db.execute("SELECT * FROM events WHERE sealed >= ? ORDER BY number DESC LIMIT ?", (sealed_only, limit))
    return [_event(*row) for row in reversed(rows.fetchall())]


def _event(number: int, time: Any, subject: Any, text: Any, level: Any, rule: Any, who: Any, sealed: Any) -> Event:
    texts = all(isinstance(value, str) for value in (subject, text, rule or "", who or ""))
    if texts and isinstance(time, float) and 0 <= time < _LAST_TIME and level in get_args(Level):
        return Event(number, time, subject, text, level, rule or None, who or None, bool(sealed))
    return Event(number, 0.0, "journal", "this event is damaged", "error", None, None, bool(sealed))


def read_recording(path: Path) -> Iterator[dict[str, Any]]:
    """The chunks that are there now, oldest first. Each read is short, so a running station can go on pruning."""
    with _reading(path) as db:
        position, (last,) = -1, db.execute("SELECT max(position) FROM recording").fetchone()
        query = "SELECT position, chunk FROM recording WHERE position > ? AND position <= ? ORDER BY position LIMIT 256"
        while rows := db.execute(query, (position, last)).fetchall():
            for position, data in rows:
                yield _unpack(data, f"{path} is damaged at position {position} of its recording")


def pack(chunk: Any) -> bytes:
    return zlib.compress(json.dumps(chunk, separators=(",", ":")).encode(), 1)


def _unpack(data: Any, complaint: str) -> dict[str, Any]:
    with suppress(zlib.error, ValueError, TypeError, RecursionError):
        inflater = zlib.decompressobj()
        chunk = json.loads(inflater.decompress(data, _MAX_CHUNK_BYTES))
        if inflater.eof and isinstance(chunk, dict):
            return chunk
    raise JournalError(complaint)


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    if not path.is_file():
        raise JournalError(f"{path} cannot be read: there is no such file")
    try:
        with closing(connect(path, "ro")) as db:
            if version_of(db, path) < 1:
                raise JournalError(f"{path} is empty, or is not a Blockpost journal")
            yield db
    except SQLITE_ERRORS as error:
        raise JournalError(f"{path} cannot be read: {error}") from None
