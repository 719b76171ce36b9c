"""L4 to L6: what becomes of an object when its link, its actor or its wiring fails."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from blockpost.ops.certify.bench import RETURN_S
from blockpost.ops.certify.checks.kind import Check, KindChecks, Permission
from blockpost.ops.certify.results import FailedError
from blockpost.ops.certify.witness import AS_BUILT, DISCONNECT, FREEZE
from blockpost.protocol.frame import WRAP, Frame, Kind, Seal

Noise = Callable[[Frame, int], list[Frame | bytes]]
"""Given the last true frame and a count, what is sent in place of the next."""


class LeaseChecks:
    def __init__(self, kind: KindChecks[Any]) -> None:
        self._kind, self._bench, self._examiner = kind, kind.bench, kind.bench.examiner

    def checks(self) -> Iterator[Check]:
        for name, rules, text, noise in (
            ("lease", "L4", "when nothing comes", _silence),
            ("lease-one-way", "L4", "when orders come but its own frames are lost", _unanswering),
            ("lease-noise", "L3 L4", "when only replayed and forged frames come", _replays),
        ):
            yield Check(name, rules, f"ends its lease in time {text}", partial(self._lets_go, noise))
        if permission := self._kind.permission:
            text = f"is seen in its safe state within {self._bench.bound_s:g} s of"
            yield Check("safe-state", "L4 L6", f"{text} a lost link", partial(self._falls_safe, permission))
            yield Check("watchdog", "L6 L11", f"{text} a freeze", partial(self._outlives_its_host, permission))
        yield Check("silent-inputs", "L4 L5", "claims nothing while its inputs are unplugged", self._unplugged)

    def _lets_go(self, noise: Noise) -> None:
        bench, mark = self._bench, self._bench.mark()
        self._starve(noise)
        late = bench.mark()
        bench.wait(2 * bench.spec.heartbeat_s)
        if any(arrival.frame.kind in (Kind.STATE, Kind.POLL) for arrival in bench.since(late)):
            raise FailedError(f"it was still working under its order {bench.bound_s:g} s after the last renewal")
        if not any(arrival.frame.kind in (Kind.CLOSE, Kind.HELLO) for arrival in bench.since(mark)):
            raise FailedError("it neither closed the link nor called again")
        bench.connect()

    def _starve(self, noise: Noise) -> None:
        """Give as full a lease as there can be, and then renew nothing for L6's bound."""
        bench, examiner = self._bench, self._examiner
        bench.order(examiner.order)
        examiner.give(examiner.order)
        last, examiner.muted = examiner.sent[-1], True
        until, count = bench.now() + bench.bound_s, 0
        while bench.now() < until:
            count += 1
            for frame in noise(last, count):
                examiner.inject(frame)
            bench.wait(min(bench.spec.heartbeat_s / 2, until - bench.now()))

    def _falls_safe(self, permission: Permission) -> None:
        bench = self._bench
        with permission.granted():
            bench.watch(f"Watch it: the link will be cut, and you will be asked about it {bench.bound_s:g} s later.")
            self._starve(_silence)
            bench.look(permission.withdrawn)
            bench.wait(bench.bound_s)
            mark = bench.mark()
            bench.connect()
            bench.never(lambda status: not self._kind.is_safe(status), "had kept its permission", mark)

    def _outlives_its_host(self, permission: Permission) -> None:
        """A device's actor is frozen. A node has none, so it loses the network on which it may be waiting."""
        bench = self._bench
        bench.needs_supervision()
        with permission.granted():
            bench.watch(f"Watch it: it must be in its safe state {bench.bound_s:g} s after the next step.")
            with bench.during(FREEZE):
                bench.wait(bench.bound_s)
                question = f"{permission.withdrawn.question} And was it so within {bench.bound_s:g} s?"
                bench.look(permission.withdrawn._replace(question=question))
            bench.connect()

    def _unplugged(self) -> None:
        bench, kind = self._bench, self._kind
        bench.needs_supervision()
        if kind.reads_a_track:
            bench.do(AS_BUILT)
        bench.expect(lambda status: not kind.claims_nothing(status), "read its inputs", RETURN_S)
        with bench.during(DISCONNECT):
            link = self._examiner.link  # A node that is unplugged from its network is silent, which is as safe.
            if not self._examiner.wait(2 * bench.bound_s, lambda: not link.up or kind.claims_nothing(link.heard)):
                raise FailedError("it went on reporting what it had last read")
        bench.connect()
        bench.expect(kind.reads_again, "read its inputs again", RETURN_S)


def _silence(last: Frame, count: int) -> list[Frame | bytes]:
    return []


def _unanswering(last: Frame, count: int) -> list[Frame | bytes]:
    """New frames with the same echo. They are true, but a lease runs from the echo and not from their arrival."""
    return [last._replace(sequence=(last.sequence + count) % WRAP)]


def _replays(last: Frame, count: int) -> list[Frame | bytes]:
    return [last, Seal(os.urandom(32)).encode(last._replace(sequence=(last.sequence + count) % WRAP))]
