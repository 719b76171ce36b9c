"""A block section: a track circuit that works its own signal from the code in the rails (B1, B2).

Wires are those of `track` and `lamps`. The three `code_` wires are inputs as received from ahead, and
outputs as sent to the rear. On a line that is worked both ways, `facing_in` or `facing_out` picks the head.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from blockpost.protocol.messages import BlockOrder, BlockStatus, Way
from blockpost.services.actor import Clock
from blockpost.services.field.lamps import CODE_WIRES, Lamps
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.services.field.track import TrackRelay
from blockpost.topology.aspects import Ahead, Head
from blockpost.topology.plan import Block
from blockpost.topology.station import Station

_CODE_NAMES: Mapping[Ahead, Literal["red-yellow", "yellow", "green"]] = {
    "stop": "red-yellow",
    "caution": "yellow",
    "clear": "green",
}


@dataclass(frozen=True)
class BlockConfig:
    head: Head
    lamp_proving_s: float
    clear_s: float
    directions: tuple[Way, ...]


class BlockLogic(FieldLogic[BlockConfig, BlockOrder]):
    hears, says = BlockOrder, BlockStatus

    def __init__(self, config: BlockConfig) -> None:
        super().__init__(config)
        self._relay = TrackRelay()
        self._lamps = Lamps(config.head, config.lamp_proving_s)
        self._clear_at: float | None = None

    @staticmethod
    def configure(station: Station, item: Block) -> BlockConfig:
        timing = station.plan.timing
        return BlockConfig(item.head, timing.lamp_proving_s, timing.clear_s, station.line_of[item.id].directions)

    def decide(self, clock: Clock, order: BlockOrder | None, reading: Reading | None) -> Decision:
        config, lamps = self.config, self._lamps
        self._relay.read(reading)
        ahead = _code_in(reading) if self._counts_as_clear(clock, leased=order is not None) else None
        direction = order.direction if order and order.direction in config.directions else None
        lamps.show(clock, config.head.for_train(ahead) if ahead and direction else None, reading)
        status = BlockStatus(
            order=applied(order),
            track=self._relay.state,
            occupations=self._relay.occupations,
            aspect=lamps.proved,
            at_stop=lamps.at_stop,
            failed=tuple(sorted(lamps.failed)),
            code=_CODE_NAMES[ahead] if ahead else None,
        )
        if len(config.directions) == 1:
            return Decision(status, lamps.fed | lamps.code())
        return Decision(status, lamps.fed | lamps.code() | {f"facing_{direction}"} if direction else frozenset())

    def _counts_as_clear(self, clock: Clock, *, leased: bool) -> bool:
        """T2, which a reconnection restarts (L4)."""
        if self._relay.state != "clear" or not leased:
            self._clear_at = None
            return False
        if self._clear_at is None:
            self._clear_at = clock.now + self.config.clear_s
        return clock.reached(self._clear_at)


def _code_in(reading: Reading | None) -> Ahead | None:
    """Two codes at once are no code."""
    codes = [ahead for ahead, wire in CODE_WIRES.items() if reading and wire in reading.energised]
    return codes[0] if len(codes) == 1 else None
