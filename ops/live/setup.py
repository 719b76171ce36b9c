"""What one run is to be: the station, its keys and its broker. It is read at the start, and at each reload."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from blockpost.ops.errors import UserError
from blockpost.ops.keyring import KEYS_FILE, Keyring, Master, from_file
from blockpost.protocol.transports.broker import PASSWORD_VARIABLE, Broker, parse_broker
from blockpost.topology.devices.simulating import all_simulated
from blockpost.topology.placement import MQTT_PATH, Placement, TransportName
from blockpost.topology.problems import suggest
from blockpost.topology.station import Station

CA_FILE = "broker-ca.pem"


@dataclass(frozen=True)
class Source:
    """What the command line says about where the setup comes from."""

    station: str
    host: str | None = None
    """None runs every host's share here, on loopback."""
    keys: Path | None = None
    transport: TransportName | None = None
    broker: str | None = None
    broker_ca: Path | None = None
    simulated: bool = False
    """No real device is opened, whatever the file or the journal says."""

    @property
    def keys_file(self) -> Path:
        return self.keys or Path(self.station).parent / KEYS_FILE


@dataclass(frozen=True)
class Setup:
    station: Station
    keyring: Keyring
    broker: Broker | None

    @property
    def placement(self) -> Placement:
        return self.station.plan.placement


def placed(station: Station, source: Source) -> Station:
    """The station with the command line's choices laid over its file's."""
    station = all_simulated(station) if source.simulated else station
    placement = station.plan.placement.overridden(source.transport, source.broker)
    if source.host is not None and source.host not in placement.hosts:
        remedy = suggest(source.host, placement.hosts, f"The hosts are: {', '.join(placement.hosts)}.")
        raise UserError(f"the station has no host {source.host!r}. {remedy}")
    if placement.uses_broker() and not placement.broker:
        raise UserError("MQTT needs a broker; give --broker mqtt://HOST:PORT")
    for caller, listener in placement.links() if source.host else ():
        far = placement.host_of(listener)
        if placement.paths(caller, listener) != (MQTT_PATH,) and far != placement.host_of(caller) and not far.addresses:
            raise UserError(f"host {far.name!r} has no address in the station file, so ZeroMQ cannot reach it")
    if placement.broker:
        broker_of(placement.broker)
    return station.with_plan(partial(replace, placement=placement))


def setup_for(station: Station, source: Source, master: Master) -> Setup:
    """`station` has been `placed`. `master` is used unless this is one host of several."""
    placement = station.plan.placement
    keyring = _keyring(placement, source, master)
    # A host stays on the broker even while nothing uses it, so that an object can move there without a restart here.
    wanted = placement.uses_broker() or (source.host and source.transport != "zmq")
    broker = (
        _logged_in(broker_of(placement.broker), source, placement, keyring) if placement.broker and wanted else None
    )
    return Setup(station, keyring, broker)


def broker_of(url: str) -> Broker:
    try:
        return parse_broker(url)
    except ValueError as error:
        raise UserError(f"the broker's address {error}") from None


def authority_file(station: str, placement: Placement) -> Path | None:
    """A relative path in a station file starts from that file's folder."""
    return Path(station).absolute().parent / placement.broker_ca if placement.broker_ca else None


def _keyring(placement: Placement, source: Source, master: Master) -> Keyring:
    path = source.keys_file
    if source.host is None or (len(placement.hosts) == 1 and not source.keys and not path.exists()):
        return master.keyring(placement)
    if not path.exists():
        raise UserError(
            f"{path} is missing. Hosts need matching keys: run `blockpost deploy {source.station} -o DIR`, "
            f"and then `blockpost run DIR/{source.host}/station.toml --host {source.host}`"
        )
    keyring = from_file(Keyring, path)
    if keyring.host != source.host:
        raise UserError(f"{path} holds the keys of host {keyring.host!r}, not {source.host!r}")
    if path.stat().st_mode & 0o077:
        raise UserError(f"others can read {path}; run chmod 600 on it")
    keyring.check_covers(placement, path)
    return keyring


def _logged_in(broker: Broker, source: Source, placement: Placement, keyring: Keyring) -> Broker:
    """A user in the address is someone else's broker's; otherwise the bundle's own login is used."""
    bundled = source.keys_file.with_name(CA_FILE)
    authority = source.broker_ca or (bundled if source.host and bundled.exists() else None)
    authority = authority or authority_file(source.station, placement)
    if authority and not broker.tls:
        raise UserError("a certificate authority is given, but the broker's address is mqtt:// and not mqtts://")
    if authority and not os.access(authority, os.R_OK):
        raise UserError(f"cannot read the broker's certificate authority, {authority}")
    broker = replace(broker, ca_file=str(authority.absolute()) if authority else None)
    if broker.user:
        return replace(broker, password=os.environ.get(PASSWORD_VARIABLE))
    if os.environ.get(PASSWORD_VARIABLE) and not keyring.broker_user:
        raise UserError(f"{PASSWORD_VARIABLE} is set, and the broker's address has no user; write mqtt://USER@HOST")
    return replace(broker, user=keyring.broker_user, password=keyring.broker_password)
