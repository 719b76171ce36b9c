"""L12: changing an object's device. The new one is tried, then journalled, and only then put in charge."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.commands import Attach, ChangeDevice, RefusedError, Reply
from blockpost.protocol.messages import Attachment
from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.believed.fitting import Fitting, Refit
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, refuse_if_any
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.devices.schemes import BUILT_IN, misfits
from blockpost.topology.devices.url import NODE, SIMULATED, DeviceError, is_simulated, split
from blockpost.topology.problems import suggest
from blockpost.topology.station import Station

PATIENCE_S = 8.0
"""Longer than an actor's own trial, so that the reason for a failure comes from there."""
_LONGEST_TICKET = 64


def screen(command: Attach, line: Station, own: Station) -> None:
    """Before the core sees it, since every input to that is journalled, and a bad URL may hold a password."""
    try:
        split(command.url)
    except DeviceError as error:
        raise RefusedError(str(error)) from None
    if line.parts and command.object in own.plan.objects:
        # The core knows only its own station. Of the others, only what their files give is known here.
        theirs = {name: item.driver for name, item in line.plan.objects.items() if name not in own.plan.objects}
        _refuse_misfits(line, command.object, Attachment(url=command.url, shadow=command.shadow), theirs)


def begin(yard: Yard, command: ChangeDevice) -> Reply:
    name, objects = command.object, yard.station.plan.objects
    if name not in objects:
        raise RefusedError(f"unknown object {name[:80]!r}. {suggest(name, objects, '')}".rstrip())
    peer = yard.peers[name]
    to = Attachment(url=command.url, shadow=command.shadow) if isinstance(command, Attach) else _simulated(peer.fitting)
    _check_device(yard, name, to)
    refuse_if_any(_in_the_way(yard, name))
    ticket, attempt = command.ticket[:_LONGEST_TICKET], peer.order.order + 1
    peer.fitting.refit = yard.refits[name] = Refit(to, attempt, ticket, command.who, yard.clock.now + PATIENCE_S)
    peer.order_device()
    return Reply(True, "the device is being tried")


def _simulated(fitting: Fitting) -> Attachment:
    return fitting.filed if is_simulated(fitting.filed.url) else Attachment(url=SIMULATED)


def _check_device(yard: Yard, name: str, to: Attachment) -> None:
    use = yard.peers[name].fitting.use
    if to.url.startswith(NODE) or use.url.startswith(NODE):
        raise RefusedError("a node runs in place of the object's actor, so change that in the station file")
    if to == use:
        raise RefusedError(f"{name} is {'simulated' if is_simulated(to.url) else 'attached to that device'} already")
    if to.shadow and is_simulated(to.url):
        raise RefusedError("a shadow must be a real device")
    if to.shadow and not is_simulated(use.in_charge):
        raise RefusedError(f"a shadow would put the simulation in charge of {name}; detach its device first")
    others = {other: _claimed(yard.peers[other].fitting) for other in yard.station.plan.objects if other != name}
    _refuse_misfits(yard.station, name, to, others)


def _refuse_misfits(station: Station, name: str, to: Attachment, others: Mapping[str, str]) -> None:
    """Another package's driver need be installed only where the object runs, and is checked there."""
    known = {other: url for other, url in others.items() if url.partition(":")[0] in BUILT_IN}
    if to.url.partition(":")[0] in BUILT_IN:
        for error in misfits(station, name, to.url, known, shadow=to.shadow):
            raise RefusedError(str(error))


def _claimed(fitting: Fitting) -> str:
    return fitting.refit.to.in_charge if fitting.refit and fitting.changing else fitting.use.in_charge


def _in_the_way(yard: Yard, name: str) -> Obstacles:
    yield from conditions.journal_writable(yard)
    yield from conditions.devices_unchanging(yard, (name,))
    if not yard.peers[name].fitting.linked:
        yield Obstacle("L5", f"{name} is silent", (name,))
    yield from _in_use(yard, name)


def _in_use(yard: Yard, name: str) -> Obstacles:
    holders = [working.id for working in yard.workings.values() if working.route.entry == name]
    holders += yard.locks.holders(name, "path", "berth", "overlap", "clear", "lie", "held", "passed", "closed")
    for route in dict.fromkeys(holder for holder in holders if holder in yard.workings):
        yield Obstacle("L12", f"{name} is held by route {route}", (name, route))
    if name in yard.authorities:
        yield Obstacle("L12", f"a train has authority to pass {name}", (name,))
    if machine := yard.points.get(name):
        if machine.status and machine.moving:
            yield Obstacle("L12", f"points {name} are moving", (name,))
        if yard.tracks[machine.section].holds_vehicle:
            yield Obstacle("L12", f"section {machine.section} is occupied", (machine.section,))


def advance(yard: Yard) -> None:
    for name, refit in list(yard.refits.items()):
        if refit.stage == "trying":
            _await_trial(yard, name, refit)
        elif yard.ledger.on_disk(_key(name)):
            _put_in_charge(yard, name, refit)
        elif not yard.journal_writable:
            _save(yard, name, yard.peers[name].fitting.use)
            _fail(yard, name, refit, "the journal cannot be written")


def _await_trial(yard: Yard, name: str, refit: Refit) -> None:
    fitting = yard.peers[name].fitting
    if not fitting.linked:
        _fail(yard, name, refit, "its link was lost")
    elif fitting.report and fitting.report.tried == refit.attempt:
        obstacles = list(_in_use(yard, name))
        if why := fitting.report.failure or (obstacles and conditions.describe(obstacles)):
            _fail(yard, name, refit, why[:1000])
        else:
            refit.stage = "writing"
            _save(yard, name, refit.to)
    elif yard.clock.reached(refit.give_up_at):
        _fail(yard, name, refit, "its actor did not try the device")


def _put_in_charge(yard: Yard, name: str, refit: Refit) -> None:
    peer, to = yard.peers[name], refit.to
    text = "detached, and simulated again" if is_simulated(to.url) else f"attached to {to.url}"
    refit.stage, refit.outcome = "done", f"shadowed by {to.url}" if to.shadow else text
    peer.fit(to)
    if not peer.fitting.supervised:
        refit.outcome += ", unsupervised (L11)"
    del yard.refits[name]
    yard.ledger.note(name, refit.outcome, "L12", who=refit.who)


def _fail(yard: Yard, name: str, refit: Refit, why: str) -> None:
    refit.stage, refit.outcome = "failed", f"its device is unchanged, because {why}"
    del yard.refits[name]
    yard.peers[name].order_device()
    yard.ledger.note(name, refit.outcome, "L12", "warning", refit.who)


def _key(name: str) -> str:
    return f"device:{name}"


def _save(yard: Yard, name: str, use: Attachment) -> None:
    filed = yard.peers[name].fitting.filed
    yard.ledger.save(_key(name), None if use == filed else {"url": use.url, "shadow": use.shadow, "filed": filed.url})


def restore(yard: Yard, records: Mapping[str, Any]) -> None:
    """By object. An edit to an object's `driver` in the station file is newer than the journal, and wins."""
    for name, record in records.items():
        item = yard.station.plan.objects.get(name)
        if item and item.driver == record["filed"]:
            yard.peers[name].fit(Attachment(url=record["url"], shadow=record["shadow"]))
        else:
            yard.ledger.save(_key(name), None)
            yard.ledger.note(name, f"the station file has changed, so {record['url']} is not used", "L12", "warning")
