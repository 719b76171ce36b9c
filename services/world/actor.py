"""The world's actor: a wire to each simulated driver, a link to the interlocking, and a desk for clients."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

from blockpost.protocol.commands import Reply
from blockpost.protocol.desk import Board, Desk, Requests
from blockpost.protocol.frame import ahead_by, timestamp
from blockpost.protocol.link import NEVER, Closed, Heard, LinkEvent
from blockpost.protocol.messages import NeighbourOrder, NeighbourStatus, RealInputs, WireInputs, WireOutputs
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.links import CLIENTS, INTERLOCKING, WORLD, Links
from blockpost.services.world import commands, snapshot
from blockpost.services.world.arrivals import Arrivals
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
        self, links: Links, birth: Birth, keeper: Keeper, judge: Callable[[World], Judge] | None = None
    ) -> None:
        super().__init__(WORLD, birth)
        for name in links.station.plan.objects:
            self.exchange.add(links.of_object(name, WORLD), WireOutputs)
        for name in CLIENTS:
            self.exchange.add(links.of_service(name, WORLD), Requests)
        self._interlocking = self.exchange.add(links.of_service(WORLD, INTERLOCKING), NeighbourOrder)
        self.board = Board()
        self._desk = Desk(self.exchange, self.board)
        self.answer: Callable[[str, int, frozenset[str]], None] = self._answer_by_wire
        """Tells a driver its inputs, and the number of the outputs that they follow."""
        self._keeper = keeper
        self._applied: dict[str, int] = {}
        self._told_of: object = None
        self._post_at = self._save_at = birth.now
        self._build(links, birth.now)
        self._track_hash = snapshot.track_hash(self.world)
        self._restore(links, birth.now)
        self._follow_nodes(birth.now, {})
        self.world.judge = judge(self.world) if judge else None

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
        if event.peer in CLIENTS:
            self._desk.handle(event, lambda body: self.carry_out(now, body))
        elif event.peer == INTERLOCKING:
            order = self._interlocking.heard
            self.world.radio.hear(order.authorities if order else None)
            self.world.give_out_cranks(order.cranks if order else ())
            self.world.trackside.bar(order.barred if order else self.world.trackside.barred)
            self._follow_nodes(now, order.nodes if order else {})
        elif isinstance(event, Heard):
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
        world, order = self.world, self._interlocking.heard
        world.advance(now)
        if self.arrivals.waiting and order:
            self.arrivals.admit(order.directions)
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
        self._tell_interlocking(order)
        self._desk.publish()
        self.notes += world.notes
        world.notes.clear()
        return world.deadline()

    def _is_news(self, name: str) -> bool:
        trackside = self.world.trackside
        return name in trackside.rails or (name in trackside.blades and trackside.blades[name].lie is not None)

    def _answer_by_wire(self, name: str, number: int, energised: frozenset[str]) -> None:
        self.exchange.say(name, WireInputs(order=number, energised=tuple(sorted(energised))))

    def _tell_interlocking(self, order: NeighbourOrder | None) -> None:
        radio, rails, by_hand = self.world.radio, self.world.trackside.rails, self.world.by_hand()
        authorities = *radio.taken, None, *radio.finished
        facts = order, self.world.trackside.changes, by_hand, *self.arrivals.waiting, *authorities
        if facts == self._told_of:
            return
        self._told_of = facts
        status = NeighbourStatus(
            order=order.order if order else 0,
            waiting=tuple(sorted({waiting.line for waiting in self.arrivals.waiting})),
            sending=self.arrivals.sending(),
            authorities_taken=tuple(radio.taken),
            authorities_finished=tuple(radio.finished),
            by_hand=by_hand,
            occupied=tuple(name for name in self.world.plan.nodes if name in rails and rails[name].has_train),
        )
        self.exchange.say(INTERLOCKING, status)
