"""Writes a folder for each host, and one for the broker."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from blockpost.ops.deploy import mosquitto, systemd
from blockpost.ops.errors import UserError
from blockpost.ops.files import write_whole
from blockpost.ops.keyring import FORMAT, KEYS_FILE, Master, from_file, to_file
from blockpost.ops.live.setup import CA_FILE, broker_of
from blockpost.ops.nodes import branch_of
from blockpost.protocol.keys import SECRET_BYTES
from blockpost.topology.problems import suggest
from blockpost.topology.station import Station

MASTER_FILE = "master.json"
_PUBLIC, _PRIVATE, _SCRIPT = 0o644, 0o600, 0o755

_File = tuple[str, bytes, int]


def deploy(station: Station, folder: Path, ca_file: Path | None, new_keys: Sequence[str] = ()) -> dict[str, bool]:
    """Returns each bundle's name, and whether it has changed. The keys stay the same from one time to the next."""
    placement = station.plan.placement
    try:
        authority = ca_file.read_bytes() if ca_file else None
        master = _master(station, folder, new_keys)
        bundles = {host: list(_host_files(station, master, host, authority)) for host in placement.hosts}
        if placement.broker:
            bundles["mosquitto"] = list(_broker_files(station, master, placement.broker))
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _write(folder, [(MASTER_FILE, to_file(master), _PRIVATE)])
        return {name: _write(folder / name, files) for name, files in bundles.items()}
    except OSError as error:
        raise UserError(f"cannot deploy to {folder}: {error.filename}: {error.strerror}") from None


def _master(station: Station, folder: Path, new_keys: Sequence[str]) -> Master:
    path, callers = folder / MASTER_FILE, {caller for caller, _ in station.plan.placement.links()}
    for name in new_keys:
        if name not in callers:
            raise UserError(f"no object is called {name!r}. {suggest(name, callers, '')}".rstrip())
    if path.exists():
        master = from_file(Master, path)
    elif new_keys or any(folder.glob(f"*/{KEYS_FILE}")):
        raise UserError(f"{path} is missing; restore it, or deploy to an empty folder to give every host new keys")
    elif any((folder / name).exists() for name in (*station.plan.placement.hosts, "mosquitto")):
        raise UserError(f"{folder} has folders that are not bundles, under the hosts' names; choose another")
    else:
        master = Master(FORMAT, secrets.token_hex(SECRET_BYTES))
    raised = {name: master.generations.get(name, 0) + 1 for name in new_keys}
    return replace(master, generations={**master.generations, **raised})


def _host_files(station: Station, master: Master, host: str, authority: bytes | None) -> Iterator[_File]:
    public = {"station.toml": station.text.encode(), **({CA_FILE: authority} if authority else {})}
    yield from ((name, data, _PUBLIC) for name, data in public.items())
    yield KEYS_FILE, to_file(master.share(station.plan.placement, host)), _PRIVATE
    yield systemd.unit_name(station, host), systemd.unit(station, host).encode(), _PUBLIC
    yield "install.sh", systemd.install_script(station, host, list(public)).encode(), _SCRIPT


def _broker_files(station: Station, master: Master, url: str) -> Iterator[_File]:
    placement = station.plan.placement
    branches = [*placement.hosts, *map(branch_of, station.plan.nodes)]
    yield "mosquitto.conf", mosquitto.configuration(broker_of(url)).encode(), _PUBLIC
    yield "passwords", mosquitto.passwords(master, branches).encode(), _PRIVATE
    yield "access", mosquitto.access_list(master, branches, placement).encode(), _PRIVATE


def _write(folder: Path, files: list[_File]) -> bool:
    folder.mkdir(mode=0o700, exist_ok=True)
    changed = False
    for name, data, mode in files:
        path = folder / name
        if path.exists() and path.read_bytes() == data:
            path.chmod(mode)
        else:
            write_whole(path, data, mode)
            changed = True
    return changed
