"""The authorities that drivers have been given to pass signals at stop (R14)."""

from collections.abc import Container, Iterable, Mapping

from blockpost.protocol.messages import Authority
from blockpost.services.world.train import Train


class Radio:
    """An authority is for the first train that takes it up, and for no other."""

    def __init__(self) -> None:
        self.taken: dict[str, str] = {}
        """The train that has taken each token."""
        self.finished: dict[str, None] = {}
        self._given: Mapping[str, Authority] = {}

    def hear(self, authorities: Mapping[str, Authority], remembered: Container[str]) -> None:
        """`remembered` has their tokens, and those last given by an interlocking that is silent."""
        self._given = authorities
        self.taken = {token: train for token, train in self.taken.items() if token in remembered}
        self.finished = {token: None for token in self.finished if token in remembered}

    def authority(self, train: Train, signal: str, *, to_pass: bool) -> Authority | None:
        authority = self._given.get(signal)
        if authority is None or authority.token in self.finished:
            return None
        if to_pass and authority.scope != "pass":
            return None
        return authority if self.taken.setdefault(authority.token, train.id) == train.id else None

    def is_given_for(self, signal: str) -> bool:
        return signal in self._given

    def call_overrun_trains(self, trains: Iterable[Train]) -> None:
        """They are told first, or a train that is drawing up to the same signal would take their authority."""
        for train in trains if self._given else ():
            if train.past_stop:
                self.authority(train, train.past_stop, to_pass=False)

    def finish(self, train: Train) -> None:
        """The train has come to the next signal."""
        self.use_up(train, train.past_stop or "")
        train.past_stop, train.called_on = None, False

    def use_up(self, train: Train, signal: str) -> None:
        authority = self._given.get(signal)
        if authority and self.taken.setdefault(authority.token, train.id) == train.id:
            self.finished[authority.token] = None
