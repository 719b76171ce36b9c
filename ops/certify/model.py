"""The witness of a simulated device: it looks at the world's model, and injects the world's faults."""

from collections.abc import Callable

from blockpost.ops.certify.witness import Act, Sight, Wait
from blockpost.protocol.link import NEVER
from blockpost.services.world.trackside import Trackside

_MOMENT_S = 0.06
"""Far less than a heartbeat."""


class ModelWitness:
    def __init__(self, trackside: Trackside, name: str, disturbed: Callable[[], None] = lambda: None) -> None:
        self._trackside = trackside
        self._name = name
        self._disturbed = disturbed

    def watch(self, what: str, wait: Wait) -> None:
        """The model misses nothing."""

    def do(self, act: Act, wait: Wait) -> bool:
        self._inject(act.name)
        if act.undoing is None:
            wait(_MOMENT_S)
            self._inject("none")
        return True

    def undo(self, act: Act, wait: Wait) -> bool:
        self._inject("none")
        return True

    def sees(self, sight: Sight, wait: Wait) -> bool | None:
        return sight.holds(self._trackside.devices[self._name])

    def _inject(self, fault: str) -> None:
        self._trackside.inject(self._name, fault, NEVER)
        self._disturbed()
