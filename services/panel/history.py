"""Searches the whole journal. The panel's link to the interlocking carries only the latest events."""

import heapq
import json
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

from blockpost.services.interlocking.journal_file import SQLITE_ERRORS, connect

Kind = Literal["all", "warnings", "sealed"]

_KINDS: Mapping[Kind, str] = {"all": "TRUE", "warnings": "level != 'info'", "sealed": "sealed"}
_TEXTS = ("subject", "text", "level", "rule", "who")
_COLUMNS = ", ".join(f"CAST({name} AS TEXT)" for name in _TEXTS)
_UNDAMAGED = "time BETWEEN 0 AND 1e11"
_HAS_WORD = "(printf('%s %s %s %s', subject, text, rule, who) GLOB ? OR subject IN (SELECT value FROM json_each(?)))"


def search_all(
    journals: Mapping[str, Path], labels: Mapping[str, str], query: str, kind: Kind, limit: int
) -> tuple[list[dict[str, Any]], int]:
    """`journals` are by the prefix that their subjects are to have. Also says how many could be read."""
    found = {prefix: search(journal, labels, query, kind, limit) for prefix, journal in journals.items()}
    return merged(found)[-limit:], sum(events is not None for events in found.values())


def merged(journals: Mapping[str, list[dict[str, Any]] | None]) -> list[dict[str, Any]]:
    """Several stations' events by time, each journal's in its own order, named as the dispatcher names them."""
    named = [
        [{**event, "subject": prefix + (event["subject"] or "").removeprefix(prefix)} for event in events or ()]
        for prefix, events in journals.items()
    ]
    return list(heapq.merge(*named, key=lambda event: event["time"]))


def search(journal: Path, labels: Mapping[str, str], query: str, kind: Kind, limit: int) -> list[dict[str, Any]] | None:
    """The latest events that have every word, oldest first; None if the journal cannot be read.

    SQLite does all the matching, so in a thread this leaves the interpreter to the panel's links.
    """
    conditions, values = [_UNDAMAGED, _KINDS[kind]], []
    for word in query.lower().split():
        conditions.append(_HAS_WORD)
        values += [_in_either_case(word), json.dumps([name for name, label in labels.items() if word in label.lower()])]
    where = " AND ".join(conditions)
    select = f"SELECT number, time, sealed, {_COLUMNS} FROM events WHERE {where} ORDER BY number DESC LIMIT ?"
    try:
        with closing(connect(journal, "ro")) as db:
            rows = db.execute(select, (*values, limit)).fetchall()
    except SQLITE_ERRORS:
        return None
    return [
        {"number": number, "time": time, "sealed": bool(sealed), **dict(zip(_TEXTS, texts, strict=True))}
        for number, time, sealed, *texts in reversed(rows)
    ]


def _in_either_case(word: str) -> str:
    """A pattern for GLOB, because LIKE knows the cases of Latin letters only."""
    return "*" + "".join(f"[{c}{c.upper()}]" if c in "*?[" or c != c.upper() else c for c in word) + "*"
