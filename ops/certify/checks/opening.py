"""L1, L2, L8: opening a link, keeping it up and closing it."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from blockpost.ops.certify.bench import RETURN_S
from blockpost.ops.certify.checks.frames import MARKED
from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.results import FailedError
from blockpost.ops.certify.witness import RESTART
from blockpost.protocol.codec import pack
from blockpost.protocol.frame import WRAP, Frame, Kind, Reason
from blockpost.protocol.keys import NONCE_BYTES
from blockpost.protocol.link import Greeting

_UNREADABLE: tuple[Reason, ...] = ("garbage", "misaddressed", "bad_tag", "version", "malformed")
_EXPLANATIONS: Mapping[Reason, str] = {
    "config": "its config hash is not this object's; run `blockpost node` again",
    "bad_tag": "its key is not this object's; check --state or --deploy",
    "version": "it speaks another version of the protocol",
    "malformed": "its status is not that of this kind of object",
    "stale": "its frames come too late",
}


class OpeningChecks:
    def __init__(self, kind: KindChecks[Any]) -> None:
        self._kind, self._bench, self._examiner = kind, kind.bench, kind.bench.examiner

    def first(self, within_s: float) -> Check:
        return Check("opens", "L2", "opens a link with the right key and hash", lambda: self._opens(within_s))

    def checks(self) -> Iterator[Check]:
        yield Check("beats", "L1 L8", "keeps an idle link up, and names each order", self._beats)
        yield Check("closes", "L4 L9", "gives up its order when told to close, and calls again", self._closes)
        yield Check("config", "L2", "takes no order from a listener with another config hash", self._other_config)
        yield Check("replayed-opening", "L3", "is not opened by a recorded opening", self._replayed_opening)
        yield Check("restarts", "L2 L4", "restarts with no order, and with a new random number", self._restarts)

    def last(self) -> Check:
        return Check("well-formed", "L2 L8", "sent only sound frames and openings throughout", self._well_formed)

    def _opens(self, within_s: float) -> None:
        try:
            self._bench.connect(within_s)
        except FailedError as failure:
            causes = [text for reason, text in _EXPLANATIONS.items() if self._examiner.link.rejected[reason]]
            otherwise = "it answers no WELCOME" if self._examiner.heard else "nothing was heard from it"
            raise FailedError(f"{failure}: {(causes or [self._bench.subject.trouble() or otherwise])[0]}") from None

    def _beats(self) -> None:
        losses = self._examiner.losses
        for _ in range(2):
            self._bench.wait(2 * self._bench.spec.max_age_s)
            self._bench.order(self._kind.resting)
        if self._examiner.losses != losses:
            raise FailedError("the link dropped while it was idle")

    def _closes(self) -> None:
        bench, mark = self._bench, self._bench.mark()
        self._examiner.hang_up()
        # A node that only let its lease run out would take longer than this.
        if not self._examiner.wait(bench.spec.max_age_s - bench.spec.heartbeat_s, lambda: self._hellos(mark)):
            raise FailedError("it did not call again")
        bench.connect()

    def _other_config(self) -> None:
        hello = self._next_hello()
        other = bytes(byte ^ 0xFF for byte in self._bench.spec.config)
        self._refuses(hello, hello.connection[:NONCE_BYTES] + os.urandom(NONCE_BYTES), other)

    def _replayed_opening(self) -> None:
        """The echo is made fresh, so that only its own random number can tell the node that this is old."""
        recorded = self._examiner.sent[-1].connection
        self._refuses(self._next_hello(), recorded, self._bench.spec.config)

    def _refuses(self, hello: Frame, connection: bytes, config: bytes) -> None:
        bench, examiner, mark = self._bench, self._examiner, self._bench.mark()
        last = examiner.sent[-1]
        order = last._replace(connection=connection, echo=hello.timestamp, sequence=(last.sequence + 1) % WRAP)
        examiner.inject(order._replace(kind=Kind.WELCOME, sequence=last.sequence, body=pack(Greeting(config))))
        examiner.inject(order._replace(kind=Kind.POLL, body=pack(replace(self._kind.tempting(), order=MARKED))))
        bench.wait(2 * bench.spec.heartbeat_s)
        bench.never(lambda status: status.order == MARKED, "obeyed an order on that connection", mark)

    def _restarts(self) -> None:
        bench, examiner = self._bench, self._examiner
        before, losses = bench.mark(), examiner.losses
        bench.do(RESTART)
        if not examiner.wait(RETURN_S, lambda: examiner.losses > losses):
            raise FailedError("its link never dropped, so it cannot have restarted")
        bench.connect()
        if _nonces(self._hellos(before)) & _nonces(arrival.frame for arrival in examiner.heard[:before]):
            raise FailedError("it called with a random number that it had used before")

    def _well_formed(self) -> None:
        rejected = self._examiner.link.rejected
        if counts := [f"{rejected[reason]} {reason}" for reason in _UNREADABLE if rejected[reason]]:
            raise FailedError(f"frames were rejected: {', '.join(counts)}")
        for arrival in self._examiner.heard:
            if arrival.frame.kind == Kind.OPEN and arrival.status and arrival.status.order:
                raise FailedError(f"an opening named order {arrival.status.order}, and must name none")

    def _next_hello(self) -> Frame:
        """Leaves the link muted."""
        mark = self._bench.mark()
        self._examiner.hang_up()
        if not self._examiner.wait(2 * self._bench.bound_s, lambda: self._hellos(mark)):
            raise FailedError("it did not call again after the link was closed")
        return self._hellos(mark)[-1]

    def _hellos(self, mark: int) -> list[Frame]:
        return [arrival.frame for arrival in self._bench.since(mark) if arrival.frame.kind == Kind.HELLO]


def _nonces(frames: Iterable[Frame]) -> set[bytes]:
    return {frame.connection[:NONCE_BYTES] for frame in frames}
