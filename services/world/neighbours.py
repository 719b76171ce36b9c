"""The world's link to each interlocking. It plays the stations beyond the model's edge, and people on the ground."""

from collections.abc import Iterable, Mapping
from typing import Any

from blockpost.protocol.exchange import Exchange
from blockpost.protocol.messages import NeighbourOrder, NeighbourStatus
from blockpost.services.links import WORLD, Links
from blockpost.services.world.arrivals import Arrivals
from blockpost.services.world.world import World


class Neighbours:
    def __init__(self, links: Links, exchange: Exchange) -> None:
        self._exchange = exchange
        self._prefixes = {name: station.plan.prefix for name, station in links.station.centres.items()}
        self._links = {name: exchange.add(links.of_service(WORLD, name), NeighbourOrder) for name in self._prefixes}
        self._last: dict[str, NeighbourOrder] = {}
        self._told_of: object = None

    def __contains__(self, peer: str) -> bool:
        return peer in self._links

    def joined(self, table: str) -> dict[str, Any]:
        """One table of all the orders that are in force."""
        return {key: value for order in self._orders() for key, value in getattr(order, table).items()}

    def obey(self, world: World) -> None:
        """A silent interlocking permits nothing. What it forbade stands, and its authorities are remembered."""
        self._last |= {name: link.heard for name, link in self._links.items() if link.heard}
        self._told_of = None
        tokens = {one.token for order in self._last.values() for one in order.authorities.values()}
        world.radio.hear(self.joined("authorities"), tokens)
        world.give_out_cranks(tuple(name for order in self._orders() for name in order.cranks))
        world.trackside.bar(tuple(line for order in self._last.values() for line in order.barred))

    def tell(self, world: World, arrivals: Arrivals) -> None:
        radio, by_hand = world.radio, world.by_hand()
        facts = world.trackside.changes, by_hand, *arrivals.waiting, *radio.taken, None, *radio.finished
        if facts == self._told_of:
            return
        self._told_of, rails = facts, world.trackside.rails
        lists: Mapping[str, Iterable[str]] = {
            "waiting": sorted({waiting.line for waiting in arrivals.waiting}),
            "sending": arrivals.sending(),
            "authorities_taken": radio.taken,
            "authorities_finished": radio.finished,
            "by_hand": by_hand,
            "occupied": [name for name in world.plan.nodes if name in rails and rails[name].has_train],
        }
        for name, link in self._links.items():
            prefix = self._prefixes[name]
            own: dict[str, Any] = {
                key: tuple(one for one in all_ if _is_of(prefix, one)) for key, all_ in lists.items()
            }
            self._exchange.say(name, NeighbourStatus(order=link.heard.order if link.heard else 0, **own))

    def _orders(self) -> list[NeighbourOrder]:
        return [link.heard for link in self._links.values() if link.heard]


def _is_of(prefix: str, name: str) -> bool:
    """An authority's token is a number, a colon and its signal."""
    return name.startswith(prefix) or name.partition(":")[2].startswith(prefix)
