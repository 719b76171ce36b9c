"""Link faults that a user has asked for. They act on raw frames, outside the links that they test."""

from collections.abc import Collection

from blockpost.protocol.commands import LINK_FAULTS, Fault, RefusedError
from blockpost.services.links import INTERLOCKING


class LinkFaults:
    def __init__(self, peers: Collection[str]) -> None:
        self._peers = peers
        self._until: dict[str, dict[str, float]] = {}

    def inject(self, now: float, fault: Fault) -> None:
        """Aimed at the interlocking, a fault hits every one of its field links."""
        if fault.target != INTERLOCKING and fault.target not in self._peers:
            raise RefusedError(f"unknown target {fault.target[:80]!r}")
        if fault.fault not in (*LINK_FAULTS, "none"):
            raise RefusedError(f"the faults of a link are: {', '.join(LINK_FAULTS)}, none")
        until = fault.until(now)
        for peer in self._peers if fault.target == INTERLOCKING else (fault.target,):
            if fault.fault == "none":
                self._until.pop(peer, None)
            else:
                self._until.setdefault(peer, {})[fault.fault] = until

    def active(self, now: float, peer: str) -> list[str]:
        return [name for name, until in self._until.get(peer, {}).items() if now < until]

    def blocks(self, now: float, peer: str | None, one_way: str) -> bool:
        """`one_way` is the name of the one-way cut that would stop this frame."""
        return peer in self._until and any(name in ("cut", one_way) for name in self.active(now, peer))
