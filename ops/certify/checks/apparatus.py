"""Apparatus of any kind (S5, S11), checked against what its kind describes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.checks.kind import Check, KindChecks, Permission
from blockpost.ops.certify.witness import Act, Sight
from blockpost.protocol.messages import ApparatusOrder, ApparatusStatus, Order
from blockpost.services.field.apparatus import ApparatusConfig
from blockpost.topology.apparatus import KINDS


class ApparatusChecks(KindChecks[ApparatusConfig]):
    resting = ApparatusOrder()

    def __init__(self, bench: Bench, config: ApparatusConfig) -> None:
        super().__init__(bench, config)
        self._kind = KINDS[config.apparatus]
        if self._kind.output and not self._kind.travel_s:  # One that travels is not at rest within L6's bound.
            self.permission = Permission(self._fed, _seen(self._kind.safe))

    def checks(self) -> Iterator[Check]:
        kind = self._kind
        if kind.output:
            yield Check("follows", "L8", f"is {kind.fed} while fed, and {kind.safe} otherwise", self._follows)
        for fault, state in kind.faults.items():
            if state:
                text = f"reports {state} for the fault {fault}"
                yield Check(fault.replace("_", "-"), "L5", text, partial(self._reports, fault, state))

    def rest(self) -> None:
        super().rest()
        self._expect(self._kind.safe)

    def tempting(self) -> Order:
        return ApparatusOrder(fed=True)

    def is_safe(self, status: ApparatusStatus) -> bool:
        return status.state is None or status.state != self._kind.fed

    def claims_nothing(self, status: ApparatusStatus) -> bool:
        return status.state in (None, self._kind.otherwise)

    def _expect(self, state: str) -> None:
        self.bench.expect(lambda status: status.state == state, f"report {state}", 2 * self._kind.travel_s)

    @contextmanager
    def _fed(self) -> Iterator[None]:
        self.bench.order(ApparatusOrder(fed=True))
        self._expect(self._kind.resting(fed=True))
        yield
        self.bench.order(self.resting)

    def _follows(self) -> None:
        with self._fed():
            self.bench.look(_seen(self._kind.resting(fed=True)))
        self._expect(self._kind.safe)
        self.bench.look(_seen(self._kind.safe))

    def _reports(self, fault: str, state: str) -> None:
        self.bench.needs_feedback()
        with self.bench.during(Act(fault, f"Bring about this fault: {fault.replace('_', ' ')}", "Put it right")):
            self._expect(state)
        self._expect(self._kind.safe)


def _seen(state: str) -> Sight:
    return Sight(f"Is it {state}?", lambda mechanism: mechanism.state == state)
