"""An actor that follows the interlocking and the world, and can give commands to both."""

from blockpost.protocol.desk import Bulletin, Client
from blockpost.protocol.link import LinkEvent, Mismatch
from blockpost.services.actor import Actor, Birth
from blockpost.services.links import WORLD, Links


class Observer(Actor):
    def __init__(self, name: str, links: Links, birth: Birth) -> None:
        super().__init__(name, birth)
        self.station, centre = links.station.part_of(name), links.centre_of(name)
        for server in (centre, WORLD):
            self.exchange.add(links.of_service(name, server), Bulletin)
        self.interlocking = Client(self.exchange, centre)
        """For a whole line this is the dispatcher, which shows all its stations as one."""
        self.world = Client(self.exchange, WORLD)

    @property
    def ready(self) -> bool:
        """Every link has come up, and routes can be set."""
        summary = self.interlocking.topic("station").get("summary", {})
        return self.interlocking.up and self.world.up and bool(summary.get("ready"))

    def _on_link(self, now: float, event: LinkEvent) -> None:
        if isinstance(event, Mismatch):
            self._note_mismatch(event)
        (self.world if event.peer == WORLD else self.interlocking).handle(event)
