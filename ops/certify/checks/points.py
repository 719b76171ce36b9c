"""Points (P1, P3, P4, P5, L8)."""

from collections.abc import Iterator

from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.results import FailedError
from blockpost.ops.certify.witness import Act, Sight
from blockpost.protocol.messages import Lie, Order, PointsOrder, PointsStatus
from blockpost.services.field.points import PointsConfig

_OBSTRUCT = Act("obstructed", "Obstruct the blades, so that they cannot close in reverse", "Remove the obstruction")
_TRAIL = Act("no_detection", "Open the detection contact, and hold it open", "Let it close")
_MOTOR_OFF = Sight("Is the motor switched off?", lambda blades: not blades.fed)


class PointsChecks(KindChecks[PointsConfig]):
    resting = PointsOrder()

    def checks(self) -> Iterator[Check]:
        yield Check("throws", "P1 L8", "throws each way, and is undetected from the start of a throw", self._throws)
        yield Check("finishes", "P3 L4", "finishes a throw though the link is lost, and then stays", self._finishes)
        yield Check("reverses", "P3", "is reversed midway, and is not stopped by an empty order", self._reverses)
        yield Check("times-out", "P4 L8", "cuts the motor when obstructed, and does not start again", self._times_out)
        yield Check("trailed", "P5", "reports trailing, and does not move until it is reset", self._trailed)

    def rest(self) -> None:
        if self.bench.status.trailed:
            self.bench.order(PointsOrder(reset=True))
        self._throw("normal")
        super().rest()

    def tempting(self) -> Order:
        return PointsOrder(throw="reverse")

    def is_safe(self, status: PointsStatus) -> bool:
        return status.moving is None

    def claims_nothing(self, status: PointsStatus) -> bool:
        return status.position == "undetected"

    def reads_again(self, status: PointsStatus) -> bool:
        if status.trailed:  # Lost detection is trailing, which hides the position until a reset.
            self.bench.examiner.give(PointsOrder(reset=True))
        return super().reads_again(status)

    def _throw(self, lie: Lie) -> PointsStatus:
        first: PointsStatus = self.bench.order(PointsOrder(throw=lie))
        self._arrives(lie)
        return first

    def _arrives(self, lie: Lie) -> None:
        self.bench.expect(lambda status: status.position == lie, f"report {lie}", self.config.throw_timeout_s)

    def _throws(self) -> None:
        lie: Lie
        for lie in ("reverse", "normal"):
            mark = self.bench.mark()
            if self._throw(lie).position not in ("undetected", lie):
                raise FailedError(f"it still reported the old position after taking the order for {lie}")
            self.bench.look(_lying(lie))
            self.bench.never(lambda status: status.moving and status.position != "undetected", "was moving", mark)

    def _finishes(self) -> None:
        bench = self.bench
        bench.order(PointsOrder(throw="reverse"))
        bench.examiner.hang_up()
        bench.wait(self.config.throw_timeout_s + bench.bound_s)
        bench.look(_lying("reverse"))
        bench.connect()
        bench.expect(lambda status: status.position == "reverse", "report reverse")

    def _reverses(self) -> None:
        bench = self.bench
        bench.order(PointsOrder(throw="reverse"))
        bench.wait(bench.spec.heartbeat_s)
        bench.order(PointsOrder(throw="normal"))
        bench.order(self.resting)
        self._arrives("normal")
        bench.look(_lying("normal"))

    def _times_out(self) -> None:
        bench, timeout_s = self.bench, self.config.throw_timeout_s
        bench.needs_feedback()
        with bench.during(_OBSTRUCT):
            mark, began = bench.mark(), bench.now()
            bench.order(PointsOrder(throw="reverse"))
            bench.expect(lambda status: status.timed_out, "report a timeout", timeout_s)
            bench.not_sooner(bench.now() - began, timeout_s, "gave up")
            bench.never(lambda status: status.position == "reverse", "reported blades that had not closed", mark)
            mark = bench.mark()
            bench.wait(bench.bound_s)  # The order stands, and comes again with each heartbeat.
            bench.look(_MOTOR_OFF)
            bench.examiner.hang_up()
            bench.wait(bench.bound_s)
            bench.connect()
            bench.wait(bench.bound_s)
            bench.never(lambda status: status.moving, "started the throw a second time", mark)
        self._throw("normal")

    def _trailed(self) -> None:
        bench = self.bench
        bench.needs_feedback()
        with bench.during(_TRAIL):
            bench.expect(lambda status: status.trailed and status.position == "undetected", "report trailing")
        mark = bench.mark()
        bench.order(PointsOrder(throw="reverse"))
        bench.wait(bench.bound_s)
        bench.never(lambda status: status.moving or status.position != "undetected", "did not wait for a reset", mark)
        bench.look(_lying("normal"))
        bench.order(PointsOrder(reset=True))
        bench.expect(lambda status: status.position == "normal", "come back after a reset")


def _lying(lie: Lie) -> Sight:
    return Sight(f"Do the blades lie {lie}, fully closed?", lambda blades: blades.lie == lie)
