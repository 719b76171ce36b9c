"""What a check is written in: give an order, expect a status, have something done, and have something seen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from blockpost.ops.certify.examiner import Arrival, Examiner
from blockpost.ops.certify.results import FailedError, NotCheckedError
from blockpost.ops.certify.subject import Subject
from blockpost.ops.certify.witness import Act, Sight, Witness
from blockpost.protocol.messages import Order
from blockpost.topology.devices.device import Device
from blockpost.topology.settings import REACTION_S

RETURN_S = 30.0
"""For a board to start, or to find its network again."""

Test = Callable[[Any], object]
"""Of a status."""


class Bench:
    def __init__(
        self,
        subject: Subject,
        witness: Witness,
        examiner: Examiner,
        *,
        supervised: bool = True,
        device: Device[Any] | None = None,
    ) -> None:
        self.subject, self.witness, self.examiner = subject, witness, examiner
        self.supervised, self.device = supervised, device
        self.spec = examiner.link.spec
        self.bound_s = self.spec.max_age_s + REACTION_S
        """L6's bound. It is also how long anything may take that should happen at once."""
        self.unseen: list[str] = []
        """The questions of this check that nobody answered."""

    def now(self) -> float:
        return self.subject.now()

    def wait(self, seconds: float) -> None:
        self.examiner.wait(seconds)

    # The link

    @property
    def status(self) -> Any:
        if self.examiner.link.heard is None:
            raise FailedError("the link was lost")
        return self.examiner.link.heard

    def mark(self) -> int:
        return len(self.examiner.heard)

    def since(self, mark: int) -> list[Arrival]:
        return self.examiner.heard[mark:]

    def reported(self, mark: int) -> list[Any]:
        return [arrival.status for arrival in self.since(mark) if arrival.status]

    def connect(self, within_s: float = RETURN_S) -> None:
        """L9."""
        examiner = self.examiner
        examiner.muted = False
        if not examiner.wait(within_s, lambda: examiner.link.up):
            raise FailedError(f"it opened no link in {within_s:g} s")

    def order(self, order: Order) -> Any:
        """Returns the first status that names it."""
        mark, number = self.mark(), self.examiner.give(order)
        self.expect(lambda status: status.order == number, "name the new order (L8)")
        return next(status for status in self.reported(mark) if status.order == number)

    def expect(self, test: Test, what: str, within_s: float = 0.0) -> None:
        """`within_s` is on top of the time for a status to come."""
        if not self.examiner.wait(within_s + self.bound_s, lambda: test(self.status)):
            raise FailedError(f"it did not {what} in {within_s + self.bound_s:g} s; {self._reports(self.status)}")

    def never(self, test: Test, what: str, mark: int) -> None:
        for status in filter(test, self.reported(mark)):
            raise FailedError(f"it {what}; {self._reports(status)}")

    def time_of(self, test: Test, mark: int) -> float:
        """When a status that has been expected first came."""
        return next(arrival.at for arrival in self.since(mark) if arrival.status and test(arrival.status))

    def not_sooner(self, took_s: float, least_s: float, what: str) -> None:
        """It allows for 1% of drift, and for the first of two frames being the slower."""
        if took_s < 0.99 * least_s - REACTION_S:
            raise FailedError(f"it {what} after {took_s:.1f} s, and must wait {least_s:g} s")

    def _reports(self, status: Any) -> str:
        said = "it reports " + ", ".join(f"{key}={value}" for key, value in asdict(status).items() if key != "order")
        return f"{said} ({trouble})" if (trouble := self.subject.trouble()) else said

    # The equipment

    def watch(self, what: str) -> None:
        self.witness.watch(what, self.wait)

    def look(self, sight: Sight) -> None:
        """With no answer the check goes on, since it may still fail, but it can no longer pass."""
        seen = self.witness.sees(sight, self.wait)
        if seen is None:
            self.unseen.append(sight.question)
        elif not seen:
            raise FailedError(f"{sight.question} No")

    def do(self, act: Act) -> None:
        if not self.subject.operate(act.name, True) and not self.witness.do(act, self.wait):
            raise NotCheckedError(f"nobody did this: {act.doing}")

    @contextmanager
    def during(self, act: Act) -> Iterator[None]:
        self.do(act)
        try:
            yield
        except (FailedError, NotCheckedError):
            self._undo(act)
            raise
        if not self._undo(act):
            raise NotCheckedError(f"nobody did this: {act.undoing}")

    def _undo(self, act: Act) -> bool:
        return self.subject.operate(act.name, False) or self.witness.undo(act, self.wait)

    def needs_supervision(self) -> None:
        if not self.supervised:
            raise NotCheckedError("it is declared unsupervised (L11)")

    def needs_feedback(self) -> None:
        if self.device and self.device.assumed:
            raise NotCheckedError("it is declared to have no feedback (L11)")
