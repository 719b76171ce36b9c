"""The interlocking's end of the link, with a tap that records every frame, and can hold ours back or add others."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from blockpost.ops.certify.subject import Subject
from blockpost.ops.errors import UserError
from blockpost.protocol.codec import MalformedError, read, unpack
from blockpost.protocol.frame import WRAP, Frame, Kind, RejectedError, Seal
from blockpost.protocol.keys import NONCE_BYTES, Nonces
from blockpost.protocol.link import Closed, Greeting, LinkSpec, Listener
from blockpost.protocol.messages import Order, Status

_PAST_ALL = 100_000
"""Further on than any frame that was added, whichever of them a faulty node has taken."""


class Arrival(NamedTuple):
    at: float
    frame: Frame
    status: Any
    """None if it carries none."""


class Examiner:
    def __init__(self, subject: Subject, spec: LinkSpec, says: type[Status], resting: Order) -> None:
        self.seal = Seal(spec.key)
        self.link = Listener(spec, says, Nonces(os.urandom(32)), {})
        self.heard: list[Arrival] = []
        """Every authentic frame, whether or not the link took it."""
        self.sent: list[Frame] = []
        """The link's own frames that were let through."""
        self.muted = False
        self.losses = 0
        self.number = 0
        self._subject = subject
        self._says = says
        self._resting = resting
        self._offered: set[bytes] = set()
        self._outbox: list[bytes] = []
        self.give(resting)

    def give(self, order: Order) -> int:
        self.order, self.number = order, self.number + 1
        self.link.say(replace(order, order=self.number))
        self._flush()
        return self.number

    def inject(self, frame: Frame | bytes) -> None:
        """It goes out even while the link is muted."""
        if isinstance(frame, Frame):
            self._offered.add(frame.connection[NONCE_BYTES:])
        self._outbox.append(self.seal.encode(frame) if isinstance(frame, Frame) else frame)

    def hang_up(self) -> None:
        """Close both ends now, and stay muted."""
        self.muted = True
        if last := next((frame for frame in reversed(self.sent) if frame.kind == Kind.POLL), None):
            self.inject(last._replace(kind=Kind.CLOSE, sequence=(last.sequence + _PAST_ALL) % WRAP, body=b""))
        self._note(self.link.expire(self.link.lease_until))

    def wait(self, seconds: float, done: Callable[[], object] = lambda: False) -> bool:
        """True as soon as `done` is."""
        subject, until = self._subject, self._subject.now() + seconds
        while not done():
            if subject.now() >= until:
                return False
            self._flush()
            frames, self._outbox = self._outbox, []
            for data in subject.carry(frames, min(until, self.link.deadline())):
                self._receive(data)
        return True

    def make_sure_alone(self) -> None:
        """Before a word is said. A node that echoes one new timestamp after another has someone talking to it."""
        self.muted = True
        self.wait(2 * self.link.spec.max_age_s)
        self.muted = False
        if len({arrival.frame.echo for arrival in self.heard if arrival.frame.kind != Kind.HELLO}) > 1:
            raise self._in_use()

    def _flush(self) -> None:
        now = self._subject.now()
        self._note(self.link.expire(now))
        for send in self.link.flush(now):
            if not self.muted:
                self.sent.append(self.seal.decode(send.data))
                self.inject(self.sent[-1])

    def _receive(self, data: bytes) -> None:
        now = self._subject.now()
        self._note(self.link.expire(now))
        self._note(self.link.receive(now, data))
        with suppress(RejectedError):
            frame = self.seal.decode(data)
            self.heard.append(Arrival(now, frame, self._status_in(frame)))
            if frame.kind == Kind.OPEN and self._offered and frame.connection[NONCE_BYTES:] not in self._offered:
                raise self._in_use()

    def _note(self, event: object) -> None:
        if isinstance(event, Closed):  # L8: as in the interlocking, no order waits for a reconnection.
            self.losses += 1
            self.give(self._resting)

    def _status_in(self, frame: Frame) -> Status | None:
        with suppress(MalformedError):
            if frame.kind == Kind.OPEN:
                return read(self._says, unpack(Greeting, frame.body).state)
            if frame.kind in (Kind.STATE, Kind.POLL):
                return unpack(self._says, frame.body)
        return None

    def _in_use(self) -> UserError:
        return UserError(f"an interlocking is working {self.link.peer}; stop it before certifying the object")
