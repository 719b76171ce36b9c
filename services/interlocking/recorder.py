"""Keeps each of the core's inputs and decisions for `blockpost replay`. docs/journal.md gives the format.

A step is only put on a list when it is taken. It is encoded and written later, when no order is waiting.
"""

from contextlib import suppress
from typing import Any, NamedTuple

from blockpost.protocol.codec import as_data
from blockpost.protocol.commands import Reply
from blockpost.protocol.link import NEVER
from blockpost.services.actor import Note
from blockpost.services.interlocking import checkpoint, steps
from blockpost.services.interlocking.core import Input, Interlocking
from blockpost.services.interlocking.restart import Records
from blockpost.services.interlocking.store import Archive, PatientArchive
from blockpost.services.links import INTERLOCKING
from blockpost.topology.station import Station

MAX_WAITING_STEPS = 10_000
"""While the journal cannot be written. Beyond this the recording has a gap, which ends at a checkpoint."""
_GATHER_S = 0.1
_RETRY_S = 1.0
_RETRY_CHECKPOINT_S = 30.0
_STEPS_A_CHUNK = 200
_OBJECTS_IN_A_MOMENT = 300
"""The checkpoint of a larger station takes so long that links would be lost for it."""


class Origin(NamedTuple):
    """What a core is made from."""

    station: Station
    now: float
    records: Records | None
    seed: bytes


class Recorder:
    def __init__(self, core: Interlocking, origin: Origin, archive: Archive, epoch_offset_s: float) -> None:
        """`core` has had no input yet."""
        self.due_at = origin.now + _GATHER_S
        self._core, self._station, self._archive = core, origin.station, archive
        self._run = origin.seed.hex()
        self._heading = {"station": origin.station.text, "born_at": origin.now, "epoch_offset_s": epoch_offset_s}
        start = {"records": as_data(origin.records), "decided": steps.at_birth(core).written()}
        self._start: dict[str, Any] | None = start
        self._waiting: list[tuple[float, Input, steps.Decisions | Exception]] = []
        self._written = 0
        self._has_gap = False
        self._awaited: PatientArchive | None = None
        """While it makes a checkpoint, which the steps that are waiting must follow."""
        self._no_checkpoint_before = -NEVER

    def handle(self, now: float, event: Input) -> Reply | None:
        try:
            decisions = steps.decide(self._core, now, event)
        except Exception as error:
            # The process is about to end, and this is the input that its maintainer will want most.
            self._waiting.append((now, event, error))
            while self._waiting and self._write_steps():
                pass
            raise
        if len(self._waiting) >= MAX_WAITING_STEPS:
            self._written, self._waiting, self._has_gap = self._written + len(self._waiting), [], True
        self._waiting.append((now, event, decisions))
        self.due_at = min(self.due_at, now + _GATHER_S)
        return decisions.reply

    def write(self, now: float) -> None:
        """One short write at a time, so that the links are served in between."""
        if self._is_awaiting_checkpoint(now):
            self.due_at = now + _GATHER_S
        elif not self._write_steps():
            self.due_at = now + _RETRY_S
        elif self._waiting:
            self.due_at = now
        else:
            if now >= self._no_checkpoint_before and (self._has_gap or self._archive.wants_checkpoint()):
                self._write_checkpoint()
            self.due_at = now + _RETRY_S if self._awaited else NEVER

    def _write_steps(self) -> bool:
        if self._start and not self._append({**self._heading, "start": self._start}, step=0, opens=True):
            return False
        self._start = None
        taken = self._waiting[:_STEPS_A_CHUNK]
        written = [[now, steps.write_input(event), _outcome(decided)] for now, event, decided in taken]
        if written and not self._append({"steps": written}, step=self._written, opens=False):
            return False
        self._written += len(taken)
        del self._waiting[: len(taken)]
        return True

    def _write_checkpoint(self) -> None:
        if isinstance(self._archive, PatientArchive) and len(self._station.plan.objects) > _OBJECTS_IN_A_MOMENT:
            self._archive.begin_checkpoint(self._checkpoint)
            self._awaited, self._has_gap = self._archive, False
            return
        with suppress(checkpoint.CheckpointError):  # It is tried again after the next step.
            if self._archive.append(self._checkpoint(), opens=True):
                self._has_gap = False

    def _is_awaiting_checkpoint(self, now: float) -> bool:
        if self._awaited and (appended := self._awaited.end_checkpoint()) is not None:
            self._awaited = None
            if not appended:
                self._has_gap, self._no_checkpoint_before = True, now + _RETRY_CHECKPOINT_S
                text = "no checkpoint could be made, so the recording may not replay; check memory and disk space"
                self._core.ledger.notes.append(Note(INTERLOCKING, text, "warning"))
        return self._awaited is not None

    def _checkpoint(self) -> dict[str, Any]:
        state = checkpoint.take(self._core, self._station)
        return self._placed({**self._heading, "checkpoint": state}, self._written)

    def _append(self, chunk: dict[str, Any], *, step: int, opens: bool) -> bool:
        return self._archive.append(self._placed(chunk, step), opens=opens)

    def _placed(self, chunk: dict[str, Any], step: int) -> dict[str, Any]:
        return {"run": self._run, "after": step, **chunk}


def _outcome(decided: steps.Decisions | Exception) -> dict[str, Any]:
    return {"failed": repr(decided)} if isinstance(decided, Exception) else decided.written()
