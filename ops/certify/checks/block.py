"""A block: a track circuit that works its own signal (B1, B2, T2)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.checks.kind import Check, KindChecks
from blockpost.ops.certify.checks.signal import HeadChecks
from blockpost.ops.certify.checks.track import OCCUPY, expect_clear, track_checks
from blockpost.ops.certify.witness import Act, Sight
from blockpost.protocol.messages import BlockOrder, BlockStatus, Order
from blockpost.services.field.block import BlockConfig
from blockpost.services.field.codes import CODE_WIRES
from blockpost.services.world.devices import BlockPost
from blockpost.topology.aspects import Ahead


class BlockChecks(KindChecks[BlockConfig]):
    resting = BlockOrder()
    reads_a_track = True

    def __init__(self, bench: Bench, config: BlockConfig) -> None:
        super().__init__(bench, config)
        self._code_for = {config.head.for_train(ahead): ahead for ahead in CODE_WIRES}
        self._aspects = [name for name in self._code_for if config.head.is_proceed(name)]
        self._head = HeadChecks(bench, config.head, config.lamp_proving_s, self._coding, self._aspects)
        self.permission = self._head.permission

    def checks(self) -> Iterator[Check]:
        yield from track_checks(self.bench)
        yield from self._head.checks(sends_code=True)
        yield Check("codes", "B1", "shows the aspect for each code, and stop for none", self._codes)
        yield Check("direction", "B2", "shows proceed only for a direction that it is given", self._direction)
        yield Check("clear-time", "B1 T2 L4", "waits after a train, and after a reconnection", self._waits)

    def rest(self) -> None:
        super().rest()
        self._head.expect_stop()

    def tempting(self) -> Order:
        return BlockOrder(direction=self.config.directions[0])

    def is_safe(self, status: BlockStatus) -> bool:
        return not self.config.head.is_proceed(status.aspect)

    def claims_nothing(self, status: BlockStatus) -> bool:
        return status.track != "clear" and status.aspect is None

    @contextmanager
    def _fed(self, ahead: Ahead) -> Iterator[None]:
        with self.bench.during(Act(CODE_WIRES[ahead], f"Feed {CODE_WIRES[ahead]} into its rails", "Stop the code")):
            self.bench.expect(lambda status: status.code, "report the code", self.config.clear_s)
            yield

    @contextmanager
    def _coding(self, name: str) -> Iterator[None]:
        with nullcontext() if name == self._head.stop else self._fed(self._code_for[name]):
            self.bench.order(self.tempting())
            yield
            self.bench.order(self.resting)

    def _codes(self) -> None:
        self.bench.order(self.tempting())
        for ahead in CODE_WIRES:
            with self._fed(ahead):
                self._head.expect(self.config.head.for_train(ahead))
            self._head.expect_stop()
        self.bench.look(self._head.showing(self._head.stop))

    def _direction(self) -> None:
        bench, directions = self.bench, self.config.directions
        with self._fed("clear"):
            for way in (None, "in", "out"):
                bench.order(BlockOrder(direction=way))
                if way in directions:
                    self._head.expect(self.config.head.for_train("clear"))
                    bench.wait(bench.spec.heartbeat_s)
                    bench.look(Sight(f"Is the lit head the one for trains going {way}?", _facing(way)))
                else:
                    self._head.expect_stop()
                    mark = bench.mark()
                    bench.wait(bench.bound_s)
                    bench.never(lambda status: not self.is_safe(status), "cleared without its direction", mark)

    def _waits(self) -> None:
        bench, aspect = self.bench, self.config.head.for_train("clear")
        with self._fed("clear"):
            bench.order(self.tempting())
            self._head.expect(aspect)
            with bench.during(OCCUPY):
                self._head.expect_stop()
                bench.look(self._head.showing(self._head.stop))
                mark = bench.mark()
            expect_clear(bench)
            self._clears_late(mark, "a train")
            bench.examiner.hang_up()
            bench.wait(bench.bound_s)
            mark = bench.mark()
            bench.connect()
            bench.order(self.tempting())
            self._clears_late(mark, "a reconnection")

    def _clears_late(self, mark: int, after: str) -> None:
        bench, clear_s = self.bench, self.config.clear_s
        bench.expect(lambda status: not self.is_safe(status), f"clear again after {after}", clear_s + bench.bound_s)
        clear_at = bench.time_of(lambda status: status.track == "clear", mark)
        proceed_at = bench.time_of(lambda status: not self.is_safe(status), mark)
        bench.not_sooner(proceed_at - clear_at, clear_s, f"followed {after} with proceed")


def _facing(way: str | None) -> Callable[[BlockPost], bool]:
    return lambda post: post.facing == way
