"""Everything that can be refused before a run starts, and the hand-over to the supervisor."""

import errno
import os
import pickle
import secrets
import socket
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NoReturn
from urllib.parse import quote

from blockpost.ops.errors import UserError
from blockpost.ops.live.state_folder import StateFolder, new_default_folder
from blockpost.services.interlocking.journal import JournalError, check_format
from blockpost.services.links import INTERLOCKING, PANEL, WORLD
from blockpost.topology.station import Station

DEFAULT_PORT = 8520
_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Options:
    port: int | None = None
    state: Path | None = None
    traffic: bool = True
    log_format: Literal["text", "json"] = "text"
    verbose: bool = False


@dataclass(frozen=True)
class Listening:
    descriptor: int
    port: int

    @property
    def endpoint(self) -> str:
        return f"tcp://{_LOOPBACK}:{self.port}"


@dataclass(frozen=True)
class Launch:
    station: Station
    options: Options
    folder: StateFolder
    sockets: dict[str, Listening]
    """The supervisor keeps these open, so each port stays ours while its actor restarts."""
    secret: bytes = field(repr=False)
    token: str = field(repr=False)

    @property
    def url(self) -> str:
        return f"http://{_LOOPBACK}:{self.sockets[PANEL].port}"

    @property
    def login_url(self) -> str:
        """A browser sends no fragment, so the token reaches no log."""
        return f"{self.url}/#token={quote(self.token, safe='')}"


def prepare(station: Station, options: Options) -> Launch:
    token = os.environ.get("BLOCKPOST_TOKEN") or secrets.token_urlsafe(24)
    if not (token.isascii() and token.isprintable()) or token != token.strip():
        raise UserError("BLOCKPOST_TOKEN must be printable ASCII, with no space at either end")
    sockets = {PANEL: _listen_for_panel(options.port), INTERLOCKING: _listen(0), WORLD: _listen(0)}
    try:
        folder = StateFolder(options.state.resolve()) if options.state else new_default_folder()
        os.set_inheritable(folder.lock(), True)
        check_format(folder.journal)
        launch = Launch(station, options, folder, sockets, folder.secret(), token)
        links = {name: sockets[name].endpoint for name in (INTERLOCKING, WORLD)}
        folder.announce(
            {"station": station.plan.name, "url": launch.url, "token": token, "pid": os.getpid(), "links": links}
        )
    except OSError as error:
        raise UserError(f"cannot use the state folder {options.state or error.filename}: {error.strerror}") from None
    except JournalError as error:
        raise UserError(str(error)) from None
    return launch


def become_supervisor(launch: Launch) -> NoReturn:
    """A fresh interpreter, so that no actor carries the libraries of the command line or the file reader."""
    with tempfile.TemporaryFile() as handover:
        pickle.dump(launch, handover)
        handover.seek(0)
        for descriptor in (handover.fileno(), *(listening.descriptor for listening in launch.sockets.values())):
            os.set_inheritable(descriptor, True)
        sys.stdout.flush()
        # -P keeps the working folder off the import path.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "blockpost.ops.live", str(handover.fileno())])


def _listen_for_panel(port: int | None) -> Listening:
    try:
        return _listen(DEFAULT_PORT if port is None else port)
    except OSError as error:
        if port is None:
            return _listen(0)
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise UserError(f"port {port} {cause}; choose another with --port, or --port 0 for any free one") from None


def _listen(port: int) -> Listening:
    listening = socket.create_server((_LOOPBACK, port), backlog=4096)
    listening.setblocking(False)
    port = listening.getsockname()[1]
    return Listening(listening.detach(), port)
