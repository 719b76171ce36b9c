"""Many wires over one link, like the cores of a cable. They share its heartbeat and its lease, and fail together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from blockpost.protocol.codec import MalformedError, pack, unpack
from blockpost.protocol.exchange import Exchange
from blockpost.protocol.link import Closed, Heard, LinkEvent, LinkSpec


@dataclass(frozen=True)
class Cores:
    """Each core's message stays packed, so that only those that have changed need be read."""

    packed: tuple[bytes, ...] = ()


class Cable:
    """Either end. Both must list the same cores in the same order, which the link's `config` should prove."""

    def __init__(self, exchange: Exchange, spec: LinkSpec, cores: Sequence[str], hears: type) -> None:
        self.link = exchange.add(spec, Cores)
        self.heard: dict[str, Any] = {}
        """By core, while the link is up."""
        self._exchange = exchange
        self._hears = hears
        self._saying = dict.fromkeys(cores, b"")
        self._heard_packed = dict(self._saying)

    def say(self, core: str, message: object) -> None:
        self._saying[core] = pack(message)
        self._exchange.say(self.link.peer, Cores(tuple(self._saying.values())))

    def split(self, event: LinkEvent) -> Iterator[Heard | Closed]:
        """Turns an event of the link into one for each core that it changes."""
        packed = event.message.packed if isinstance(event, Heard) else ()
        if len(packed) != len(self._saying):
            packed = (b"",) * len(self._saying)
        before, self._heard_packed = self._heard_packed, dict(zip(self._saying, packed, strict=True))
        for core, body in self._heard_packed.items():
            if body != before[core] and (change := self._hear(core, body)):
                yield change

    def _hear(self, core: str, body: bytes) -> Heard | Closed | None:
        """A core that cannot be read is silent."""
        was_up = self.heard.pop(core, None) is not None
        try:
            self.heard[core] = unpack(self._hears, body)
        except MalformedError:
            return Closed(core) if was_up else None
        return Heard(core, self.heard[core], opened=not was_up)
