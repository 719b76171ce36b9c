"""One log for all of a run's processes.

Actors write short records to a pipe and never wait, so a terminal that has stopped reading cannot stall a
link. A process of its own renders them.
"""

import json
import logging
import os
import select
import sys
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, Literal

from blockpost.services.actor import Note

_ECHO_S = 5.0


class LogPipe:
    def __init__(self, *, verbose: bool) -> None:
        self.reading, self.writing = os.pipe()
        os.set_blocking(self.writing, False)
        self._verbose = verbose
        self._dropped = 0

    def write(self, actor: str, note: Note) -> None:
        if note.level == "debug" and not self._verbose:
            return
        record = {**vars(note), "actor": actor, "time": time.time(), "dropped_before": self._dropped}
        while len(line := json.dumps(record).encode() + b"\n") > select.PIPE_BUF:  # Longer writes could interleave.
            longest = max(("text", "subject", "who", "actor"), key=lambda key: len(record[key] or ""))
            record[longest] = record[longest][: len(record[longest]) * 3 // 4]
        try:
            os.write(self.writing, line)
            self._dropped = 0
        except (BlockingIOError, BrokenPipeError):
            self._dropped += 1

    def render(self, log_format: Literal["text", "json"]) -> None:
        """Until every writer has gone."""
        import structlog  # Only this process needs it.

        os.close(self.writing)
        console = structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False, pad_event_to=0)
        renderer = structlog.processors.JSONRenderer() if log_format == "json" else console
        log = structlog.wrap_logger(structlog.PrintLogger(sys.stderr), [structlog.processors.add_log_level, renderer])
        with os.fdopen(self.reading, "rb") as records:
            for record in _without_echoes(map(json.loads, records)):
                moment = datetime.fromtimestamp(record.pop("time"), UTC)
                level, text = logging.getLevelNamesMapping()[record.pop("level").upper()], record.pop("text")
                if log_format == "json":
                    timestamp = moment.isoformat(timespec="milliseconds")
                else:
                    timestamp = moment.astimezone().strftime("%H:%M:%S.%f")[:-3]
                    text = printable(f"{record.pop('subject')}: {text}")
                    record.update(actor=None, sealed=None, who=record["who"] and printable(record["who"]))
                log.log(level, text, timestamp=timestamp, **{key: value for key, value in record.items() if value})


def _without_echoes(records: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Every process that uses the broker says the same of it at about the same moment."""
    said_at: dict[str, float] = {}
    for record in records:
        if record["subject"] == "broker":
            if record["time"] < said_at.get(record["text"], 0.0) + _ECHO_S:
                continue
            said_at[record["text"]] = record["time"]
        yield record


def printable(text: str) -> str:
    """Users' text must not be able to forge a line, or steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
