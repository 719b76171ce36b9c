"""What each kind of field object supplies: a pure decision from its order and its inputs."""

from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from blockpost.protocol.messages import Order, Status
from blockpost.services.actor import Clock
from blockpost.topology.station import Station

ConfigT = TypeVar("ConfigT")
OrderT = TypeVar("OrderT", bound=Order)


class Reading(NamedTuple):
    """A driver's inputs, while they are fresh."""

    energised: frozenset[str]
    settled: bool


class Decision(NamedTuple):
    status: Status
    energised: frozenset[str] = frozenset()
    until: float | None = None
    """A deadline of the outputs' own. Without one they end with the lease."""


class FieldLogic(Generic[ConfigT, OrderT]):
    hears: ClassVar[type[Order]]
    says: ClassVar[type[Status]]

    def __init__(self, config: ConfigT) -> None:
        self.config = config

    @staticmethod
    def configure(station: Station, item: Any) -> ConfigT:
        """All that this object needs to know of the station, as a dataclass. Its hash opens the link (L2)."""
        raise NotImplementedError

    def decide(self, clock: Clock, order: OrderT | None, reading: Reading | None) -> Decision:
        """`order` is None without a lease, and `reading` is None while the device is silent."""
        raise NotImplementedError


def applied(order: Order | None) -> int:
    return order.order if order else 0
