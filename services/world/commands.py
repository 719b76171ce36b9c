"""What a user can do to the world: break its devices, and send, reverse or remove trains."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from typing import Any

from blockpost.protocol.commands import (
    LINK_FAULTS,
    PROCESS_FAULTS,
    WORLD_COMMANDS,
    Fault,
    RefusedError,
    RemoveTrain,
    Reply,
    ReverseTrain,
    SendTrain,
    parse_command,
)
from blockpost.services.actor import Note
from blockpost.services.world.arrivals import Arrivals
from blockpost.services.world.train import Train
from blockpost.services.world.world import World


def carry_out(world: World, arrivals: Arrivals, now: float, body: Mapping[str, Any]) -> Reply:
    try:
        match command := parse_command(body, WORLD_COMMANDS):
            case Fault():
                _inject(world, now, command)
            case SendTrain():
                return Reply(True, f"train {arrivals.send(command.at, command.length_m)}")
            case ReverseTrain():
                _reverse(world, _train(world, command.train))
            case RemoveTrain():
                _remove(world, arrivals, command.train)
    except RefusedError as refusal:
        return refusal.reply
    return Reply(True)


def _inject(world: World, now: float, fault: Fault) -> None:
    device = world.trackside.devices.get(fault.target)
    if device is None:
        raise RefusedError(f"there is no device {fault.target[:80]!r}")
    if fault.fault not in (*device.fault_names, "none"):
        known = ", ".join((*device.fault_names, *LINK_FAULTS, *PROCESS_FAULTS, "none"))
        raise RefusedError(f"{device.id} has no fault {fault.fault[:80]!r}; it has: {known}")
    world.trackside.inject(device.id, fault.fault, fault.until(now))
    text = "faults mended" if fault.fault == "none" else f"fault injected: {fault.fault}"
    world.notes.append(Note(device.id, text))


def _train(world: World, number: str) -> Train:
    if number not in world.trains:
        raise RefusedError(f"there is no train {number[:80]!r}")
    return world.trains[number]


def _remove(world: World, arrivals: Arrivals, number: str) -> None:
    if any(waiting.id == number for waiting in arrivals.waiting):
        arrivals.waiting = [waiting for waiting in arrivals.waiting if waiting.id != number]
    else:
        world.remove(_train(world, number), "has been taken off the track")


def _reverse(world: World, train: Train) -> None:
    """Only where a signal will govern the move, since a driver needs no other permission."""
    station = world.station
    if train.speed_ms or train.wrecked or any(name in station.line_of for name in train.sections):
        raise RefusedError(f"train {train.id} must be standing inside the station")
    turned = replace(train)
    turned.reverse(station.plan.graph)
    post, last, _ = world.drivers.next_signal(turned)
    road = [turned.runs[-1], *world.trackside.road_from(turned.runs[-1])]
    if post is None or any(run.end.leg for run in takewhile(lambda run: run != last, road)):
        raise RefusedError(f"train {train.id} would not stand behind a signal")
    world.radio.finish(train)
    world.add(turned)
    world.notes.append(Note(f"train {train.id}", "reverses"))
