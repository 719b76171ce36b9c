"""What a user can do to the world: break its devices, work its trains, and stand in for people beside the track."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from typing import Any

from blockpost.protocol.commands import (
    LINK_FAULTS,
    PROCESS_FAULTS,
    WORLD_COMMANDS,
    CrankPoints,
    Fault,
    PressCrewButton,
    RefusedError,
    RemoveTrain,
    Reply,
    ReverseTrain,
    SendTrain,
    SetDriver,
    WorkCab,
    parse_command,
)
from blockpost.protocol.link import NEVER
from blockpost.services.actor import Note
from blockpost.services.world.arrivals import Arrivals
from blockpost.services.world.devices import DETECTED_GAP_MM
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
            case SetDriver():
                _set_driver(world, now, command)
            case WorkCab():
                _work_cab(world, command)
            case CrankPoints():
                _crank(world, command)
            case PressCrewButton():
                _press(world, command)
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
    if fault.fault == "blade_gap" and fault.amount is not None and fault.amount < 0:
        raise RefusedError("a blade gap cannot be less than 0 mm")
    too_small = fault.fault == "blade_gap" and fault.amount is not None and fault.amount < DETECTED_GAP_MM
    world.trackside.inject(device.id, "small_blade_gap" if too_small else fault.fault, fault.until(now))
    text = "faults mended" if fault.fault == "none" else f"fault injected: {fault.fault}"
    world.notes.append(Note(device.id, text))


def _train(world: World, number: str) -> Train:
    if number not in world.trains:
        raise RefusedError(f"there is no train {number[:80]!r}")
    return world.trains[number]


def _set_driver(world: World, now: float, command: SetDriver) -> None:
    train = _train(world, command.train)
    if command.for_s is not None and command.for_s <= 0:
        raise RefusedError("'for_s' must be above zero; leave it out for a driver who stays so")
    train.driver, train.driver_until = command.driver, now + (command.for_s or NEVER)
    train.has_lapsed |= command.driver != "attentive"
    world.trackside.changes += 1
    world.notes.append(Note(f"train {train.id}", f"its driver is {train.driver}"))


def _work_cab(world: World, command: WorkCab) -> None:
    train = _train(world, command.train)
    cab = world.cabs[train.id]
    if command.action == "press":
        cab.press()
    elif command.action != "reset":
        train.handle_taken = command.action == "take"
    elif not cab.reset(train.speed_kmh):
        raise RefusedError(f"train {train.id} is still moving", "C5")
    world.trackside.changes += 1


def _crank(world: World, command: CrankPoints) -> None:
    if command.points not in world.cranks:
        raise RefusedError(f"the crank of points {command.points[:80]!r} has not been released", "S3")
    ends = world.plan.points[command.points].ends
    for train in world.trains.values():
        if any(world.plan.points[end].section in train.sections for end in ends) and (
            train.speed_ms or any(run.start.node in ends for run in train.runs[1:])
        ):
            raise RefusedError(f"train {train.id} is on points {command.points}, or moving beside them")
    for end in ends:
        world.trackside.blades[end].cranked_to = float(command.to == "reverse")
        world.trackside.disturb(end)
    world.notes.append(Note(command.points, f"cranked {command.to}"))


def _press(world: World, command: PressCrewButton) -> None:
    road = world.trackside.roads.get(command.crossing)
    if road is None or not road.by_crew or command.way not in road.signalled:
        raise RefusedError(f"{command.crossing[:80]!r} has no crew button for trains going {command.way}", "X7")
    road.press(command.way)
    world.trackside.disturb(road.id)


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
