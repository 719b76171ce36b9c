"""The state folder: a station's journal and secret, and the address of the run that is using them."""

import fcntl
import json
import os
import re
import secrets
import shutil
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blockpost.ops.errors import UserError
from blockpost.ops.files import write_whole
from blockpost.protocol.keys import SECRET_BYTES

_KEPT_RUNS = 10
_LOCK_WAIT_S = 1.5
"""The processes of a run that has just been killed take a moment to go."""


@dataclass(frozen=True)
class StateFolder:
    path: Path

    @property
    def journal(self) -> Path:
        return self.path / "journal.sqlite"

    def journal_of(self, centre: str) -> Path:
        """Each station of a line has a folder of its own."""
        station, slash, _ = centre.partition("/")
        return self.path / "stations" / station / self.journal.name if slash else self.journal

    def station_journals(self) -> dict[str, Path]:
        """Those of a line, by station."""
        return {path.parent.name: path for path in sorted(self.path.glob(f"stations/*/{self.journal.name}"))}

    def kept_by(self, actor: str) -> Path:
        return self.path / f"{actor}.json"

    def lock(self) -> int:
        """L10: one folder admits one interlocking. The lock lasts while any process holds the descriptor."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(self.path / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        give_up_at = time.monotonic() + _LOCK_WAIT_S
        while not _try_lock(descriptor, fcntl.LOCK_EX):
            if time.monotonic() > give_up_at:
                os.close(descriptor)
                raise UserError(f"the state folder {self.path} is in use by another run; stop it, or use --state")
            time.sleep(0.05)
        return descriptor

    def is_running(self) -> bool:
        try:
            with (self.path / "lock").open() as file:
                return not _try_lock(file.fileno(), fcntl.LOCK_SH)
        except OSError:
            return False

    def secret(self) -> bytes:
        path = self.path / "secret"
        if not path.exists():
            write_whole(path, secrets.token_hex(SECRET_BYTES).encode(), mode=0o600)
        text = path.read_bytes().strip()
        if not re.fullmatch(rb"[0-9a-fA-F]{%d}" % (2 * SECRET_BYTES), text):
            raise UserError(f"{path} is damaged; restore it, or delete it to make new keys")
        return bytes.fromhex(text.decode())

    def announce(self, run: dict[str, Any]) -> None:
        write_whole(self.path / "run.json", json.dumps(run, indent=2).encode(), mode=0o600)

    def announcement(self) -> dict[str, Any]:
        try:
            run: dict[str, Any] = json.loads((self.path / "run.json").read_bytes())
        except (OSError, ValueError):
            raise UserError(f"the station in {self.path} is still starting") from None
        return run


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _home() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "blockpost"


def default_folders() -> list[StateFolder]:
    """Those of runs that were given no folder, oldest first."""
    return [StateFolder(path) for path in sorted(_home().glob("run-*"))]


def new_default_folder() -> StateFolder:
    """Such a run starts with a new world, so it starts with a new journal too."""
    _home().mkdir(mode=0o700, parents=True, exist_ok=True)
    for folder in default_folders()[:-_KEPT_RUNS]:
        if not folder.is_running() and not (folder.path / "keep").exists():
            shutil.rmtree(folder.path, ignore_errors=True)
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
    return StateFolder(Path(tempfile.mkdtemp(prefix=f"run-{stamp}-", dir=_home())))
