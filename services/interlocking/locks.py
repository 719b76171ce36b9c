"""The lock table: who holds what."""

from collections.abc import Iterable, Iterator

from blockpost.services.interlocking.ledger import Ledger
from blockpost.topology.route import Claim, Use, compatible

QUARANTINE = "\0quarantine"
FENCE = "\0fence at "
"""Holders that are no routes. No route's name has a control character."""


class Locks:
    """A holder may hold one thing several times over, as when flank points guard two of its sections."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._held: dict[str, list[tuple[str, Claim]]] = {}

    def take(self, holder: str, claims: Iterable[Claim]) -> None:
        for claim in claims:
            self._held.setdefault(claim.on, []).append((holder, claim))
            self._ledger.touch(claim.on)

    def give_up(self, holder: str, claims: Iterable[Claim]) -> None:
        for claim in claims:
            self._held[claim.on].remove((holder, claim))
            self._ledger.touch(claim.on)

    def holders(self, name: str, *uses: Use) -> list[str]:
        """Those that hold it for any of these uses."""
        return list(dict.fromkeys(holder for holder, claim in self._held.get(name, ()) if claim.use in uses))

    def clashes(self, claims: Iterable[Claim]) -> Iterator[tuple[str, Claim]]:
        """R4: each lock that is in the way, with its holder."""
        for claim in claims:
            for holder, held in self._held.get(claim.on, ()):
                if not compatible(claim, held):
                    yield holder, held
