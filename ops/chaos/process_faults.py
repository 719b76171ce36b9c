"""Faults of the processes in a virtual station, of their clocks, and of the interlocking's journal."""

from collections.abc import Callable
from functools import partial

from blockpost.ops.chaos.actions import JOURNAL_FAULTS
from blockpost.ops.chaos.virtual import VirtualStation
from blockpost.protocol.commands import Fault, RefusedError
from blockpost.protocol.frame import WRAP
from blockpost.services.links import PANEL

WRAP_S = WRAP / 1000
MAX_DRIFT = 0.01
_RESTART_S = 0.2
"""How long a supervisor takes over a process that is not being held down."""


class ProcessFaults:
    def __init__(self, virtual: VirtualStation) -> None:
        self._virtual = virtual
        self._endings: dict[tuple[str, str], Callable[[], None]] = {}
        """How each fault that stands is to be undone, by its process and what of it is affected."""

    def inject(self, fault: Fault) -> None:
        virtual, name = self._virtual, fault.target
        fault.until(virtual.now)
        if name not in virtual.clocks or name == PANEL:
            raise RefusedError(f"no process that the simulator can break is called {name[:80]!r}")
        if fault.fault in JOURNAL_FAULTS and name not in virtual.journals:
            raise RefusedError("only an interlocking has a journal")
        match fault.fault:
            case "none":
                for key in [key for key in self._endings if key[0] == name]:
                    self._endings.pop(key)()
            case "kill":
                self._kill(name, fault.for_s)
            case "freeze" if name in virtual.processes:
                virtual.freeze(name)
                self._lasts(name, "process", fault.for_s, partial(virtual.thaw, name))
            case "clock_offset" | "timestamp_wrap":
                self._reboot(fault)
            case "clock_drift":
                self._drift(fault)
            case _ if fault.fault in JOURNAL_FAULTS:
                self._break_journal(fault)

    def _kill(self, name: str, for_s: float | None) -> None:
        if name in self._virtual.processes:
            self._virtual.kill(name)
        self._lasts(name, "process", for_s or _RESTART_S, partial(self._virtual.start, name))

    def _reboot(self, fault: Fault) -> None:
        """A monotonic clock never steps while a process runs, but it starts anywhere after a reboot."""
        now, clock = self._virtual.now, self._virtual.clocks[fault.target]
        self._kill(fault.target, fault.for_s)
        if fault.fault == "clock_offset":
            clock.set(now, (clock.read(now) + (fault.amount or 3600.0)) % WRAP_S, clock.rate)
        else:
            clock.set(now, WRAP_S - (fault.for_s or _RESTART_S) - (fault.amount or 10.0), clock.rate)

    def _drift(self, fault: Fault) -> None:
        if abs(fault.amount or 0.0) > MAX_DRIFT:
            raise RefusedError(f"the 'amount' of clock_drift is a share, from -{MAX_DRIFT} to {MAX_DRIFT}")
        self._set_rate(fault.target, 1 + (fault.amount or 0.001))
        self._lasts(fault.target, "clock", fault.for_s, partial(self._set_rate, fault.target, 1.0))

    def _set_rate(self, name: str, rate: float) -> None:
        now, clock = self._virtual.now, self._virtual.clocks[name]
        clock.set(now, clock.read(now), rate)
        self._virtual.deliver(name, lambda _: None)  # Its deadline has moved.

    def _break_journal(self, fault: Fault) -> None:
        journal = self._virtual.journals[fault.target]
        if fault.fault == "journal_lost":
            journal.readable = False
            self._kill(fault.target, fault.for_s)
        elif fault.fault == "journal_unwritable":
            journal.writable = False
            self._lasts(fault.target, "disk", fault.for_s, partial(setattr, journal, "writable", True))
        else:
            journal.cut_power("before" if fault.fault == "crash_before_write" else "after", int(fault.amount or 1))
            self._virtual.on_power_cut = lambda name: self._kill(name, fault.for_s)
            self._lasts(fault.target, "power", None, partial(journal.cut_power, None))

    def _lasts(self, name: str, part: str, for_s: float | None, ending: Callable[[], None]) -> None:
        """A later fault of the same part takes the place of an earlier one."""
        self._endings[name, part] = ending

        def end() -> None:
            if self._endings.get((name, part)) is ending:
                self._endings.pop((name, part))()

        if for_s is not None:
            self._virtual.call_later(for_s, end)
