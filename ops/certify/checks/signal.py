"""A controlled signal (G1 to G3, L7, B1), and what it shares with a block's."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from blockpost.ops.certify.bench import Bench
from blockpost.ops.certify.checks.kind import Check, KindChecks, Permission
from blockpost.ops.certify.witness import Act, Sight
from blockpost.protocol.messages import Order, SignalOrder, SignalStatus
from blockpost.services.field.codes import CODE_WIRES
from blockpost.services.field.signal import SignalConfig
from blockpost.topology.aspects import Head
from blockpost.topology.devices.wires import CODES, Wires

Calling = Callable[[str], AbstractContextManager[None]]
"""Does whatever should bring up an aspect."""


class HeadChecks:
    """The lamps and the code, however the aspects are called for."""

    def __init__(self, bench: Bench, head: Head, proving_s: float, calling: Calling, aspects: list[str]) -> None:
        self._bench, self._head, self._calling, self._aspects = bench, head, calling, aspects
        self._change_s = proving_s * (len(head.lamps) + 1)
        self.stop = head.kind.stop
        self.permission = Permission(partial(self.shown, aspects[0]), self.showing(self.stop)) if aspects else None

    def checks(self, *, sends_code: bool) -> Iterator[Check]:
        for name in self._aspects:
            text = f"shows {name}, and then proves stop"
            yield Check(f"aspect-{name}", "G1 L7", text, partial(self._shows, name))
        first_uses = {wire: name for name in reversed(self._aspects) for wire in self._wires(name)}
        for wire, name in first_uses.items():
            text = f"falls from {name} to {self._fallback(name, wire)} when its {_called(wire)} fails"
            yield Check(f"failed-{wire}", "G3", text, partial(self._falls_back, name, wire))
        yield Check("dark", "G2 L5", f"reports no aspect when its {self.stop} lamp fails", self._dark)
        device = self._bench.device
        if sends_code and (device is None or device.outputs.keys() & CODES):
            yield Check("code-sent", "B1", "sends the code of each aspect to the rear", self._sends_code)

    def showing(self, name: str) -> Sight:
        return Sight(f"Does it show {name}, and nothing else?", lambda lights: lights.aspect_name == name)

    def expect(self, name: str) -> None:
        self._bench.expect(lambda status: status.aspect == name, f"report {name}", self._change_s)

    def expect_stop(self) -> None:
        self._bench.expect(lambda status: status.at_stop, "prove stop (L7)", self._change_s)

    @contextmanager
    def shown(self, name: str) -> Iterator[None]:
        with self._calling(name):
            self.expect(name)
            yield

    def _shows(self, name: str) -> None:
        bench, mark = self._bench, self._bench.mark()
        with self.shown(name):
            bench.look(self.showing(name))
        self.expect_stop()
        bench.look(self.showing(self.stop))
        self.expect(self.stop)
        bench.never(lambda status: status.at_stop and self._head.is_proceed(status.aspect), "claimed stop", mark)

    def _falls_back(self, name: str, wire: str) -> None:
        bench, fallback = self._bench, self._fallback(name, wire)
        bench.needs_feedback()
        with bench.during(_failure_of(wire)), self._calling(name):
            bench.expect(lambda status: wire in status.failed, "report the failure", self._change_s)
            self.expect(fallback)
            bench.wait(bench.bound_s)
            bench.look(self.showing(fallback))

    def _dark(self) -> None:
        bench = self._bench
        bench.needs_feedback()
        with bench.during(_failure_of(self._head.aspects[self.stop].lamps[0])):
            bench.expect(lambda status: status.aspect is None, "report itself dark", self._change_s)
        self.expect(self.stop)

    def _sends_code(self) -> None:
        for name in (self.stop, *self._aspects):
            with self.shown(name):
                self._look_at_code(name)

    def _look_at_code(self, name: str) -> None:
        wire = CODE_WIRES[self._head.seen_from_rear(name)]
        self._bench.wait(self._bench.spec.heartbeat_s)
        question = f"Is {wire} the only code that it sends?"
        self._bench.look(Sight(question, lambda lights: lights.fed.intersection(CODES) == {wire}))

    def _wires(self, name: str) -> tuple[str, ...]:
        aspect = self._head.aspects[name]
        return (*aspect.lamps, "flash") if aspect.flashing else aspect.lamps

    def _fallback(self, name: str, wire: str) -> str:
        while name != self.stop and wire in self._wires(name):
            name = self._head.aspects[name].fallback or self.stop
        return name


class SignalChecks(KindChecks[SignalConfig]):
    resting = SignalOrder()

    def __init__(self, bench: Bench, config: SignalConfig) -> None:
        super().__init__(bench, config)
        self._aspects = [name for name, aspect in config.head.aspects.items() if aspect.proceed]
        self._head = HeadChecks(bench, config.head, config.lamp_proving_s, self._ordering, self._aspects)
        self.permission = self._head.permission

    def checks(self) -> Iterator[Check]:
        yield from self._head.checks(sends_code=self.config.sends_code)
        yield Check("unknown-aspect", "G1", "takes an aspect that it does not have for stop", self._unknown_aspect)

    def optional_checks(self, wires: Wires) -> Iterator[Check]:
        if self.config.call_on:
            yield Check(
                "call-on", "S6 L7", "lights its call-on as ordered, and claims no stop meanwhile", self._call_on
            )

    def _call_on(self) -> None:
        bench, mark = self.bench, self.bench.mark()
        bench.order(SignalOrder(call_on=True))
        bench.expect(lambda status: status.call_on, "report its call-on", self.config.lamp_proving_s)
        bench.look(Sight("Does its call-on burn beside the red?", lambda it: it.calls_on and it.aspect_name == "red"))
        bench.never(lambda status: status.call_on and status.at_stop, "claimed stop", mark)
        self.rest()
        bench.look(Sight("Is its call-on out?", lambda lights: not lights.calls_on))

    def rest(self) -> None:
        super().rest()
        self._head.expect_stop()

    def tempting(self) -> Order:
        return SignalOrder(aspect=next(iter(self._aspects), None))

    def is_safe(self, status: SignalStatus) -> bool:
        return not self.config.head.is_proceed(status.aspect)

    def claims_nothing(self, status: SignalStatus) -> bool:
        return status.aspect is None

    @contextmanager
    def _ordering(self, name: str) -> Iterator[None]:
        self.bench.order(SignalOrder(aspect=name))
        yield
        self.bench.order(self.resting)

    def _unknown_aspect(self) -> None:
        with self._head.shown(next(iter(self._aspects), self._head.stop)):
            self.bench.order(SignalOrder(aspect="no such aspect"))
            self._head.expect_stop()
            self.bench.look(self._head.showing(self._head.stop))


def _called(wire: str) -> str:
    return "flasher" if wire == "flash" else f"{wire} lamp"


def _failure_of(wire: str) -> Act:
    fault = "failed_flasher" if wire == "flash" else f"burnt_{wire}"
    return Act(fault, f"Take out or disconnect the {_called(wire)}", f"Put the {_called(wire)} back")
