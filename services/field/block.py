"""A block section: a track circuit that works its own signal from the code in the rails (B1, B2).

Wires are those of `track` and `lamps`. The code wires are inputs as received from ahead, and
outputs as sent to the rear. On a line that is worked both ways, `facing_in` or `facing_out` picks the head.
`held_lamp` burns beside red (M2), and `darken` puts every lamp out (M4).
"""

from dataclasses import dataclass

from blockpost.protocol.codec import rare
from blockpost.protocol.messages import BlockOrder, BlockStatus, Way
from blockpost.services.actor import Clock
from blockpost.services.field.codes import MEANING_OF, Receiver, Transmitter, speed_code_wires
from blockpost.services.field.lamps import Lamps
from blockpost.services.field.logic import Decision, FieldLogic, Reading, applied
from blockpost.services.field.track import TrackRelay
from blockpost.topology.aspects import Head
from blockpost.topology.plan import Block
from blockpost.topology.station import Station


@dataclass(frozen=True)
class BlockConfig:
    head: Head
    lamp_proving_s: float
    clear_s: float
    directions: tuple[Way, ...]
    pulse_codes: bool = rare(False)
    reserve_filaments: bool = rare(False)


class BlockLogic(FieldLogic[BlockConfig, BlockOrder]):
    hears, says = BlockOrder, BlockStatus

    def __init__(self, config: BlockConfig) -> None:
        super().__init__(config)
        self._relay = TrackRelay()
        self._lamps = Lamps(config.head, config.lamp_proving_s, reserves=config.reserve_filaments)
        self._receiver, self._transmitter = Receiver(), Transmitter(pulses=config.pulse_codes)
        self._clear_at: float | None = None

    @staticmethod
    def configure(station: Station, item: Block) -> BlockConfig:
        timing, options, directions = station.plan.timing, station.plan.options, station.line_of[item.id].directions
        return BlockConfig(
            item.head, timing.lamp_proving_s, timing.clear_s, directions, options.pulse_codes, options.reserve_filaments
        )

    def decide(self, clock: Clock, order: BlockOrder | None, reading: Reading | None) -> Decision:
        config, lamps = self.config, self._lamps
        self._relay.read(reading)
        received = self._receiver.read(clock, reading)
        code = received if self._counts_as_clear(clock, leased=order is not None) else None
        direction = order.direction if order and order.direction in config.directions else None
        dark = order is not None and order.dark
        released = order is not None and direction is not None and not order.held
        lamps.show(
            clock, config.head.for_train(MEANING_OF[code]) if code and released else None, None if dark else reading
        )
        is_held = bool(config.head.kind.held and code and direction and not released and lamps.at_stop and lamps.proved)
        status = BlockStatus(
            order=applied(order),
            track=self._relay.state,
            occupations=self._relay.occupations,
            aspect=config.head.kind.held if is_held else lamps.proved,
            at_stop=lamps.at_stop,
            failed=tuple(sorted(lamps.failed)),
            broken=lamps.broken_filaments,
            unfed=lamps.unfed,
            code=code,
        )
        outputs = lamps.outputs | self._transmitter.wires(clock, None if order and order.uncoded else lamps.code())
        outputs = outputs.union(speed_code_wires(order), ["held_lamp"] * is_held, ["darken"] * dark)
        if len(config.directions) == 1:
            return Decision(status, outputs)
        return Decision(status, outputs | {f"facing_{direction}"} if direction else lamps.outputs)

    def _counts_as_clear(self, clock: Clock, *, leased: bool) -> bool:
        """T2, which a reconnection restarts (L4)."""
        if self._relay.state != "clear" or not leased:
            self._clear_at = None
            return False
        if self._clear_at is None:
            self._clear_at = clock.now + self.config.clear_s
        return clock.reached(self._clear_at)
