"""The `sim:` driver: a wire to the simulated world."""

from blockpost.protocol.exchange import Exchange
from blockpost.protocol.link import Link, LinkSpec
from blockpost.protocol.messages import RealInputs, WireInputs, WireOutputs
from blockpost.services.drivers.base import Inputs, Outputs


class SimDriver:
    def __init__(self, exchange: Exchange, wire: LinkSpec) -> None:
        self._exchange = exchange
        self._connect(exchange.add(wire, WireInputs))

    def _connect(self, wire: Link) -> None:
        self._wire = wire
        self._driven: Outputs | None = None
        self._number = 1
        self.real: RealInputs | None = None
        """What the world's device is to follow, from the next `drive`."""
        self._told_real: RealInputs | None = None
        self._say(WireOutputs(order=self._number))

    def sense(self, now: float) -> Inputs | None:
        heard = self._heard()
        if heard is None:
            return None
        return Inputs(frozenset(heard.energised), self._wire.lease_until, heard.order == self._number)

    def drive(self, now: float, outputs: Outputs) -> None:
        # A deadline can be put on the world's clock only while the wire is up.
        wanted = outputs if self._wire.up and outputs.energised else None
        if wanted == self._driven and self.real == self._told_real:
            return
        if wanted is None or self._driven is None or wanted.energised != self._driven.energised:
            self._number += 1
        self._driven, self._told_real = wanted, self.real
        energised = tuple(sorted(wanted.energised)) if wanted else ()
        until = self._wire.on_peer_clock(wanted.until) if wanted else 0
        self._say(WireOutputs(order=self._number, energised=energised, until=until, real=self.real))

    def _heard(self) -> WireInputs | None:
        heard: WireInputs | None = self._wire.heard
        return heard

    def _say(self, outputs: WireOutputs) -> None:
        self._exchange.say(self._wire.peer, outputs)
