"""Everything that can be refused before a run starts, and the hand-over to the supervisor."""

import ipaddress
import os
import pickle
import socket
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NoReturn
from urllib.parse import quote

from blockpost.ops.errors import UserError
from blockpost.ops.live import front_door
from blockpost.ops.live.front_door import LOOPBACK
from blockpost.ops.live.state_folder import StateFolder, new_default_folder
from blockpost.services.interlocking.journal import JournalError, check_format
from blockpost.services.links import INTERLOCKING, PANEL, WORLD
from blockpost.services.panel.access import Access, Tls
from blockpost.topology.station import Station


@dataclass(frozen=True)
class Options:
    port: int | None = None
    state: Path | None = None
    traffic: bool = True
    log_format: Literal["text", "json"] = "text"
    verbose: bool = False
    bind: str = LOOPBACK
    """For the panel alone."""
    host_names: tuple[str, ...] = ()
    tls: Tls | None = None


@dataclass(frozen=True)
class Listening:
    descriptor: int
    port: int

    @property
    def endpoint(self) -> str:
        return f"tcp://{LOOPBACK}:{self.port}"


@dataclass(frozen=True)
class Launch:
    station: Station
    options: Options
    folder: StateFolder
    sockets: dict[str, Listening]
    """The supervisor keeps these open, so each port stays ours while its actor restarts."""
    secret: bytes = field(repr=False)
    access: Access

    @property
    def url(self) -> str:
        """Where the panel is found from this machine."""
        address = front_door.bind_address(self.options.bind)
        return self._url_at((LOOPBACK if address.version == 4 else "::1") if address.is_unspecified else str(address))

    @property
    def public_url(self) -> str:
        return self._url_at(self.options.host_names[0]) if self.options.host_names else self.url

    @property
    def login_url(self) -> str:
        return login_url(self.public_url, self.access.tokens["maintainer"])

    @property
    def exposed(self) -> bool:
        """Tokens would cross a network in the clear."""
        return not self.options.tls and not front_door.bind_address(self.options.bind).is_loopback

    def _url_at(self, host: str) -> str:
        scheme = "https" if self.options.tls else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.sockets[PANEL].port}"


def login_url(url: str, token: str) -> str:
    """A browser sends no fragment, so the token reaches no log."""
    return f"{url}/#token={quote(token, safe='')}"


def prepare(station: Station, options: Options) -> Launch:
    tokens, address = front_door.given_tokens(), front_door.bind_address(options.bind)
    names = front_door.host_names(options.host_names)
    if not address.is_loopback:
        names += (socket.gethostname().lower(),)
    if options.tls:
        front_door.check_tls(options.tls)
    sockets = {PANEL: _keep(front_door.listen_for_panel(address, options.port))}
    sockets |= {name: _keep(front_door.listen(ipaddress.ip_address(LOOPBACK), 0)) for name in (INTERLOCKING, WORLD)}
    try:
        folder = StateFolder(options.state.resolve()) if options.state else new_default_folder()
        os.set_inheritable(folder.lock(), True)
        check_format(folder.journal)
        secret = folder.secret()
        access = Access(front_door.all_tokens(tokens, secret), names, options.tls)
        launch = Launch(station, options, folder, sockets, secret, access)
        folder.announce(_announcement(launch))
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


def _announcement(launch: Launch) -> dict[str, Any]:
    return {
        "station": launch.station.plan.name,
        "url": launch.url,
        "public_url": launch.public_url,
        "token": launch.access.tokens["maintainer"],
        "tokens": launch.access.tokens,
        "certificate": launch.access.tls and str(launch.access.tls.certificate),
        "pid": os.getpid(),
        "links": {name: launch.sockets[name].endpoint for name in (INTERLOCKING, WORLD)},
    }


def _keep(listening: socket.socket) -> Listening:
    listening.setblocking(False)
    port = listening.getsockname()[1]
    return Listening(listening.detach(), port)
