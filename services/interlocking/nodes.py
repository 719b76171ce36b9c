"""A node has no wire to the simulated world, so the interlocking passes on what each has to know of the other."""

from blockpost.protocol.messages import BlockStatus, CrossingStatus, PointsStatus, SignalStatus, TrackStatus
from blockpost.services.field.codes import CODE_WIRES
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.aspects import Head


def follow_simulated_trains(yard: Yard) -> None:
    """This can only make a reading worse than the node's own."""
    world = yard.neighbour.status
    for name in yard.station.plan.nodes:
        if track := yard.tracks.get(name):
            track.hear_world("unknown" if world is None else "occupied" if name in world.occupied else "clear")


def wires_for_the_world(yard: Yard) -> dict[str, tuple[str, ...]]:
    """Those that each node's status shows to be energised. A silent node is left out."""
    return {name: _wires(yard, name) for name in yard.station.plan.nodes if yard.peers[name].status}


def _wires(yard: Yard, name: str) -> tuple[str, ...]:
    plan, peer = yard.station.plan, yard.peers[name]
    rails = ("track_clear",) if isinstance(peer.status, TrackStatus) and peer.status.track == "clear" else ()
    match peer.status:
        case BlockStatus(aspect=aspect):
            facing = (f"facing_{peer.order.direction}",) if peer.order.direction else ()
            return (*rails, *facing, *_lamps(plan.blocks[name].head, aspect))
        case SignalStatus(aspect=aspect):
            return _lamps(plan.signals[name].head, aspect)
        case PointsStatus(position="normal" | "reverse" as lie):
            return (f"detected_{lie}",)
        case CrossingStatus(warning=warning, barrier=barrier):
            barriers = (f"barriers_{barrier}",) if barrier in ("up", "down") else ()
            return ("lights_flashing" if warning else "road_open", *barriers)
    return rails


def _lamps(head: Head, name: str | None) -> tuple[str, ...]:
    aspect = head.aspects.get(name or "")
    if aspect is None:
        return ()
    return (*aspect.lamps, *(("flash",) if aspect.flashing else ()), CODE_WIRES[head.seen_from_rear(name)])
