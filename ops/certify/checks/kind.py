"""What the checks of one kind of object have in common with those of the others."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Generic, NamedTuple, TypeVar

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.witness import Sight
from blockpost.protocol.messages import Order
from blockpost.topology.devices.wires import Wires

ConfigT = TypeVar("ConfigT")


class Check(NamedTuple):
    name: str
    rules: str
    text: str
    run: Callable[[], None]


class Permission(NamedTuple):
    """What an object may do only under a lease."""

    granted: Callable[[], AbstractContextManager[None]]
    withdrawn: Sight


class KindChecks(Generic[ConfigT]):
    resting: Order
    """The order that permits nothing."""
    permission: Permission | None = None
    reads_a_track = False

    def __init__(self, bench: Bench, config: ConfigT) -> None:
        self.bench = bench
        self.config = config

    def checks(self) -> Iterator[Check]:
        raise NotImplementedError

    def optional_checks(self, wires: Wires) -> Iterator[Check]:
        """Of what the station's options add to this object."""
        return iter(())

    def rest(self) -> None:
        """Each check starts from here, whatever the last one left."""
        self.bench.order(self.resting)

    def tempting(self) -> Order:
        """An order that would do something, for a frame that must be rejected."""
        return self.resting

    def is_safe(self, status: Any) -> bool:
        """It shows no sign of having been permitted anything."""
        return True

    def claims_nothing(self, status: Any) -> bool:
        """L5: what it must report when it cannot read its inputs."""
        raise NotImplementedError

    def reads_again(self, status: Any) -> bool:
        return not self.claims_nothing(status)
