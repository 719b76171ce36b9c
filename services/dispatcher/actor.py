"""The dispatcher's actor. It follows every station, and shows its own clients one railway."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from blockpost.protocol.commands import DISPATCHER_COMMANDS, Acknowledge, RefusedError, Reply, parse_command
from blockpost.protocol.desk import Board, Bulletin, Client, Desk, Requests
from blockpost.protocol.link import LinkEvent, Mismatch
from blockpost.services.actor import Actor, Birth, Note
from blockpost.services.dispatcher.describer import Describer
from blockpost.services.dispatcher.overview import Overview
from blockpost.services.dispatcher.passings import Passings
from blockpost.services.dispatcher.routing import Router
from blockpost.services.interlocking import link_health
from blockpost.services.links import DISPATCHER, WORLD, Links
from blockpost.services.world.actor import Keeper

_REFRESH_S = 1.0


class Dispatcher(Actor):
    """It holds no lock and no lease, so losing it changes nothing on the railway."""

    def __init__(self, links: Links, birth: Birth, keeper: Keeper) -> None:
        super().__init__(DISPATCHER, birth)
        line, placement = links.station, links.station.plan.placement
        self.board = Board()
        self._clients = {server: self._follow(links, server) for server in placement.calls[DISPATCHER]}
        self.world = self._clients.pop(WORLD)
        """It stands for the describers beyond the line's ends, which know the number of a train that comes in."""
        for name in placement.callers_of(DISPATCHER):
            self.exchange.add(links.of_service(name, DISPATCHER), Requests)
        self._desk = Desk(self.exchange, self.board)
        self._router = Router({name: self._clients[f"{name}/interlocking"] for name in line.parts})
        self._overview = Overview(line, self.board)
        self._passings = Passings(line, self.board, keeper, birth.epoch_s - birth.now)
        self._describer = Describer(line, self.board, self._passings, self._number_from_beyond)
        self._refresh_at = birth.now

    def _follow(self, links: Links, server: str) -> Client:
        self.exchange.add(links.of_service(DISPATCHER, server), Bulletin)
        return Client(self.exchange, server)

    def _on_link(self, now: float, event: LinkEvent) -> None:
        if isinstance(event, Mismatch):
            self._note_mismatch(event)
        if event.peer == WORLD:
            self.world.handle(event)
        elif client := self._clients.get(event.peer):
            client.handle(event)
            self._describer.follow(now, self._overview.take(client))
        else:
            self._desk.relay(event, self._pass_on)

    def _pass_on(self, body: Mapping[str, Any], answer: Callable[[Reply], None]) -> None:
        try:
            if str(body.get("do")) in DISPATCHER_COMMANDS:
                answer(self._describer.describe(parse_command(body, DISPATCHER_COMMANDS)))
            elif body.get("do") == "acknowledge":
                self._acknowledge(body, answer)
            else:
                self._router.send(body, answer)
        except RefusedError as refusal:
            answer(refusal.reply)

    def _acknowledge(self, body: Mapping[str, Any], answer: Callable[[Reply], None]) -> None:
        command = parse_command(body, {"acknowledge": Acknowledge})
        own = self._overview.acknowledge(command.object)
        self.notes += (Note(name, "alarm acknowledged", who=command.who[:64]) for name in own)
        self._router.send(body, lambda reply: answer(Reply(True) if own else reply))

    def _number_from_beyond(self, section: str) -> str | None:
        trains = self.world.topic("trains").values() if self.world.up else ()
        return next((train["id"] for train in trains if section in train["sections"]), None)

    def _work(self, now: float) -> float:
        if now >= self._refresh_at:
            self._refresh_at = now + _REFRESH_S
            details = partial(link_health.details, now=now)
            for name, client in self._clients.items():
                self._overview.post_station(client, details(self.exchange.links[name]))
            self._describer.name_new_trains()
            self._passings.save()
        self._desk.publish()
        return self._refresh_at
