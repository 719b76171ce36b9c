"""Long work on a snapshot of this process, done by a copy of it so that its links are served meanwhile."""

import gc
import os
import signal
import tempfile
from collections.abc import Callable
from typing import NoReturn

_GIVE_UP_S = 30.0
_NICENESS = 5


class Aside:
    def __init__(self, work: Callable[[], bytes]) -> None:
        """`work` sees everything as it is now. It must use no socket or file. Raises `OSError` if it cannot start."""
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._pid = os.fork() or self._work(work)

    def result(self) -> bytes | None:
        """None until it has ended, and then, once, what it made. That is empty if it failed."""
        ended, status = os.waitpid(self._pid, os.WNOHANG)
        if not ended:
            return None
        with self._output as output:
            output.seek(0)
            return b"" if status else output.read()

    def _work(self, work: Callable[[], bytes]) -> NoReturn:
        status = 1
        try:
            gc.disable()
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, _GIVE_UP_S)
            # It may outlive its parent, and must not keep the next one from its ports or its state folder.
            kept = self._output.fileno()
            os.closerange(0, kept)
            os.closerange(kept + 1, os.sysconf("SC_OPEN_MAX"))
            os.nice(_NICENESS)
            self._output.write(work())
            self._output.flush()
            status = 0
        finally:
            os._exit(status)
