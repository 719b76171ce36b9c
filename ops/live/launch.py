"""Everything that can be refused before a run starts, and the hand-over to the supervisor."""

import os
import pickle
import socket
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NoReturn
from urllib.parse import quote

from blockpost.ops.errors import UserError
from blockpost.ops.keyring import FORMAT, Master
from blockpost.ops.live import front_door
from blockpost.ops.live.front_door import LOOPBACK
from blockpost.ops.live.network import Listening, keep, open_sockets
from blockpost.ops.live.setup import Setup, Source, placed, setup_for
from blockpost.ops.live.state_folder import StateFolder, new_default_folder
from blockpost.services.drivers.registry import check_installed
from blockpost.services.interlocking.journal import JournalError, check_format
from blockpost.services.links import PANEL
from blockpost.services.panel.access import Access, Tls
from blockpost.topology.devices.url import DeviceError
from blockpost.topology.station import Station


@dataclass(frozen=True)
class Options:
    source: Source
    port: int | None = None
    state: Path | None = None
    traffic: bool = True
    log_format: Literal["text", "json"] = "text"
    verbose: bool = False
    bind: str = LOOPBACK
    """For the panel alone."""
    host_names: tuple[str, ...] = ()
    tls: Tls | None = None
    allow_faults: bool = False
    """Even with real devices attached."""


@dataclass(frozen=True)
class Launch:
    setup: Setup
    options: Options
    folder: StateFolder
    sockets: dict[str, list[Listening]]
    master: Master
    """From the state folder. One host of several has its keys from its bundle instead."""
    access: Access

    @property
    def url(self) -> str:
        """Where the panel is found from this machine, or "" if another host runs it."""
        return self._url_at(self._own_address)

    @property
    def station_panels(self) -> dict[str, str]:
        """Those of a line's stations that run here."""
        return self._station_panels_at(self._own_address)

    @property
    def public_station_panels(self) -> dict[str, str]:
        return self._station_panels_at(next(iter(self.options.host_names), self._own_address))

    def _station_panels_at(self, host: str) -> dict[str, str]:
        return {name.partition("/")[0]: self._url_at(host, name) for name in self._panels if "/" in name}

    @property
    def _panels(self) -> list[str]:
        return [name for name in self.setup.placement.panels if name in self.sockets]

    @property
    def _own_address(self) -> str:
        address = front_door.bind_address(self.options.bind)
        return (LOOPBACK if address.version == 4 else "::1") if address.is_unspecified else str(address)

    @property
    def public_url(self) -> str:
        return self._url_at(self.options.host_names[0]) if self.options.host_names else self.url

    @property
    def login_url(self) -> str:
        return login_url(self.public_url, self.access.tokens["maintainer"])

    @property
    def exposed(self) -> bool:
        """Tokens would cross a network in the clear."""
        return bool(self.url) and not self.options.tls and not front_door.bind_address(self.options.bind).is_loopback

    def announcement(self) -> dict[str, Any]:
        tokens = self.access.tokens if self.url else {}
        return {
            "station": self.setup.station.plan.name,
            "panel_host": self.setup.placement.seats[PANEL].host,
            "url": self.url,
            "public_url": self.public_url,
            "token": tokens.get("maintainer"),
            "tokens": tokens,
            "certificate": self.access.tls and str(self.access.tls.certificate),
            "pid": os.getpid(),
            "links": {name: own[0].endpoint for name, own in self.sockets.items() if name not in self._panels},
            "station_panels": self.station_panels,
            "public_station_panels": self.public_station_panels,
        }

    def _url_at(self, host: str, panel: str | None = None) -> str:
        if not self._panels:
            return ""
        scheme = "https" if self.options.tls else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.sockets[panel or self._panels[0]][0].port}"


def login_url(url: str, token: str) -> str:
    """A browser sends no fragment, so the token reaches no log."""
    return f"{url}/#token={quote(token, safe='')}"


def prepare(station: Station, options: Options) -> Launch:
    station, host = placed(station, options.source), options.source.host
    _check_drivers_installed(station, host)
    tokens, address = front_door.given_tokens(), front_door.bind_address(options.bind)
    names = front_door.host_names(options.host_names)
    if not address.is_loopback:
        names += (socket.gethostname().lower(),)
    if options.tls:
        front_door.check_tls(options.tls)
    placement = station.plan.placement
    panels = [name for name in placement.panels if host in (None, placement.seats[name].host)]
    sockets = {
        name: [keep(front_door.listen_for_panel(address, 0 if n else options.port))] for n, name in enumerate(panels)
    }
    try:
        folder = StateFolder(options.state.resolve()) if options.state else new_default_folder()
        os.set_inheritable(folder.lock(), True)
        for journal in map(folder.journal_of, station.centres):
            journal.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            check_format(journal)
        secret = folder.secret()
        master = Master(FORMAT, secret.hex())
        setup = setup_for(station, options.source, master)
        sockets |= open_sockets(setup.placement, host)
        if setup.keyring.token:
            tokens.setdefault("maintainer", setup.keyring.token)
        access = Access(front_door.all_tokens(tokens, secret), names, options.tls)
        launch = Launch(setup, options, folder, sockets, master, access)
        folder.announce(launch.announcement())
    except OSError as error:
        raise UserError(f"cannot use the state folder {options.state or error.filename}: {error.strerror}") from None
    except JournalError as error:
        raise UserError(str(error)) from None
    return launch


def _check_drivers_installed(station: Station, host: str | None) -> None:
    for name, item in station.plan.objects.items():
        try:
            if host in (None, station.plan.placement.seats[name].host):
                check_installed(item.driver.partition(":")[0])
        except DeviceError as error:
            raise UserError(f"{name}: {error}") from None


def become_supervisor(launch: Launch) -> NoReturn:
    """A fresh interpreter, so that no actor carries the libraries of the command line or the file reader."""
    with tempfile.TemporaryFile() as handover:
        pickle.dump(launch, handover)
        handover.seek(0)
        for descriptor in (handover.fileno(), *(item.descriptor for own in launch.sockets.values() for item in own)):
            os.set_inheritable(descriptor, True)
        sys.stdout.flush()
        # -P keeps the working folder off the import path.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "blockpost.ops.live", str(handover.fileno())])
