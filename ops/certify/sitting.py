"""Sets the bench up for the kind of driver, once it is sure that no interlocking is using the object."""

import ipaddress
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from blockpost.ops.certify.course import Course
from blockpost.ops.certify.device import DeviceSubject
from blockpost.ops.certify.in_use import refuse_if_in_use
from blockpost.ops.certify.person import Person
from blockpost.ops.certify.remote import RemoteSubject
from blockpost.ops.certify.simulated import Simulated
from blockpost.ops.errors import UserError
from blockpost.ops.live import front_door
from blockpost.ops.live.network import keep
from blockpost.ops.live.setup import authority_file
from blockpost.ops.live.state_folder import StateFolder
from blockpost.ops.nodes import Keys
from blockpost.protocol.keys import SECRET_BYTES, link_key
from blockpost.protocol.transports.mqtt import MqttListener
from blockpost.protocol.transports.zeromq import ZmqListener
from blockpost.services.drivers.registry import check_installed
from blockpost.services.links import Links
from blockpost.topology.devices.schemes import read_device
from blockpost.topology.devices.url import DeviceError, is_simulated
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.placement import in_topics
from blockpost.topology.station import Station


@dataclass(frozen=True)
class Request:
    station: Station
    source: Path
    name: str
    url: str
    state: Path | None = None
    deploy: Path | None = None
    broker: str | None = None
    listen: str | None = None
    confirmed: bool = False


@contextmanager
def sitting(request: Request, person: Person) -> Iterator[Course]:
    name, station = request.name, _with_driver(request.station, request.name, request.url)
    try:
        device = read_device(request.url, wires_of(station, name))
        if device:
            check_installed(device.scheme)
    except DeviceError as error:
        raise UserError(str(error)) from None
    links = Links(station, partial(link_key, os.urandom(SECRET_BYTES)))
    if is_simulated(request.url):  # It has a world of its own, and touches nothing that a station could be using.
        simulated = Simulated(links, name)
        yield Course(links, name, simulated, simulated.witness)
        return
    refuse_if_in_use(station, name, device, request.state)
    with ExitStack() as stack:
        if device:
            _confirm(request, person)
            subject: RemoteSubject = stack.enter_context(closing(DeviceSubject(links, name, device)))
        else:
            keys = Keys.find(request.state, request.deploy)
            if request.state:  # No run can start with these keys meanwhile.
                stack.callback(os.close, StateFolder(request.state).lock())
            links, subject = Links(station, keys.master.key), stack.enter_context(closing(_node(request, keys)))
        yield Course(links, name, subject, person, device)


def _with_driver(station: Station, name: str, url: str) -> Station:
    plan = station.plan
    tables = "signals", "points", "sections", "crossings", "apparatus"
    table = next(table for table in tables if name in getattr(plan, table))
    changed = {**getattr(plan, table), name: replace(plan.objects[name], driver=url)}
    parts = {
        key: _with_driver(part, name, url) if name in part.plan.objects else part for key, part in station.parts.items()
    }
    return replace(station, parts=parts, plan=replace(plan, **{table: changed}))  # type: ignore[arg-type]


def _confirm(request: Request, person: Person) -> None:
    """A station on another machine leaves no trace here, and a device, unlike a node, cannot tell of it."""
    question = f"{request.name} will be worked with no interlocking. Is it out of use, with everyone clear of it?"
    if not request.confirmed and not person.agrees(question, time.sleep):
        raise UserError(f"{request.name} was not touched. Answer y, or give --yes, once it is out of use")


def _node(request: Request, keys: Keys) -> RemoteSubject:
    placement = request.station.plan.placement
    url, centre = request.broker or placement.broker, placement.calls[request.name][0]
    if request.listen:
        return RemoteSubject(request.name, _listener(request.listen))
    if not url:
        raise UserError("say where the node calls: --broker mqtt://HOST:PORT, or --listen IP:PORT for ZeroMQ")
    broker = keys.broker(url, placement.host_of(centre).name)
    authority = authority_file(str(request.source), placement) if broker.tls else None

    def report(text: str, well: bool) -> None:
        subject.known_trouble = None if well else text

    listener = MqttListener(
        replace(broker, ca_file=str(authority) if authority else None), keys.master.station, in_topics(centre), report
    )
    subject = RemoteSubject(request.name, listener)
    return subject


def _listener(where: str) -> ZmqListener:
    host, _, port = where.rpartition(":")
    try:
        listening = keep(front_door.listen(ipaddress.ip_address(host.strip("[]")), int(port)))
    except (ValueError, OverflowError):
        raise UserError("--listen must look like 192.168.1.10:8521") from None
    except OSError as error:
        raise UserError(f"cannot listen on {where} ({os.strerror(error.errno or 0)})") from None
    return ZmqListener(listening.endpoint, listening.descriptor)
