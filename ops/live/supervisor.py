"""Forks each process, restarts those that die or hang, and takes them all with it when it ends.

It has no thread and no event loop, so that it is always safe to fork, and its children share its memory.
"""

import ctypes
import mmap
import os
import select
import signal
import sys
import time
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

from blockpost.protocol.commands import Fault
from blockpost.protocol.link import NEVER
from blockpost.services.actor import Note

FIRST_BACK_OFF_S = 0.25
LONGEST_BACK_OFF_S = 10.0
STEADY_AFTER_S = 10.0
"""A process that has lived this long starts its back-off again."""
HUNG_AFTER_S = 10.0
_LOADING_S = 50.0
"""A new process has this much longer, to load its libraries on a small or busy computer."""
_LOOK_EVERY_S = 0.5
_PR_SET_PDEATHSIG = 1
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_RELOAD = signal.SIGUSR1

Main = Callable[[Callable[[], None]], None]
"""A process's work. It is given a function to call at least every few seconds, to show that it is not hung.

It starts with the reload signal blocked, so that none is lost before it is ready for one.
"""


@dataclass
class Child:
    name: str
    main: Main
    watched: bool = True
    pid: int | None = None
    started_at: float = 0.0
    restart_at: float = 0.0
    back_off_s: float = 0.0
    silent_s: float = 0.0
    thaw_at: float | None = None
    """Set while it is frozen on purpose."""
    stay_dead_until: float = 0.0
    pulse: mmap.mmap = field(default_factory=lambda: mmap.mmap(-1, 1))


