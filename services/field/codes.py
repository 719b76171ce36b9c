"""Sending a code into the rails, and reading one from them (B1, B5)."""

from collections.abc import Mapping

from blockpost.protocol.messages import Code, TrackOrder
from blockpost.protocol.pulses import Coder, Decoder
from blockpost.services.actor import Clock
from blockpost.services.field.logic import Reading
from blockpost.topology.aspects import Ahead
from blockpost.topology.devices.wires import PULSES, WIRE_OF_CODE
from blockpost.topology.speed_codes import SPEED_WIRES

CODE_FOR: Mapping[Ahead, Code] = {"stop": "red-yellow", "caution": "yellow", "clear": "green"}
CODE_WIRES: Mapping[Ahead, str] = {ahead: WIRE_OF_CODE[code] for ahead, code in CODE_FOR.items()}
MEANING_OF: Mapping[Code, Ahead] = {code: ahead for ahead, code in CODE_FOR.items()}


class Transmitter:
    def __init__(self, *, pulses: bool) -> None:
        self._coder = Coder() if pulses else None

    def wires(self, clock: Clock, code: Code | None) -> frozenset[str]:
        if self._coder is None:
            return frozenset({WIRE_OF_CODE[code]} if code else ())
        energised = self._coder.energised(clock.now, code)
        clock.reached(self._coder.next_edge_at)
        return frozenset({PULSES} if energised else ())


def speed_code_wires(order: TrackOrder | None) -> frozenset[str]:
    """M3. A speed that has no frequency is no code."""
    if order is None or order.speed_kmh is None or order.speed_kmh not in SPEED_WIRES:
        return frozenset()
    return frozenset({SPEED_WIRES[order.speed_kmh], f"code_end_{order.code_end}"})


class Receiver:
    """A code that is decoded already, as from beyond the model's edge, comes as a steady level."""

    def __init__(self) -> None:
        self._decoder = Decoder()

    def read(self, clock: Clock, reading: Reading | None) -> Code | None:
        """Two codes at once are no code."""
        energised = reading.energised if reading else frozenset()
        pulsed = self._decoder.read(clock.now, PULSES in energised)
        clock.reached(self._decoder.deadline())
        codes = [code for code in MEANING_OF if code == pulsed or WIRE_OF_CODE[code] in energised]
        return codes[0] if len(codes) == 1 else None
