"""A large cabinet's cable to the simulated world. A wire for each object would double the cabinet's heartbeats."""

from collections.abc import Callable
from typing import Protocol

from blockpost.protocol.cable import Cable
from blockpost.protocol.link import NEVER, LinkEvent, Mismatch
from blockpost.protocol.messages import WireInputs, WireOutputs
from blockpost.services.actor import Actor, Birth
from blockpost.services.drivers.sim import SimDriver
from blockpost.services.links import CableSpec


class Member(Protocol):
    def inputs_changed(self, now: float) -> None: ...


class CableActor(Actor):
    """The cabinet's end. It runs in its objects' process, under the name of the first."""

    def __init__(self, spec: CableSpec, birth: Birth, wake: Callable[[object], None]) -> None:
        """`wake` has this actor or one of its members run soon."""
        super().__init__(spec.link.caller, birth)
        self.cable = Cable(self.exchange, spec.link, spec.cores, WireInputs)
        self._members: dict[str, Member] = {}
        self._wake = wake
        self._energising: dict[str, bool] = {}
        self._lease_until = -NEVER

    def join(self, name: str, member: Member) -> SimDriver:
        self._members[name] = member
        return _CoreDriver(self, name)

    def say(self, name: str, outputs: WireOutputs) -> None:
        self.cable.say(name, outputs)
        self._energising[name] = bool(outputs.energised)
        self._wake(self)

    def _on_link(self, now: float, event: LinkEvent) -> None:
        if isinstance(event, Mismatch):
            self._note_mismatch(event)
        # Each change is acted on singly, so that none hides behind the next in a batch (T3).
        for change in self.cable.split(event):
            self._members[change.peer].inputs_changed(now)
            self._wake(self._members[change.peer])

    def _work(self, now: float) -> float:
        """An output may hold for only as long as the inputs do, so a new lease is news to whoever has one on."""
        if self.cable.link.lease_until != self._lease_until:
            self._lease_until = self.cable.link.lease_until
            for name in filter(self._energising.get, self._energising):
                self._wake(self._members[name])
        return NEVER


class _CoreDriver(SimDriver):
    def __init__(self, end: CableActor, name: str) -> None:
        self._end, self._name = end, name
        self._connect(end.cable.link)

    def _heard(self) -> WireInputs | None:
        return self._end.cable.heard.get(self._name)

    def _say(self, outputs: WireOutputs) -> None:
        self._end.say(self._name, outputs)