class Supervisor:
    def __init__(self, log: Callable[[Note], None]) -> None:
        self.children: list[Child] = []
        self.readers: dict[int, Callable[[], object]] = {}
        """Called when their descriptors can be read."""
        self._log = log
        self._stopping = self._reloading = False
        self._libc = ctypes.CDLL(None) if sys.platform == "linux" else None

    def run(self, started: Callable[[], None], each_round: Callable[[], None], reload: Callable[[], None]) -> None:
        """Returns on SIGINT, SIGTERM or SIGHUP, with the children still running."""
        woken, waking = os.pipe()
        os.set_blocking(waking, False)
        signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        for number in (*_STOP_SIGNALS, _RELOAD):
            signal.signal(number, self._take_signal)
        self.readers[woken] = partial(os.read, woken, 4096)
        self._start_and_thaw()
        started()
        looked_at = time.monotonic()
        while not self._stopping:
            if self._reloading:
                self._reloading = False
                reload()
            each_round()
            self._reap()
            self._start_and_thaw()
            timeout_s = min(_LOOK_EVERY_S, min(map(_next_due, self.children)) - time.monotonic())
            for descriptor in select.select(list(self.readers), [], [], max(0.0, timeout_s))[0]:
                self.readers[descriptor]()
            # If we were stopped too, as by Ctrl-Z, the children's silence in that time means nothing.
            elapsed_s, looked_at = min(time.monotonic() - looked_at, 2 * _LOOK_EVERY_S), time.monotonic()
            self._kill_the_hung(elapsed_s)

    def inject(self, fault: Fault, names: Collection[str]) -> None:
        for child in self.children:
            if child.name in names:
                self._hit(child, fault)

    def remove(self, names: Collection[str]) -> None:
        self.end([child for child in self.children if child.name in names])
        self.children = [child for child in self.children if child.name not in names]

    def pass_on_reload(self) -> None:
        for child in self.children:
            if child.pid:
                os.kill(child.pid, _RELOAD)

    def _hit(self, child: Child, fault: Fault) -> None:
        """A killed process is restarted, after `for_s` if that is given. A frozen one is thawed then, or after 10 s."""
        now = time.monotonic()
        if fault.fault == "none":
            child.stay_dead_until, child.thaw_at = 0.0, child.thaw_at and now
            return
        self._log(Note(child.name, f"fault injected: {fault.fault}"))
        if fault.fault == "kill":
            child.stay_dead_until = now + (fault.for_s or 0.0)
        elif child.pid:
            child.thaw_at = now + fault.for_s if fault.for_s else now + HUNG_AFTER_S
        if child.pid:
            os.kill(child.pid, signal.SIGKILL if fault.fault == "kill" else signal.SIGSTOP)

    def warn(self, children: list[Child]) -> None:
        """Most end at once. One that works a real device first drops its outputs."""
        for child in children:
            if child.pid:
                os.kill(child.pid, signal.SIGTERM)

    def end(self, children: list[Child], grace_s: float = 0.0) -> None:
        """Any actor may die at any instant, so none needs to be asked."""
        give_up_at = time.monotonic() + grace_s
        living = {child.pid for child in children if child.pid}
        while living and time.monotonic() < give_up_at:
            time.sleep(0.01)
            living = {pid for pid in living if not os.waitpid(pid, os.WNOHANG)[0]}
        for pid in living:
            os.kill(pid, signal.SIGKILL)
        for pid in living:
            os.waitpid(pid, 0)
        for child in children:
            child.pid = None

    def _take_signal(self, number: int, _: object) -> None:
        self._reloading |= number == _RELOAD
        self._stopping |= number != _RELOAD

    def _start_and_thaw(self) -> None:
        for child in self.children:
            if self._stopping or time.monotonic() < _next_due(child):
                continue
            if child.pid is None:
                self._start(child)
            else:
                child.thaw_at = None
                os.kill(child.pid, signal.SIGCONT)

    def _start(self, child: Child) -> None:
        parent = os.getpid()
        child.pulse[0] = 0
        child.started_at, child.silent_s, child.thaw_at = time.monotonic(), -_LOADING_S, None
        # A signal that reached the child before it had its own handlers would be taken for ours.
        signal.pthread_sigmask(signal.SIG_BLOCK, (*_STOP_SIGNALS, _RELOAD))
        try:
            child.pid = os.fork() or self._be_child(child, parent)
        except OSError as error:
            self._back_off(child, f"cannot be started ({error.strerror})")
        signal.pthread_sigmask(signal.SIG_UNBLOCK, (*_STOP_SIGNALS, _RELOAD))

    def _be_child(self, child: Child, parent: int) -> NoReturn:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; we stop it in order.
            for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD):
                signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
            if self._libc:
                self._libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # This reaches even a stopped process.
            if os.getppid() == parent:
                child.main(partial(self._pulse, child, parent))
            status = 0
        except BaseException as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            self._log(Note(child.name, f"failed at {where.filename}:{where.lineno}: {error!r}", "error"))
        finally:
            os._exit(status)

    def _pulse(self, child: Child, parent: int) -> None:
        child.pulse[0] = 1
        if not self._libc and os.getppid() != parent:  # Where the kernel cannot do it.
            os._exit(1)

    def _reap(self) -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                code = os.waitstatus_to_exitcode(ended[1])
                how = f"ended with status {code}" if code >= 0 else f"ended: {signal.strsignal(-code)}"
                for child in self.children:
                    if child.pid == ended[0]:
                        self._back_off(child, f"process {child.pid} {how}")

    def _back_off(self, child: Child, what: str) -> None:
        steady = time.monotonic() - child.started_at >= STEADY_AFTER_S
        child.back_off_s = min(LONGEST_BACK_OFF_S, max(FIRST_BACK_OFF_S, 0 if steady else 2 * child.back_off_s))
        child.pid, child.restart_at = None, time.monotonic() + child.back_off_s
        self._log(Note(child.name, f"{what}; restarting in {_next_due(child) - time.monotonic():.2f} s", "warning"))

    def _kill_the_hung(self, elapsed_s: float) -> None:
        for child in self.children:
            excused = not child.watched or child.thaw_at is not None
            child.silent_s = 0.0 if child.pulse[0] or excused else child.silent_s + elapsed_s
            child.pulse[0] = 0
            if child.pid and child.silent_s >= HUNG_AFTER_S:
                self._log(Note(child.name, f"has done nothing for {HUNG_AFTER_S:g} s", "warning"))
                os.kill(child.pid, signal.SIGKILL)
                child.silent_s = 0.0


def _next_due(child: Child) -> float:
    if child.pid is None:
        return max(child.restart_at, child.stay_dead_until)
    return child.thaw_at or NEVER
