"""The codes in the simulated rails, as a locomotive would decode them."""

from blockpost.protocol.messages import Code
from blockpost.protocol.pulses import Decoder
from blockpost.topology.devices.wires import PULSES, WIRE_OF_CODE

_CODE_ON = {wire: code for code, wire in WIRE_OF_CODE.items()}
CODE_WIRES = frozenset((*_CODE_ON, PULSES))


class Codes:
    def __init__(self) -> None:
        self.now = 0.0
        self._wires: dict[str, frozenset[str]] = {}
        self._decoders: dict[str, Decoder] = {}

    def feed(self, section: str, energised: frozenset[str]) -> None:
        self._wires[section] = wires = energised & CODE_WIRES
        if PULSES in wires or section in self._decoders:
            self._decoders.setdefault(section, Decoder()).read(self.now, PULSES in wires)

    def in_section(self, section: str) -> Code | None:
        wires, decoder = self._wires.get(section, frozenset()), self._decoders.get(section)
        level = next((_CODE_ON[wire] for wire in wires if wire != PULSES), None)
        return level or (decoder.read(self.now, PULSES in wires) if decoder else None)
