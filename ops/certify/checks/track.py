"""A track circuit (T1, T3)."""

from collections.abc import Iterator
from functools import partial

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.witness import AS_BUILT, Act
from blockpost.protocol.messages import Order, TrackStatus
from blockpost.services.field.track import TrackConfig

OCCUPY = Act("occupied", "Put a vehicle or a shunt on the section", "Take it off")
_BREAK = Act("broken_rail", "Break the track circuit, or switch off its feed", "Restore it")
_TOUCH = Act("occupied", "Shunt the section once, as briefly as you can")


class TrackChecks(KindChecks[TrackConfig]):
    resting = Order()
    reads_a_track = True

    def checks(self) -> Iterator[Check]:
        return track_checks(self.bench)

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
