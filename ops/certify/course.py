"""The whole course of checks for one object."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from blockpost.ops.certify.bench import RETURN_S, Bench
from blockpost.ops.certify.checks.apparatus import ApparatusChecks
from blockpost.ops.certify.checks.block import BlockChecks
from blockpost.ops.certify.checks.crossing import CrossingChecks
from blockpost.ops.certify.checks.frames import FrameChecks
from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.checks.lease import LeaseChecks
from blockpost.ops.certify.checks.opening import OpeningChecks
from blockpost.ops.certify.checks.options import untried
from blockpost.ops.certify.checks.points import PointsChecks
from blockpost.ops.certify.checks.signal import SignalChecks
from blockpost.ops.certify.checks.track import TrackChecks
from blockpost.ops.certify.examiner import Examiner
from blockpost.ops.certify.results import FailedError, NotCheckedError, Outcome, Result
from blockpost.ops.certify.subject import Subject
from blockpost.ops.certify.witness import Witness
from blockpost.ops.errors import UserError
from blockpost.services.field.kinds import logic_for
from blockpost.services.links import Links
from blockpost.topology.devices.device import Device
from blockpost.topology.devices.wires import wires_of
from blockpost.topology.problems import suggest

_KINDS: Mapping[str, type[KindChecks[Any]]] = {
    "track": TrackChecks,
    "points": PointsChecks,
    "signal": SignalChecks,
    "block": BlockChecks,
    "crossing": CrossingChecks,
}


class Course:
    def __init__(
        self, links: Links, name: str, subject: Subject, witness: Witness, device: Device[Any] | None = None
    ) -> None:
        item = links.station.plan.objects[name]
        logic, kind = logic_for(item), _KINDS.get(item.object_kind, ApparatusChecks)
        self._wires = wires_of(links.station, name)
        self._examiner = Examiner(subject, links.of_object(name), logic.says, kind.resting)
        self._bench = Bench(subject, witness, self._examiner, supervised=item.supervised, device=device)
        self._kind = kind(self._bench, logic.configure(links.station.part_of(name), item))

    def run(self, only: Collection[str] = (), call_within_s: float = RETURN_S) -> Iterator[Result]:
        """A check that `only` leaves out is reported as not checked, so that a part never passes for the whole."""
        kind, opening = self._kind, OpeningChecks(self._kind)
        checks = [*opening.checks(), *FrameChecks(kind).checks(), *LeaseChecks(kind).checks(), *kind.checks()]
        checks += (*kind.optional_checks(self._wires), *untried(self._wires))
        first, last = opening.first(call_within_s), opening.last()
        names = [check.name for check in (first, *checks, last)]
        for name in (name for name in only if name not in names):
            remedy = suggest(name, names, f"Choose from: {', '.join(names)}.")
            raise UserError(f"there is no check {name!r}. {remedy}")
        if self._bench.device is None:  # A device's actor is our own.
            self._examiner.make_sure_alone()
        try:
            yield from self._results(first, [*checks, last], only)
        finally:
            self._leave()

    def _results(self, first: Check, checks: list[Check], only: Collection[str]) -> Iterator[Result]:
        result = self._judge(first, lambda: None)
        yield result
        linked = result.outcome == "pass"
        for check in checks:
            if not linked:
                yield _result(check, "not checked", "there is no link")
            elif only and check.name not in only:
                yield _result(check, "not checked", "left out by --only")
            else:
                yield (result := self._judge(check, self._prepare))
                linked = result.outcome != "fail" or self._comes_back()

    def _comes_back(self) -> bool:
        """A node that ignores its lease would otherwise stay on its dead connection for ever."""
        self._examiner.hang_up()
        self._bench.wait(self._bench.bound_s)
        try:
            self._bench.connect()
        except FailedError:
            return False
        return True

    def _prepare(self) -> None:
        try:
            self._bench.connect()
            self._kind.rest()
        except FailedError as failure:
            raise FailedError(f"before the check could start, {failure}") from None

    def _judge(self, check: Check, prepare: Callable[[], None]) -> Result:
        self._bench.unseen.clear()
        try:
            prepare()
            check.run()
        except FailedError as failure:
            return _result(check, "fail", str(failure))
        except NotCheckedError as reason:
            return _result(check, "not checked", str(reason))
        if self._bench.unseen:
            return _result(
                check, "not checked", f"its reports were right, but nobody answered: {self._bench.unseen[0]}"
            )
        return _result(check, "pass")

    def _leave(self) -> None:
        """Even a node that ignores its lease is left with no order."""
        self._examiner.hang_up()
        self._bench.wait(self._bench.spec.heartbeat_s)


def _result(check: Check, outcome: Outcome, detail: str = "") -> Result:
    return Result(check.name, tuple(check.rules.split()), check.text, outcome, detail)
