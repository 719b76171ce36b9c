"""The [network], [hosts] and [cabinets] tables."""

import ipaddress
import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple, Protocol

from blockpost.topology.file.schema import CabinetEntry, HostEntry, NetworkEntry, ObjectEntry, StationFile
from blockpost.topology.placement import LISTENERS, LOCAL, MQTT_PATH, SERVICES, Host, Placement, Seat
from blockpost.topology.plan import SERVICE_NAMES
from blockpost.topology.problems import KeyPath, Problem, suggest

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}")
"""A host's name goes into folder names, topics and unit files as it is."""
_ADDRESS = re.compile(r"[A-Za-z0-9][A-Za-z0-9.-]*")
_BROKER = re.compile(r"mqtts?://([^:@/\s]+@)?([^:@/\s\[\]]+|\[[0-9A-Fa-f:.]+\])(:\d{1,5})?/?")


class Networked(Protocol):
    """A station file or a line file."""

    network: NetworkEntry
    hosts: dict[str, HostEntry]
    cabinets: dict[str, CabinetEntry]


class Roster(NamedTuple):
    """The actors that are to be placed."""

    entries: Mapping[str, ObjectEntry]
    calls: Mapping[str, tuple[str, ...]]
    services: tuple[str, ...]
    stations: tuple[str, ...] = ()

    def leader(self, actor: str) -> str:
        """An actor that no host runs goes with this one."""
        if not self.stations:
            return "interlocking"
        return f"{actor.partition('/')[0]}/interlocking" if "/" in actor else "dispatcher"

    def matching(self, word: str) -> list[str]:
        """An id that looks like a pattern is still that id. A pattern takes in field objects only."""
        if word in self.stations:
            return [self.leader(f"{word}/")]
        if word in self.entries:
            return [word]
        return [name for name in self.entries if name not in self.services and fnmatchcase(name, word)]


def roster_of(file: StationFile) -> Roster:
    entries = {**dict.fromkeys(SERVICES, ObjectEntry()), **entries_of(file)}
    calls = {name: tuple(other for other in LISTENERS if name not in (other, "interlocking")) for name in entries}
    return Roster(entries, calls, SERVICES)


def entries_of(file: StationFile) -> dict[str, ObjectEntry]:
    plain = ObjectEntry()
    sections = {track.section: file.sections.get(track.section, plain) for track in file.track}
    return {**file.signals, **file.points, **sections, **file.blocks, **file.crossings, **file.apparatus}


def placement_of(file: Networked, roster: Roster) -> Placement:
    """What no host runs goes with its interlocking, and that goes on the first host unless one claims it."""
    hosts = {name: Host(name, _addresses(entry), entry.port) for name, entry in file.hosts.items()}
    hosts = hosts or {LOCAL: Host(LOCAL)}
    host_of, cabinet_of = _claims(file.hosts, roster), _claims(file.cabinets, roster)
    seats = {}
    for actor, entry in roster.entries.items():
        cabinet = cabinet_of.get(actor)
        host = file.cabinets[cabinet].host if cabinet else host_of.get(actor)
        host = host or host_of.get(roster.leader(actor), next(iter(hosts)))
        by_host = file.hosts[host].transport if host in file.hosts else None
        seats[actor] = Seat(host, cabinet or actor, entry.transport or by_host or file.network.transport)
    return Placement(hosts, seats, roster.calls, roster.services, file.network.broker, file.network.broker_ca)


def _addresses(entry: HostEntry) -> tuple[str, ...]:
    return tuple(filter(None, (entry.address, entry.second_address)))


def _claims(groups: Mapping[str, HostEntry | CabinetEntry], roster: Roster) -> dict[str, str]:
    """A name wins over a pattern, so one object can be moved out of a group."""
    words = [(word, group) for group, entry in groups.items() for word in entry.runs]
    words.sort(key=lambda item: item[0] in roster.entries)
    return {actor: group for word, group in words for actor in roster.matching(word)}


def check_hosts(file: Networked, roster: Roster) -> Iterator[Problem]:
    problems = [*_check_names(file, roster), *_check_addresses(file)]
    problems += [*_check_runs("hosts", file.hosts, roster), *_check_runs("cabinets", file.cabinets, roster)]
    problems += _check_cabinets(file, roster)
    yield from problems or _check_reach(file, placement_of(file, roster))


