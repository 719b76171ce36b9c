"""Starts `blockpost run` as a user would, and sees that none of its processes outlives us."""

import os
import select
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from blockpost.ops.chaos.backend import BackendError

LOG_FILE = "station.log"
_READY_WITHIN_S = 120.0
_ENDS_WITHIN_S = 10.0
_BLOCKPOST = (sys.executable, "-P", "-c", "from blockpost.ops.cli.main import main; main()")
_TETHER = ("/bin/sh", "-c", "read -r _; kill -s KILL 0")
"""When its input closes, as it does even if we are killed, it kills its own process group, frozen members included."""

Process = subprocess.Popen[bytes]


@contextmanager
def launched(arguments: Sequence[str], folder: Path, check: Callable[[], None]) -> Iterator[Process]:
    """Yields the supervisor once the station is ready. `check` is called meanwhile, and may raise to give up."""
    command = [*_BLOCKPOST, "run", "--simulate", "--port", "0", "--state", str(folder), *arguments]
    # A token that is meant for some other station stays out of this one's folder.
    environment = {key: value for key, value in os.environ.items() if not _is_token(key)}
    with (folder / LOG_FILE).open("ab") as log, _tethered(command, environment, log) as supervisor:
        _await_ready(supervisor, folder / LOG_FILE, check)
        yield supervisor


def _is_token(variable: str) -> bool:
    return variable.startswith("BLOCKPOST_") and variable.endswith("_TOKEN")


@contextmanager
def _tethered(command: Sequence[str], environment: dict[str, str], log: IO[bytes]) -> Iterator[Process]:
    """The group is a new one, so it holds only what we start, and Ctrl-C comes to us alone."""
    with (
        subprocess.Popen(_TETHER, stdin=subprocess.PIPE, stdout=log, stderr=log, process_group=0) as tether,
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            process_group=tether.pid,
        ) as supervisor,
    ):
        try:
            yield supervisor
        finally:
            supervisor.terminate()
            with suppress(subprocess.TimeoutExpired):
                supervisor.wait(_ENDS_WITHIN_S)
            tether.communicate()
            supervisor.kill()


def _await_ready(supervisor: Process, log: Path, check: Callable[[], None]) -> None:
    assert supervisor.stdout is not None
    give_up_at = time.monotonic() + _READY_WITHIN_S
    while not select.select([supervisor.stdout], [], [], 0.1)[0]:
        check()
        if time.monotonic() > give_up_at:
            raise BackendError(f"the station was not ready after {_READY_WITHIN_S:g} s: {_last_words(log)}")
    if not supervisor.stdout.readline().startswith(b"ready "):
        raise BackendError(f"the station did not start: {_last_words(log)}")


def complaints_in(text: str) -> list[str]:
    return [line for line in text.splitlines() if "[error" in line or "[warning" in line]


def _last_words(log: Path) -> str:
    """Its latest complaint, or else its last line."""
    text = log.read_text(errors="replace").strip() or "it said nothing"
    return (complaints_in(text) or text.splitlines())[-1].removeprefix("blockpost: ")
