"""The interlocking of the next station."""

from collections.abc import Mapping

from blockpost.protocol.messages import LineReport, LinesOrder, LinesStatus
from blockpost.services.interlocking.believed.base import Believed
from blockpost.services.interlocking.ledger import Ledger


class NextStation(Believed[LinesOrder, LinesStatus]):
    def __init__(self, name: str, ledger: Ledger) -> None:
        super().__init__(name, ledger, LinesOrder())

    @property
    def confirmed(self) -> bool:
        """It takes no orders, and a station is ready without it."""
        return True

    def tell(self, lines: Mapping[str, LineReport]) -> None:
        if lines != self.order.lines:
            self.give(LinesOrder(lines=lines), voids_proof=False)
