"""Keeps link faults in force while the interlocking comes and goes.

A live interlocking applies them at its own door, so it can take none while it is away, and forgets them all when it
restarts. A broken cable does neither.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from blockpost.ops.chaos.actions import peers_of
from blockpost.protocol.commands import Fault
from blockpost.protocol.keys import Nonces
from blockpost.services.link_faults import LinkFaults
from blockpost.topology.plan import Plan

_INSTANT_S = 0.001


@dataclass
class _Standing:
    fault: Fault
    until: float
    given_to: int | None = None
    """The interlocking's process that has it as it now stands."""


class StandingFaults:
    def __init__(self, plan: Plan) -> None:
        self._model = LinkFaults(peers_of(plan), Nonces(b""), plan)
        """It carries no frames. It knows which links a target stands for, and refuses what the interlocking would."""
        self._standing: list[_Standing] = []

    def __bool__(self) -> bool:
        return bool(self._standing)

    def is_hit_by(self, target: str) -> bool:
        return bool(self._model.peers_hit(target))

    def add(self, now: float, fault: Fault) -> None:
        """It takes the place of an earlier one like it."""
        self._model.inject(now, fault)
        others = [item for item in self._standing if _identity(item.fault) != _identity(fault)]
        self._standing = [*others, _Standing(fault, fault.until(now))]

    def mend(self, now: float, target: str) -> None:
        """A fault is ended by giving it again with no time to run, which touches nothing else."""
        mended = set(self._model.peers_hit(target))
        self._standing = [part for item in self._standing for part in self._split(item, mended)]
        for item in self._standing:
            if mended.issuperset(self._model.peers_hit(item.fault.target)) and item.until > now:
                item.until, item.given_to = now, None

    def give(self, now: float, pid: int, send: Callable[[Fault], bool]) -> None:
        """Brings that process up to date, oldest fault first. `send` is false if it has gone again."""
        for item in self._standing:
            if item.given_to != pid:
                left_s = None if item.until == math.inf else max(_INSTANT_S, item.until - now)
                if not send(replace(item.fault, for_s=left_s)):
                    return
                item.given_to = pid
        self._standing = [item for item in self._standing if item.until > now]

    def _split(self, item: _Standing, mended: set[str]) -> list[_Standing]:
        """Link by link, if only some of its links are mended."""
        peers = self._model.peers_hit(item.fault.target)
        if mended.issuperset(peers) or mended.isdisjoint(peers):
            return [item]
        return [replace(item, fault=replace(item.fault, target=peer)) for peer in peers]


def _identity(fault: Fault) -> Fault:
    return replace(fault, for_s=None, amount=None)
