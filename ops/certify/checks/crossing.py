"""A level crossing (X1, X2). Its track circuits reach it in its orders, so the examiner plays the trains."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.checks.kind import Check, KindChecks, Permission
from blockpost.ops.certify.checks.options import decline
from blockpost.ops.certify.results import FailedError
from blockpost.ops.certify.witness import Act, Sight
from blockpost.protocol.messages import CrossingOrder, CrossingStatus, Occupancy, Order, TrackReading, Way
from blockpost.services.field.crossing import CrossingConfig
from blockpost.topology.crossings import CrossedTrack

_WARNING = Sight("Are the road lights flashing?", lambda road: road.warning)
_RINGING = Sight("Are the lights flashing and the bell ringing?", lambda road: road.warning and road.view()["bell"])
_OPEN = Sight(
    "Are the lights dark, the bell silent and any barriers upright?",
    lambda road: not road.warning and not road.view()["bell"] and road.barrier in (None, "up"),
)
_DOWN = Sight(
    "Are the barriers down, the lights flashing and the bell silent?",
    lambda road: road.warning and road.barrier == "down" and not road.view()["bell"],
)
_LIGHTS_OUT = Act("lights_out", "Disconnect the road lights", "Connect the road lights again")
_STUCK = Act("stuck_barrier", "Stop a barrier from coming down", "Free the barrier")


class CrossingChecks(KindChecks[CrossingConfig]):
    resting = CrossingOrder()

    def __init__(self, bench: Bench, config: CrossingConfig) -> None:
        super().__init__(bench, config)
        self.permission = None if config.alone_s else Permission(self._opened, _WARNING)
        self._sections = list(dict.fromkeys(name for track in config.tracks for name in track.sections))
        self._travel_s = config.barrier_timeout_s if config.barriers else 0.0

    def checks(self) -> Iterator[Check]:
        yield Check("reopens", "X2", f"opens only after {self.config.reopen_s:g} s with nothing near", self._reopens)
        yield Check("closes-on-order", "X1", "warns at once when ordered, and lowers any barriers later", self._closes)
        yield from self._track_checks()
        if self.config.alone_s:
            yield Check("works-alone", "X9", "goes on working without its link, and fails safe by itself", decline)
        yield Check("lights-out", "X1", "does not claim to be closed with its lights out", self._lights_out)
        if self.config.barriers:
            yield Check("stuck-barrier", "X1", "reports a barrier that does not come down", self._stuck)

    def _track_checks(self) -> Iterator[Check]:
        if self.config.own_sections:  # It takes no notice of the trains in an order.
            yield Check("own-detection", "X1 X5", "warns for a train on its own track circuits", decline)
            return
        yield Check("closes-in-doubt", "X1 L5 T3", "warns for a silent section, or a brief occupation", self._doubts)
        if self.config.signalled:  # X7: its signals hold the trains.
            return
        yield Check("closes-for-trains", "X1", "warns for a train in any of its sections", self._trains)
        for track in self.config.tracks:
            if any(approach.passage for approach in track.approaches):
                text = f"opens behind a train at {track.joint} only if its passage was in order"
                yield Check(f"passage-{track.joint}", "X5 X6", text, partial(self._passage, track))
            elif len(track.approaches) == 2:
                text = f"opens behind a departing train at {track.joint}, unless the line is turned"
                yield Check(f"departure-{track.joint}", "X2", text, partial(self._departure, track))

    def rest(self) -> None:
        super().rest()
        self._expect_warning("warn")

    def tempting(self) -> Order:
        return self._order()

    def is_safe(self, status: CrossingStatus) -> bool:
        return not _is_open(status)

    def claims_nothing(self, status: CrossingStatus) -> bool:
        return not status.warning and not status.closed

    def _order(self, *occupied: str, reading: Occupancy = "occupied", occupations: int = 0) -> CrossingOrder:
        tracks = dict.fromkeys(self._sections, TrackReading(track="clear", occupations=0))
        tracks |= dict.fromkeys(occupied, TrackReading(track=reading, occupations=occupations))
        return CrossingOrder(close=False, tracks=tracks)

    def _expect_open(self) -> None:
        self.bench.expect(_is_open, "open", self.config.reopen_s + self._travel_s)
        self.bench.wait(self.bench.spec.heartbeat_s)  # For the lights to go out.

    def _expect_warning(self, what: str) -> None:
        self.bench.expect(lambda status: status.warning, what, self.config.lamp_proving_s)

    def _open(self) -> None:
        self.bench.order(self._order())
        self._expect_open()

    @contextmanager
    def _opened(self) -> Iterator[None]:
        self._open()
        yield

    def _reopens(self) -> None:
        bench = self.bench
        bench.expect(lambda status: status.closed, "close", self.config.barrier_delay_s + self._travel_s)
        mark, began = bench.mark(), bench.now()
        self._open()
        opening_at = bench.time_of(lambda status: not status.closed, mark)
        bench.not_sooner(opening_at - began, self.config.reopen_s, "began to open")
        bench.never(lambda status: not status.warning and status.barrier not in (None, "up"), "went dark early", mark)
        bench.look(_OPEN)

    def _closes(self) -> None:
        bench, config = self.bench, self.config
        self._open()
        bench.watch("Watch and listen: the crossing is about to close.")
        mark, began, closings = bench.mark(), bench.now(), bench.status.closings
        bench.order(replace(self._order(), close=True))
        self._expect_warning("warn")
        bench.look(_RINGING)
        bench.expect(lambda status: status.closed, "close", config.barrier_delay_s + self._travel_s)
        if bench.status.closings == closings:
            raise FailedError("it did not count the closing, so its warning time would not start again (X3)")
        if config.barriers:
            moved_at = bench.time_of(lambda status: status.barrier != "up", mark)
            bench.not_sooner(moved_at - began, config.barrier_delay_s, "lowered the barriers")
            bench.never(lambda status: status.closed and status.barrier != "down", "claimed to be closed", mark)
            bench.wait(bench.spec.heartbeat_s)
            bench.look(_DOWN)

    def _trains(self) -> None:
        for name in self._sections:
            self._open()
            self.bench.order(self._order(name, occupations=1))
            self._expect_warning(f"warn for a train in {name}")
        self.bench.look(_WARNING)

    def _doubts(self) -> None:
        name = self._sections[0]
        doubts = [(self._order(name, reading="unknown"), "a silent section")]
        if not self.config.signalled:
            doubts.append((self._order(name, reading="clear", occupations=1), "an occupation between two orders"))
        for order, what in doubts:
            self._open()
            self.bench.order(order)
            self._expect_warning(f"warn for {what}")
        self.bench.look(_WARNING)

    def _departure(self, track: CrossedTrack) -> None:
        near, far = track.approaches
        road, beyond = (track.island or near.sections)[0], far.sections[0]
        for occupied in ((), (road,), (road, beyond), (beyond,)):
            self._order_on_line(track, near.direction, occupied)
        self._expect_open()
        self._order_on_line(track, far.direction, (beyond,))
        self._expect_warning("warn when the line was turned towards the road")
        self.bench.look(_WARNING)

    def _passage(self, track: CrossedTrack) -> None:
        near, far = sorted(track.approaches, key=lambda approach: approach.passage is None)
        assert near.passage is not None
        bench, sections = self.bench, (*reversed(near.sections), *far.sections)
        self._open()
        for entered, wait_s in enumerate((near.passage.s2_earliest_s, near.passage.s3_earliest_s, 0.0, 0.0), 1):
            bench.order(self._order(*sections[:entered]))
            bench.wait(wait_s)
        for left in (1, 2):
            bench.order(self._order(*sections[left:]))
        self._expect_open()
        bench.order(self._order(*sections[1:]))
        self._expect_warning("warn when the train came back")
        bench.look(_WARNING)

    def _order_on_line(self, track: CrossedTrack, direction: Way, occupied: tuple[str, ...]) -> None:
        self.bench.order(replace(self._order(*occupied), directions={track.line or "": direction}))

    def _lights_out(self) -> None:
        bench = self.bench
        bench.needs_feedback()
        with bench.during(_LIGHTS_OUT):
            within_s = self.config.lamp_proving_s
            bench.expect(lambda status: "lights" in status.faults and self.claims_nothing(status), "say so", within_s)

    def _stuck(self) -> None:
        bench = self.bench
        bench.needs_feedback()
        self._open()
        with bench.during(_STUCK):
            mark = bench.mark()
            bench.order(self.resting)
            within_s = self.config.barrier_delay_s + self._travel_s
            bench.expect(lambda status: "not_down" in status.faults, "report the barrier", within_s)
            bench.never(lambda status: status.closed, "claimed to be closed", mark)


def _is_open(status: CrossingStatus) -> bool:
    return not status.warning and not status.faults and status.barrier in (None, "up")
