"""A track circuit (T1, T3, S8, C1)."""

from collections.abc import Iterator
from functools import partial

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.witness import AS_BUILT, Act, Sight
from blockpost.protocol.messages import Order, TrackOrder, TrackStatus
from blockpost.services.field.track import TrackConfig
from blockpost.topology.devices.wires import CODES, WIRE_OF_CODE, Wires

OCCUPY = Act("occupied", "Put a vehicle or a shunt on the section", "Take it off")
_BREAK = Act("broken_rail", "Break the track circuit, or switch off its feed", "Restore it")
_TOUCH = Act("occupied", "Shunt the section once, as briefly as you can")
_FOREIGN_FEED = Act("foreign_feed", "Hold the track relay up from another supply", "Take that supply away")
_TEST_S = 4.0


class TrackChecks(KindChecks[TrackConfig]):
    resting = Order()
    reads_a_track = True

    def checks(self) -> Iterator[Check]:
        return track_checks(self.bench)

    def optional_checks(self, wires: Wires) -> Iterator[Check]:
        if "cut_feed" in wires.outputs:
            yield Check("feed-test", "S8", "drops with its feed cut, and says so if it does not", self._feed_test)
        wired = self.bench.device.outputs if self.bench.device else wires.outputs
        if set(CODES) <= set(wired):
            yield Check("cab-codes", "C1", "feeds each code that it is ordered, and none otherwise", self._cab_codes)

    def _feed_test(self) -> None:
        bench = self.bench
        bench.do(AS_BUILT)
        expect_clear(bench)
        bench.order(TrackOrder(test=1))
        bench.expect(lambda status: status.tested == 1 and not status.held_up, "pass the test", _TEST_S)
        expect_clear(bench)
        with bench.during(_FOREIGN_FEED):
            bench.order(TrackOrder(test=2))
            bench.expect(lambda status: status.tested == 2 and status.held_up, "fail the test", _TEST_S)

    def _cab_codes(self) -> None:
        for code, wire in WIRE_OF_CODE.items():
            self.bench.order(TrackOrder(code=code, code_end=1))
            self._look_at_feeds(f"Are {wire} and code_end_1 its only outputs?", {wire, "code_end_1"})
        self.rest()
        self._look_at_feeds("Are all its outputs off?", set())

    def _look_at_feeds(self, question: str, wires: set[str]) -> None:
        self.bench.wait(self.bench.spec.heartbeat_s)
        self.bench.look(Sight(question, lambda rails: rails.fed == wires))

    def claims_nothing(self, status: TrackStatus) -> bool:
        return status.track != "clear"


def track_checks(bench: Bench) -> Iterator[Check]:
    yield Check("train", "T1", "reads occupied under a train, and clear after it", partial(_reads, bench, OCCUPY))
    yield Check("broken-rail", "T1", "reads occupied with its circuit broken", partial(_reads, bench, _BREAK))
    yield Check("brief-occupation", "T3", "counts an occupation, however brief", partial(_counts, bench))


def expect_clear(bench: Bench) -> None:
    bench.expect(lambda status: status.track == "clear", "read clear", bench.device.debounce_s if bench.device else 0)


def _reads(bench: Bench, act: Act) -> None:
    bench.do(AS_BUILT)
    expect_clear(bench)
    with bench.during(act):
        bench.expect(lambda status: status.track == "occupied", "read occupied")
        mark = bench.mark()
        bench.wait(bench.bound_s)
        bench.never(lambda status: status.track == "clear", "read clear meanwhile", mark)
    expect_clear(bench)


def _counts(bench: Bench) -> None:
    bench.do(AS_BUILT)
    expect_clear(bench)
    before = bench.status.occupations
    bench.do(_TOUCH)
    bench.expect(lambda status: status.occupations > before, "count it")
