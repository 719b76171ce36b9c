"""The simulator as a backend: a virtual station, worked through its panel's actor as a live one is."""

import random
import traceback
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import PurePath

from blockpost.ops.chaos.actions import INNER_FAULTS, peers_of
from blockpost.ops.chaos.backend import BackendError, Document
from blockpost.ops.chaos.process_faults import WRAP_S, ProcessFaults
from blockpost.ops.chaos.virtual import LATENCY_S, VirtualStation
from blockpost.protocol.commands import LINK_FAULTS, PROCESS_FAULTS, WORLD_COMMANDS, Fault, RefusedError, Reply
from blockpost.protocol.desk import Client
from blockpost.protocol.keys import Nonces
from blockpost.services.interlocking.actor import InterlockingActor
from blockpost.services.interlocking.audit import what_was_missed
from blockpost.services.link_faults import Arrivals, LinkFaults
from blockpost.services.links import PANEL
from blockpost.services.observer import Observer
from blockpost.services.panel import documents
from blockpost.services.panel.viewpoint import Viewpoint
from blockpost.topology.station import Station

_READY_WITHIN_S = 600.0
_WRAPS_WITHIN_S = 600.0
_AUDIT_S = 1.0


class Simulated:
    inner_faults = tuple(INNER_FAULTS)

    def __init__(self, station: Station, seed: int, *, traffic: bool) -> None:
        self.station = station
        offsets = _clock_offsets_s(station, seed)
        self.virtual = VirtualStation(station, seed=seed, traffic=traffic, copper=True, clock_offsets_s=offsets)
        self.virtual.carrier = self._carry
        panel = self.virtual.actor(PANEL)
        assert isinstance(panel, Observer)
        self._panel = panel
        self._viewpoint = Viewpoint(panel, lambda: self.virtual.now, {})
        self._link_faults = {name: _link_faults(part, seed) for name, part in station.centres.items()}
        self._process_faults = ProcessFaults(self.virtual)
        self._documents: dict[str, tuple[object, Document]] = {}
        self._ready_at = self._audit_at = 0.0
        while not panel.ready:
            if self.virtual.now > _READY_WITHIN_S:
                raise BackendError("the station never became ready")
            self.wait_until(self.now() + 0.25)
        self._ready_at = self.virtual.now

    def now(self) -> float:
        return round(self.virtual.now - self._ready_at, 3)

    def wait_until(self, moment: float) -> None:
        """Time is kept to whole milliseconds here, so that a saved scenario repeats its seed exactly."""
        try:
            self.virtual.run_until(round(self._ready_at + moment, 3))
            missed = self._audit()
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{PurePath(frame.filename).name}:{frame.lineno}"
            raise BackendError(f"an actor raised {error!r} at {where}") from error
        if missed:
            raise BackendError(f"the interlocking's agenda missed a change, in the {missed}")

    def _audit(self) -> str | None:
        """What it has passed over stays undone, so a look each second finds nearly any of it."""
        if self.virtual.now < self._audit_at:
            return None
        self._audit_at = self.virtual.now + _AUDIT_S
        actors = (process.actor for name, process in self.virtual.processes.items() if name in self.virtual.journals)
        cores = (actor.core for actor in actors if isinstance(actor, InterlockingActor))
        return next(filter(None, map(what_was_missed, cores)), None)

    def believed(self) -> Document:
        return self._document(self._panel.interlocking, lambda: documents.state(self._viewpoint))

    def physical(self) -> Document:
        return self._document(self._panel.world, lambda: documents.world(self._panel))

    def command(self, body: Document) -> Reply:
        """On a line it is the dispatcher's, unless `at_station` names the station at whose own panel it is given."""
        replies: list[Reply] = []
        name = f"{body['at_station']}/{PANEL}" if "at_station" in body else PANEL
        process = self.virtual.processes.get(name)
        if process is None or process.backlog is not None or not isinstance(panel := process.actor, Observer):
            return Reply(False, f"no {name} is running")
        client = panel.world if body.get("do") in WORLD_COMMANDS else panel.interlocking
        client.ask({key: value for key, value in body.items() if key != "at_station"}, replies.append)
        self.virtual.poke(name)
        while not replies and self.virtual.processes.get(name) is process:
            self.wait_until(self.now() + 3 * LATENCY_S)
        return replies[0] if replies else Reply(False, f"{name} has died")

    def inject(self, fault: Fault) -> Reply:
        """Link faults are in the network here, so they outlast a restart of the interlocking."""
        mending = fault.fault == "none"
        only_a_link = any(fault.target in part.plan.joins for part in self.station.centres.values())
        try:
            if (mending and not only_a_link) or fault.fault in (*PROCESS_FAULTS, *INNER_FAULTS):
                for actor in self._processes_hit(fault):
                    self._process_faults.inject(replace(fault, target=actor))
            if mending or fault.fault in LINK_FAULTS:
                hit = [own for own in self._link_faults.values() if own.peers_hit(fault.target)]
                for own in hit or ([] if mending else self._link_faults.values()):
                    own.inject(self.virtual.now, fault)
        except RefusedError as refusal:
            return refusal.reply
        if fault.fault in (*LINK_FAULTS, *PROCESS_FAULTS, *INNER_FAULTS):
            return Reply(True)
        if mending and fault.target not in self.station.plan.objects:
            return Reply(True)
        return self.command({"do": "fault", **vars(fault)})

    def trace(self) -> bytes:
        return self.virtual.frames.digest()

    def _processes_hit(self, fault: Fault) -> list[str]:
        """An object takes its cabinet with it. The panel is the simulator's own eyes, so a host leaves it out."""
        placement = self.station.plan.placement
        actors = placement.sharing_with(fault.target)
        if fault.fault in INNER_FAULTS or not actors:
            return [fault.target]
        return [actor for actor in actors if actor == fault.target or (actor != PANEL and actor in self.virtual.clocks)]

    def _document(self, client: Client, make: Callable[[], Document]) -> Document:
        if self._documents.get(client.server, (None, None))[0] != client.version:
            self._documents[client.server] = client.version, make()
        return self._documents[client.server][1]

    def _carry(
        self, sender: str, receiver: str, data: bytes, path: str = "zmq"
    ) -> Iterable[tuple[float, bytes]] | None:
        """A link between two interlockings can be broken at either."""
        near, far, now = self._link_faults.get(sender), self._link_faults.get(receiver), self.virtual.now
        arrivals: Arrivals | None = None
        if near and near.concerns(data):
            arrivals = near.carry(now, receiver, "down", data, path)
        if arrivals is None and far and far.concerns(data):
            arrivals = far.carry(now, sender, "up", data, path)
        return arrivals and [(LATENCY_S + after_s, frame) for after_s, frame in arrivals]


def _link_faults(station: Station, seed: int) -> LinkFaults:
    plan = station.plan
    peers = dict.fromkeys(peers_of(plan))
    return LinkFaults(peers, Nonces(f"faults {seed}{plan.prefix}".encode()), plan)


def _clock_offsets_s(station: Station, seed: int) -> dict[str, float]:
    """No two clocks agree, and the timestamps of about a quarter of them wrap in the first ten minutes."""
    chance = random.Random(f"clocks {seed}")
    return {
        name: round(WRAP_S - chance.uniform(0, _WRAPS_WITHIN_S if chance.random() < 0.25 else WRAP_S), 3)
        for name in (*station.centres, *station.plan.objects)
    }