def _check_names(file: Networked, roster: Roster) -> Iterator[Problem]:
    taken = {*roster.entries, *roster.stations, *SERVICE_NAMES, "mosquitto", "log"}
    folders: set[str] = set()
    for table in ("hosts", "cabinets"):
        for name in getattr(file, table):
            if name in taken or (table == "hosts" and name.lower() in folders):
                yield Problem((table, name), f"the name {name!r} is taken", "Rename it: faults are aimed by name.")
            elif table == "hosts" and not NAME.fullmatch(name):
                remedy = "Use up to 32 Latin letters, digits, - and _, since it names a folder, a topic and a unit."
                yield Problem((table, name), f"{name!r} cannot name a host", remedy)
            taken.add(name)
            folders.add(name.lower())


def _check_addresses(file: Networked) -> Iterator[Problem]:
    if file.network.broker and not _BROKER.fullmatch(file.network.broker):
        remedy = "Write mqtt://HOST:PORT, or mqtts:// for TLS. A password goes in BLOCKPOST_BROKER_PASSWORD."
        yield Problem(("network", "broker"), "the broker's address is malformed, or holds a password", remedy)
    for name, entry in file.hosts.items():
        addresses = _addresses(entry)
        for address in addresses:
            if not (is_ip_address(address) or _ADDRESS.fullmatch(address)):
                remedy = "Give an IP address or a host name, and any port as `port`."
                yield Problem(("hosts", name, "address"), f"{address!r} is not an address", remedy)
        if entry.second_address and not (len(set(addresses)) == 2 and all(map(is_ip_address, addresses))):
            cause = f"host {name!r} needs two different IP addresses for two paths"
            yield Problem(("hosts", name, "second_address"), cause, "Give `address` and `second_address` as numbers.")


def is_ip_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _check_runs(table: str, groups: Mapping[str, HostEntry | CabinetEntry], roster: Roster) -> Iterator[Problem]:
    named = {word for entry in groups.values() for word in entry.runs if word in roster.entries}
    owners: dict[str, str] = {}
    for group, entry in groups.items():
        for index, word in enumerate(entry.runs):
            where: KeyPath = (table, group, "runs", index)
            matching = roster.matching(word)
            if not matching:
                remedy = suggest(
                    word,
                    roster.entries,
                    f"Name objects, patterns such as B*, or: {', '.join((*roster.stations, *roster.services)[:9])}.",
                )
                yield Problem(where, f"{group!r} runs {word!r}, which names nothing", remedy)
            for actor in (name for name in matching if name == word or name not in named):
                if owners.setdefault(actor, group) != group:
                    yield Problem(where, f"{actor!r} is run by {owners[actor]!r} too", "Give it to one of them.")


def _check_cabinets(file: Networked, roster: Roster) -> Iterator[Problem]:
    named_by = {word: host for host, entry in file.hosts.items() for word in entry.runs if word in roster.entries}
    for name, entry in file.cabinets.items():
        if entry.host is not None and entry.host not in file.hosts:
            remedy = suggest(entry.host, file.hosts, "Name one from [hosts].")
            yield Problem(("cabinets", name, "host"), f"unknown host {entry.host!r}", remedy)
        for service in sorted(set(entry.runs) & {*roster.services, *roster.stations}):
            cause = f"the {service} cannot share a cabinet, since it must be able to fail alone"
            yield Problem(("cabinets", name, "runs"), cause, "List it in a host's `runs`.")
    for actor, cabinet in _claims(file.cabinets, roster).items():
        if actor in named_by and actor not in roster.services and named_by[actor] != file.cabinets[cabinet].host:
            cause = f"{actor!r} is in cabinet {cabinet!r}, and is also run by host {named_by[actor]!r}"
            yield Problem(("cabinets", cabinet), cause, "Remove it from one, or give the cabinet that `host`.")


def _check_reach(file: Networked, placement: Placement) -> Iterator[Problem]:
    for caller, listener in placement.links():
        paths, far = placement.paths(caller, listener), placement.host_of(listener)
        if MQTT_PATH in paths and not placement.broker:
            yield Problem(
                ("network",), "MQTT is used, and no broker is given", 'Add `broker = "mqtt://HOST:1883"` to [network].'
            )
        if paths != (MQTT_PATH,) and far.name != placement.seats[caller].host and not far.addresses:
            cause = f"host {far.name!r} has no address, and other hosts must reach its {listener} over ZeroMQ"
            yield Problem(("hosts", far.name), cause, 'Add `address = "..."`, or give them `transport = "mqtt"`.')
