"""Reruns a journal's recorded inputs through the interlocking's core, as far as the first differing decision."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from blockpost.ops.errors import UserError
from blockpost.services.interlocking import checkpoint, steps
from blockpost.services.interlocking.core import Interlocking
from blockpost.services.interlocking.journal_file import JournalError, read_recording
from blockpost.topology.load import station_from_text
from blockpost.topology.station import Station

Plain = Mapping[str, Any]
_MISSHAPEN = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


@dataclass
class Stretch:
    """Unbroken steps of one run of the interlocking. Times are in seconds since 1970."""

    run: int
    after_step: int
    """0 if it begins with the run, and otherwise the step at whose checkpoint it begins."""
    steps: int = 0
    first_time: float | None = None
    last_time: float | None = None


@dataclass(frozen=True)
class Change:
    what: str
    recorded: Any
    replayed: Any


@dataclass(frozen=True)
class Difference:
    run: int
    step: int
    """Step 0 is the start of the run."""
    time: float
    input: Plain
    changes: list[Change]


@dataclass
class Report:
    station: str = ""
    stretches: list[Stretch] = field(default_factory=list)
    skipped_steps: int = 0
    """Those that follow a gap in the recording, up to the next checkpoint."""
    failures: list[str] = field(default_factory=list)
    """Errors that ended a run, and that the replay met too."""
    difference: Difference | None = None

    @property
    def steps(self) -> int:
        return sum(stretch.steps for stretch in self.stretches)


def replay(journal: Path, edited: Station | None = None) -> Report:
    replayer = _Replayer(journal, edited)
    report = replayer.report
    try:
        for chunk in read_recording(journal):
            replayer.take(chunk)
            if report.difference:
                break
    except JournalError as error:
        so_far = f"; the {report.steps} steps before that are the same" if report.steps else ""
        raise UserError(f"{error}{so_far}") from None
    except checkpoint.CheckpointError as error:
        raise UserError(f"the checkpoint in {journal} cannot be taken up: {error}") from None
    except _MISSHAPEN as error:
        raise UserError(f"{journal} holds a recording that this Blockpost cannot read ({error!r:.200})") from None
    if not report.stretches:
        raise UserError(f"{journal} holds no recording to replay")
    return report


class _Replayer:
    def __init__(self, journal: Path, edited: Station | None) -> None:
        self.report = Report()
        self._edited = edited
        self._load = cache(lambda text: station_from_text(text, f"{journal} (its station file)"))
        self._runs: dict[str, int] = {}
        self._core: Interlocking | None = None
        self._reached: tuple[str, int] | None = None
        self._epoch_offset_s = 0.0

    def take(self, chunk: Plain) -> None:
        place = chunk["run"], chunk["after"]
        if "start" in chunk or ("checkpoint" in chunk and place != self._reached):
            self._open(chunk)
        elif place != self._reached:
            self.report.skipped_steps += len(chunk["steps"])
        else:
            for now, written, recorded in chunk.get("steps", ()):
                if not self.report.difference:
                    self._step(now, written, recorded)
            self._reached = chunk["run"], chunk["after"] + len(chunk.get("steps", ()))

    def _open(self, chunk: Plain) -> None:
        recorded = self._load(chunk["station"])
        station = _in_place_of(recorded, self._edited) if self._edited else recorded
        run = self._runs.setdefault(chunk["run"], len(self._runs) + 1)
        self._reached, self._epoch_offset_s = (chunk["run"], chunk["after"]), chunk["epoch_offset_s"]
        self.report.station = station.plan.name
        self.report.stretches.append(Stretch(run, chunk["after"]))
        if "start" in chunk:
            self._core = _newborn(station, chunk, chunk["start"]["records"])
            decided = steps.at_birth(self._core).written()
            self._compare(chunk["born_at"], {"is": "Start"}, chunk["start"]["decided"], decided)
            return
        state = chunk["checkpoint"]
        if self._edited:
            both = recorded, station
            state = checkpoint.carry_over(state, *(checkpoint.take(_newborn(s, chunk, {}), s) for s in both))
        self._core = checkpoint.restore(state, station)

    def _step(self, now: float, written: Plain, recorded: Plain) -> None:
        assert self._core is not None
        event, ledger = steps.read_input(written), self._core.ledger
        ledger.orders.clear()
        ledger.notes.clear()
        try:
            decided = steps.decide(self._core, now, event).written()
        except Exception as error:  # As when an edited station lacks an object that the recording hears from.
            decided = {"failed": repr(error)}
        self.report.stretches[-1].steps += 1
        self._compare(now, written, recorded, decided)
        if "failed" in decided and not self.report.difference:
            self.report.failures.append(decided["failed"])

    def _compare(self, now: float, written: Plain, recorded: Plain, decided: Plain) -> None:
        stretch, time = self.report.stretches[-1], round(now + self._epoch_offset_s, 3)
        stretch.first_time, stretch.last_time = stretch.first_time or time, time
        if decided != recorded:
            changes = list(_changes(now, recorded, decided))
            self.report.difference = Difference(stretch.run, stretch.after_step + stretch.steps, time, written, changes)


def _in_place_of(recorded: Station, edited: Station) -> Station:
    part = recorded.plan.part
    if part and part.name not in edited.parts:
        raise UserError(f"the journal is that of station {part.name} of a line; give --station a line file that has it")
    if edited.parts and not part:
        raise UserError("the journal is that of a lone station; give --station a station file, and not a line file")
    return edited.parts[part.name] if part else edited


def _newborn(station: Station, chunk: Plain, records: Plain | None) -> Interlocking:
    return Interlocking(station, chunk["born_at"], records, bytes.fromhex(chunk["run"]))


def _changes(now: float, recorded: Plain, decided: Plain) -> Iterator[Change]:
    before, after = dict(_singly(now, recorded)), dict(_singly(now, decided))
    for what in before | after:
        if (what in before, before.get(what)) != (what in after, after.get(what)):
            yield Change(what, before.get(what), after.get(what))


def _singly(now: float, decisions: Plain) -> Iterator[tuple[str, Any]]:
    for kind, value in decisions.items():
        if kind == "orders":
            yield from ((f"order to {name}", order) for name, order in value.items())
        elif kind == "unsaved":
            yield from ((f"record {key}", "deleted" if record is None else record) for key, record in value.items())
        elif kind == "notes":
            yield from ((f"note {number}", note) for number, note in enumerate(value, 1))
        elif kind == "wake_at":
            yield "next timer, in seconds", round(value - now, 9)
        else:
            yield kind, value
