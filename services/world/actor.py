"""The world's actor: a wire to each simulated driver, a link to the interlocking, and a desk for clients."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol

from blockpost.protocol.cable import Cable
from blockpost.protocol.commands import Reply
from blockpost.protocol.desk import Board, Desk, Requests
from blockpost.protocol.frame import ahead_by, timestamp
from blockpost.protocol.link import NEVER, Closed, Heard, LinkEvent
from blockpost.protocol.messages import RealInputs, WireInputs, WireOutputs
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.links import WORLD, CableSpec, Links
from blockpost.services.world import commands, snapshot
from blockpost.services.world.arrivals import Arrivals
from blockpost.services.world.neighbours import Neighbours
from blockpost.services.world.station_boards import StationBoards
from blockpost.services.world.view import WorldView
from blockpost.services.world.world import STEP_S, Judge, World

_POST_TRAINS_S = 0.2
_SAVE_S = 1.0


class Keeper(Protocol):
    """Holds the world's snapshot while its process is gone."""

    def load(self) -> Mapping[str, Any] | None: ...

    def save(self, state: Mapping[str, Any]) -> None: ...


class WorldActor(Actor):
    def __init__(
        self,
        links: Links,
        birth: Birth,
        keeper: Keeper,
        judge: Callable[[World], Judge] | None = None,
        cables: Iterable[CableSpec] = (),
    ) -> None:
        super().__init__(WORLD, birth)
        self._cables: dict[str, Cable] = {}
        """By the name of each core."""
        for link, cores in cables:
            self._cables |= dict.fromkeys(cores, Cable(self.exchange, link, cores, WireOutputs))
        for name in links.station.plan.objects:
            if name not in self._cables:
                self.exchange.add(links.of_object(name, WORLD), WireOutputs)
        self.board = StationBoards(links.station)
        self._desks: dict[str, Desk] = {}
        for name in links.clients_of(WORLD):
            self.exchange.add(links.of_service(name, WORLD), Requests)
            self._desks[name] = Desk(self.exchange, self.board_for(name))
        self._neighbours = Neighbours(links, self.exchange)
        self.answer: Callable[[str, int, frozenset[str]], None] = self._answer_by_wire
        """Tells a driver its inputs, and the number of the outputs that they follow."""
        self._keeper = keeper
        self._applied: dict[str, int] = {}
        self._post_at = self._save_at = birth.now
        self._build(links, birth.now)
        self._track_hash = snapshot.track_hash(self.world)
        self._restore(links, birth.now)
        self._follow_nodes(birth.now, {})
        self.world.judge = judge(self.world) if judge else None

    def board_for(self, client: str) -> Board:
        return self.board.of.get(client.partition("/")[0], self.board)

    def _build(self, links: Links, now: float) -> None:
        self.world = World(links.station, now)
        self.arrivals = Arrivals(self.world)
        self._view = WorldView(self.world, self.arrivals, self.board)

    def _restore(self, links: Links, now: float) -> None:
        saved = self._keeper.load()
        try:
            if saved is not None and saved["track"] == self._track_hash:
                snapshot.restore(self.world, self.arrivals, now, saved)
            elif saved is not None:
                self.notes.append(Note(WORLD, "the track has changed, so the world starts empty", "warning"))
        except (LookupError, TypeError, ValueError):
            self._build(links, now)
            self.notes.append(Note(WORLD, "its saved state is damaged, so the world starts empty", "warning"))

    def _on_link(self, now: float, event: LinkEvent) -> None:
        if desk := self._desks.get(event.peer):
            desk.handle(event, lambda body: self.carry_out(now, body))
        elif event.peer in self._neighbours:
            self._neighbours.obey(self.world)
            self._follow_nodes(now, self._neighbours.joined("nodes"))
        elif cable := self._cables.get(event.peer):
            for change in cable.split(event):
                self._on_wire(now, change)
        else:
            self._on_wire(now, event)

    def _on_wire(self, now: float, event: LinkEvent) -> None:
        if isinstance(event, Heard):
            outputs: WireOutputs = event.message
            until = now + (ahead_by(outputs.until, timestamp(now)) - 1) / 1000
            self.feed(now, event.peer, outputs.order, frozenset(outputs.energised), until, outputs.real)
        elif isinstance(event, Closed) and (real := self.world.trackside.devices[event.peer].real):
            self.world.trackside.follow(event.peer, replace(real, energised=None))

    def _follow_nodes(self, now: float, heard: Mapping[str, tuple[str, ...]]) -> None:
        for name in self.world.plan.nodes:
            self.feed(now, name, 0, frozenset(heard.get(name, ())), NEVER, RealInputs(energised=heard.get(name)))

    def carry_out(self, now: float, body: Mapping[str, Any]) -> Reply:
        self.world.advance(now)
        self._post_at = self._save_at = now
        return commands.carry_out(self.world, self.arrivals, now, body)

    def feed(
        self,
        now: float,
        name: str,
        number: int,
        energised: frozenset[str],
        until: float,
        real: RealInputs | None = None,
    ) -> None:
        """Outputs outlast a lost wire, as far as their own deadline."""
        self.world.advance(now)
        trackside = self.world.trackside
        trackside.follow(name, real)
        lapsed = until <= now and trackside.devices[name].supervised
        trackside.feed(name, frozenset() if lapsed else energised, until)
        if self._applied.get(name) != number:
            self._applied[name] = number
            trackside.changed[name] = None

    def _work(self, now: float) -> float:
        world = self.world
        world.advance(now)
        if self.arrivals.waiting:
            self.arrivals.admit(self._neighbours.joined("directions"))
        changed, world.trackside.changed = world.trackside.changed, {}
        # What the field is told must survive a restart, or a section could seem to be occupied twice.
        if now >= self._save_at or any(self._is_news(name) for name in changed):
            self._save_at = now + _SAVE_S
            self._keeper.save({"track": self._track_hash, **snapshot.take(world, self.arrivals, now)})
        for name in changed:
            self.answer(name, self._applied.get(name, 0), world.trackside.devices[name].inputs())
        self._view.post_devices(changed)
        if changed or now >= self._post_at:
            self._post_at = now + _POST_TRAINS_S - STEP_S / 2  # At a step, and not at a waking of its own.
            self._view.post_trains()
        if self.exchange.rejected:
            self.board.post("world", "rejected", dict(self.exchange.rejected))
        self._neighbours.tell(world, self.arrivals)
        for desk in self._desks.values():
            desk.publish()
        self.notes += world.notes
        world.notes.clear()
        return world.deadline()

    def _is_news(self, name: str) -> bool:
        trackside = self.world.trackside
        return name in trackside.rails or (name in trackside.blades and trackside.blades[name].lie is not None)

    def _answer_by_wire(self, name: str, number: int, energised: frozenset[str]) -> None:
        self._cables.get(name, self.exchange).say(name, WireInputs(order=number, energised=tuple(sorted(energised))))
