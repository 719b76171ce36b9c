"""L3: frames that must change nothing."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.results import FailedError
from blockpost.protocol.codec import pack
from blockpost.protocol.frame import TAG_BYTES, VERSION, WRAP, Frame, Kind, Seal
from blockpost.protocol.keys import address

MARKED = 1_000_000
"""Only an order that must be rejected has a number as high as this."""

_LEAP = 1000
"""A node that takes a rejected frame's sequence number would be deaf to the true ones that follow."""

Spoil = Callable[[Frame], list[Frame | bytes]]


class FrameChecks:
    def __init__(self, kind: KindChecks[Any]) -> None:
        self._kind, self._bench, self._examiner = kind, kind.bench, kind.bench.examiner

    def checks(self) -> Iterator[Check]:
        for name, rules, text, spoil in (
            ("forged", "L3", "an order under another key", self._forged),
            ("corrupt", "L3", "an order with one bit changed, or cut short", self._corrupt),
            ("misaddressed", "L3", "an order for another object, or from one", self._misaddressed),
            ("version", "L2 L3", "an order in another version of the protocol", self._other_version),
            ("stale", "L1 L3", "an order that is too old, or from the future", self._stale),
            ("out-of-order", "L3", "an order with a used or earlier sequence number", self._out_of_order),
            ("malformed", "L3", "an authentic frame that holds no order", self._malformed),
        ):
            yield Check(name, rules, f"rejects {text}", partial(self._rejects, spoil))
        yield Check("replayed", "L3", "rejects a recorded order that is played again", self._replayed)
        yield Check("old-connection", "L3", "rejects an order from an earlier connection", self._old_connection)

    def _rejects(self, spoil: Spoil) -> None:
        """Each is made from what would be the next true frame, so that it has only the one thing wrong with it."""
        bench, examiner = self._bench, self._examiner
        mark, losses = bench.mark(), examiner.losses
        body = pack(replace(self._kind.tempting(), order=MARKED + examiner.number))
        for index in range(len(spoil(examiner.sent[-1]))):
            bench.order(self._kind.resting)
            last = examiner.sent[-1]
            examiner.inject(spoil(last._replace(sequence=(last.sequence + 1) % WRAP, body=body))[index])
            bench.wait(bench.spec.heartbeat_s)
            bench.never(lambda status: status.order >= MARKED or not self._kind.is_safe(status), "obeyed it", mark)
        bench.order(self._kind.resting)
        if examiner.losses != losses:
            raise FailedError("it dropped the link")

    def _forged(self, frame: Frame) -> list[Frame | bytes]:
        forge = Seal(os.urandom(32)).encode
        untagged = forge(frame)[:-TAG_BYTES] + bytes(TAG_BYTES)
        return [forge(frame), untagged, forge(_leaping(frame)), forge(frame._replace(kind=Kind.CLOSE, body=b""))]

    def _corrupt(self, frame: Frame) -> list[Frame | bytes]:
        data = self._examiner.seal.encode(frame)
        in_sequence_and_tag = (35, len(data) - TAG_BYTES, len(data) - 1)
        flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in in_sequence_and_tag]
        return [*flipped, data[:-1], data[:20]]

    def _misaddressed(self, frame: Frame) -> list[Frame | bytes]:
        other = address(f"not {self._bench.spec.caller}")
        return [frame._replace(receiver=other), frame._replace(sender=other)]

    def _other_version(self, frame: Frame) -> list[Frame | bytes]:
        seal = self._examiner.seal
        signed = bytes([VERSION + 1]) + seal.encode(frame)[1:-TAG_BYTES]
        return [signed + seal.tag(signed)]

    def _stale(self, frame: Frame) -> list[Frame | bytes]:
        max_age_ms = round(self._bench.spec.max_age_s * 1000)
        old, future = (frame._replace(echo=(frame.echo + by) % WRAP) for by in (-max_age_ms - 1, 10 * max_age_ms))
        return [old, future, _leaping(old)]

    def _out_of_order(self, frame: Frame) -> list[Frame | bytes]:
        return [frame._replace(sequence=(frame.sequence - back) % WRAP) for back in (1, 2, _LEAP)]

    def _malformed(self, frame: Frame) -> list[Frame | bytes]:
        bodies = (frame.body[:-1], pack({"order": "1"}), pack([MARKED]))
        return [*(_leaping(frame)._replace(body=body) for body in bodies), frame._replace(kind=99)]

    def _replayed(self) -> None:
        bench, examiner = self._bench, self._examiner
        number, recorded = bench.order(self._kind.resting).order, examiner.sent[-1]
        bench.order(self._kind.resting)
        mark = bench.mark()
        examiner.inject(recorded)
        bench.wait(2 * bench.spec.heartbeat_s)
        bench.never(lambda status: status.order == number, "went back to the recorded order", mark)
        bench.order(self._kind.resting)

    def _old_connection(self) -> None:
        bench, examiner = self._bench, self._examiner
        earlier = examiner.sent[-1].connection
        examiner.hang_up()
        bench.connect()
        bench.order(self._kind.resting)
        self._rejects(lambda frame: [frame._replace(connection=earlier)])


def _leaping(frame: Frame) -> Frame:
    return frame._replace(sequence=(frame.sequence + _LEAP) % WRAP)
