"""The interlocking's actor: it joins the core to its links, its clients and its journal."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import cycle, islice
from typing import Any

from blockpost.protocol.commands import (
    COMMANDS,
    DEVICE_COMMANDS,
    Acknowledge,
    Attach,
    Confirm,
    Fault,
    HandOver,
    KeyStaff,
    RefusedError,
    Reply,
    parse_command,
)
from blockpost.protocol.desk import Board, Desk, Requests
from blockpost.protocol.keys import Nonces
from blockpost.protocol.link import NEVER, Heard, LinkEvent, Path, Send
from blockpost.protocol.messages import (
    BlockOrder,
    CrossingOrder,
    LinesStatus,
    NeighbourStatus,
    Order,
    PointsOrder,
    SignalOrder,
)
from blockpost.protocol.paths import Way
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.field.kinds import logic_for
from blockpost.services.interlocking import link_health, refitting
from blockpost.services.interlocking.between.control import refuse_unless_in_control
from blockpost.services.interlocking.core import Dated, Input, Interlocking, Tick, Written
from blockpost.services.interlocking.held_back import HeldBack
from blockpost.services.interlocking.overload import Overload
from blockpost.services.interlocking.recorder import Origin, Recorder
from blockpost.services.interlocking.store import RECENT_EVENTS, Archive, Event, Store
from blockpost.services.interlocking.view import View
from blockpost.services.link_faults import LinkFaults
from blockpost.services.links import DISPATCHER, INTERLOCKING, WORLD, Links
from blockpost.topology.plan import Control
from blockpost.topology.station import Station

_REFRESH_S = 1.0
_LINKS_A_REFRESH = 250
"""In a larger station they take turns, since their figures change every time and go to every client."""
_RETRY_WRITE_S = 1.0
_MAX_UNWRITTEN_EVENTS = 1000
_LONGEST_PUT_OFF_S = 0.1
"""A stream of stop orders keeps the journal waiting no longer than this."""


class InterlockingActor(Actor):
    def __init__(self, links: Links, birth: Birth, store: Store, name: str = INTERLOCKING) -> None:
        super().__init__(name, birth)
        station, self._clients = links.station.centres[name], links.clients_of(name)
        self._line = links.station
        self._open_links(links, station)
        origin = Origin(station, birth.now, store.records(), self.exchange.nonces.draw())
        self.core = Interlocking(*origin)
        self.board = Board()
        self._desk = Desk(self.exchange, self.board)
        self._view = View(self.core.yard, self.board)
        breakable = [*self.core.yard.peers, *(name for name in self._clients if name == DISPATCHER)]
        self._faults = LinkFaults(dict.fromkeys(breakable), Nonces(self.exchange.nonces.draw()), station.plan)
        self._held_back = HeldBack()
        self._overload = Overload(station.plan.timing)
        self._in_turn = cycle(self.core.yard.peers)
        self._store = store
        self._epoch_offset_s = birth.epoch_s - birth.now
        self._recorder = None
        if isinstance(store, Archive):
            self._recorder = Recorder(self.core, origin, store, self._epoch_offset_s)
        self._put_off_until = NEVER
        self._unwritten: list[Event] = []
        self._event_number = 0
        self._refresh_at = birth.now
        self._retry_write_at = birth.now
        for event in store.events(RECENT_EVENTS):
            self._post_event(event)
        self._handle(birth.now, Dated(self._epoch_offset_s))

    def _open_links(self, links: Links, station: Station) -> None:
        for name, item in station.plan.objects.items():
            self.exchange.add(links.of_object(name), logic_for(item).says)
        self.exchange.add(links.of_service(WORLD, self.name), NeighbourStatus)
        for name in self._clients:
            self.exchange.add(links.of_service(name, self.name), Requests)
        for name in dict.fromkeys(join.centre for join in station.plan.joins.values()):
            self.exchange.add(links.between(self.name, name), LinesStatus)

    def receive(self, now: float, data: bytes, path: Path | None = None) -> None:
        if not self._faults.concerns(data):
            super().receive(now, data, path)
            return
        peer = self.exchange.sender_of(data) or ""
        arrivals = self._faults.carry(now, peer, "up", data, _name_of(path))
        if arrivals is None:
            super().receive(now, data, path)
        for delay_s, frame in arrivals or ():
            self._held_back.hold(now + delay_s, "up", Send(peer, frame, path))

    def advance(self, now: float) -> list[Send]:
        self._overload.run(now)
        for arrived in self._held_back.take(now, "up"):
            super().receive(now, arrived.data, arrived.path)
        sends = []
        for send in super().advance(now):
            arrivals = None
            if self._faults.concerns(send.data):
                arrivals = self._faults.carry(now, send.peer, "down", send.data, _name_of(send.path))
            if arrivals is None:
                sends.append(send)
            for delay_s, frame in arrivals or ():
                self._held_back.hold(now + delay_s, "down", Send(send.peer, frame, send.path))
        return sends + self._held_back.take(now, "down")

    def deadline(self) -> float:
        self._overload.due_at = min(super().deadline(), self._held_back.deadline())
        return self._overload.due_at

    def _on_link(self, now: float, event: LinkEvent) -> None:
        if isinstance(event, Heard) and event.opened:
            self._put_off_until = now  # Its first frame must not be what was last said on the connection before.
        if event.peer in self._clients:
            source: Control = "dispatcher" if event.peer == DISPATCHER else "local"
            self._desk.handle(event, lambda body: self._carry_out(now, body, source))
            return
        self._handle(now, event)
        if not isinstance(event, Heard) or event.opened:
            self._view.count_loss(event.peer)
            self._post_link(now, event.peer)

    def _handle(self, now: float, event: Input) -> Reply | None:
        """The core's only door, so that the recording is whole."""
        return (self._recorder or self.core).handle(now, event)

    def _carry_out(self, now: float, body: Mapping[str, Any], source: Control) -> Reply:
        try:
            command = parse_command(body, {**COMMANDS, **DEVICE_COMMANDS})
            if isinstance(command, Attach):
                refitting.screen(command, self._line, self.core.yard.station)
            if isinstance(command, Fault):
                return self._inject(now, command)
            if isinstance(command, Acknowledge):
                return self._view.acknowledge(command)
            refuse_unless_in_control(self.core.yard, self.core.meant_by(command), source)
        except RefusedError as refusal:
            return refusal.reply
        routes_before = len(self.core.yard.workings)
        reply = self._handle(now, command)
        assert reply is not None
        needs_journal = (
            isinstance(command, Confirm | KeyStaff | HandOver) or len(self.core.yard.workings) > routes_before
        )
        if not needs_journal and self._stop_orders():
            return reply
        if not self._commit(now, at_once=True) and reply.accepted and needs_journal:
            return RefusedError("the journal cannot be written", "L10").reply
        return reply

    def _inject(self, now: float, fault: Fault) -> Reply:
        self._faults.inject(now, fault)
        for peer in self._faults.peers_hit(fault.target):
            if peer in self.core.yard.peers:
                self._post_link(now, peer)
        self._refresh_at = now
        if fault.fault != "none":
            self.core.ledger.notes.append(Note(fault.target, f"fault injected: {fault.fault}", who=fault.who[:64]))
        return Reply(True)

    def _work(self, now: float) -> float:
        core, ledger = self.core, self.core.ledger
        if now >= core.deadline():
            self._handle(now, Tick())
        if self._stop_first(now):
            return now
        if now >= self._refresh_at:
            self._refresh(now)
        # L10: the journal comes first. What rests on it is held back by the core until it is written.
        self._commit(now)
        if alarms := self._view.post(now):
            ledger.notes += alarms
            self._commit(now)
        if self._recorder and now >= self._recorder.due_at and not ledger.orders:
            self._recorder.write(now)
        for peer, order in ledger.orders.items():
            self.exchange.say(peer, order)
        ledger.orders.clear()
        self._desk.publish()
        if self._view.is_behind:
            return now
        retry_at = NEVER if core.yard.journal_writable else self._retry_write_at
        return min(core.deadline(), self._refresh_at, retry_at, self._recorder.due_at if self._recorder else NEVER)

    def _stop_orders(self) -> list[str]:
        return [peer for peer, order in self.core.ledger.orders.items() if _restricts(order)]

    def _stop_first(self, now: float) -> bool:
        """Orders to stop go out in a round of their own, with no wait for the disk. All else follows at once."""
        stops = self._stop_orders()
        if not stops or now >= self._put_off_until:
            self._put_off_until = NEVER
            return False
        self._put_off_until = min(self._put_off_until, now + _LONGEST_PUT_OFF_S)
        for peer in stops:
            self.exchange.say(peer, self.core.ledger.orders.pop(peer))
        return True

    def _commit(self, now: float, *, at_once: bool = False) -> bool:
        """Write until nothing is left, since each write lets the core go on and may give more."""
        ledger = self.core.ledger
        while True:
            self._number_notes(now)
            if not ledger.unsaved and not self._unwritten:
                return True
            if not at_once and not self.core.yard.journal_writable and now < self._retry_write_at:
                return False
            written = self._store.write(ledger.unsaved, self._unwritten)
            if ledger.unsaved or written != self.core.yard.journal_writable:
                self._handle(now, Written(written))
            if not written:
                self._retry_write_at = now + _RETRY_WRITE_S
                return False
            self._unwritten = []

    def _number_notes(self, now: float) -> None:
        notes = self.core.ledger.notes
        for note in notes:
            if note.level != "debug":
                event = Event(self._event_number + 1, round(now + self._epoch_offset_s, 3), **asdict(note))
                self._post_event(event)
                if note.sealed or len(self._unwritten) < _MAX_UNWRITTEN_EVENTS:
                    self._unwritten.append(event)
        self.notes += notes
        notes.clear()

    def _post_event(self, event: Event) -> None:
        self._event_number = event.number
        self.board.post("events", str(event.number % RECENT_EVENTS), {**vars(event), "text": event.text[:1000]})

    def _refresh(self, now: float) -> None:
        self._refresh_at = now + _REFRESH_S
        self._view.refresh_timers(now)
        self.board.post("station", "rejected", dict(self.exchange.rejected))
        self._view.set_link_alarms(INTERLOCKING, list(self._overload.alarms(now)))
        for peer in islice(self._in_turn, min(len(self.core.yard.peers), _LINKS_A_REFRESH)):
            self._post_link(now, peer)
        for link in (self.exchange.links[name] for name in self._clients):
            seen = {"link": "up" if link.up else "down", **link_health.details(link, now)}
            self.board.post("links", link.peer, seen if link.peer_about else None)

    def _post_link(self, now: float, peer: str) -> None:
        link = self.exchange.links[peer]
        self.board.post("links", peer, {**link_health.details(link, now), "faults": self._faults.active(now, peer)})
        self._view.set_link_alarms(peer, list(link_health.alarms(link, now)))


def _name_of(path: Path | None) -> str:
    return path.name if isinstance(path, Way) else "zmq"


def _restricts(order: Order) -> bool:
    """It permits nothing, so L10 lets it go ahead of the journal."""
    match order:
        case SignalOrder(aspect=None, call_on=False) | BlockOrder(direction=None) | BlockOrder(held=True):
            return True
        case PointsOrder(throw=None, reset=False) | CrossingOrder(close=True, open=None):
            return True
    return False
