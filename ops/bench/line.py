"""What a longer line costs one of its stations, in virtual time."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from blockpost.ops.bench.figure import Figure
from blockpost.ops.bench.generator import long_line
from blockpost.ops.chaos.memory import MemoryJournal
from blockpost.ops.chaos.process import Process
from blockpost.ops.chaos.simulated import Simulated
from blockpost.services.actor import Birth
from blockpost.services.interlocking.actor import InterlockingActor
from blockpost.topology.load import station_from_text

_SHORT, _LONG = 3, 30
_ROUNDS, _ROUND_S = 6, 10.0
_REPEATS = 7
_WATCHED = "S1/interlocking"


class _Watched:
    """One interlocking's inputs are kept and then timed alone, as its own process would run them."""

    def __init__(self, stations: int) -> None:
        self._stations = stations
        self._line = Simulated(station_from_text(long_line(stations)), 0, traffic=False)
        virtual = self._line.virtual
        self._birth = Birth(virtual.clocks[_WATCHED].read(virtual.now), b"bench", 0.0, {})
        self._calls: list[tuple[str, tuple[Any, ...]]] = []
        actor = self._newborn()
        for method in ("receive", "advance"):
            setattr(actor, method, partial(self._keep, method, getattr(actor, method)))
        virtual.processes[_WATCHED] = Process(actor, virtual.clocks[_WATCHED])
        virtual.poke(_WATCHED)
        self._line.wait_until(_ROUND_S)

    def _newborn(self) -> InterlockingActor:
        return InterlockingActor(self._line.virtual.links, self._birth, MemoryJournal(), _WATCHED)

    def _keep(self, name: str, method: Callable[..., Any], *arguments: Any) -> Any:
        self._calls.append((name, arguments))
        return method(*arguments)

    def cost(self) -> tuple[float, int]:
        """CPU seconds, and frames in and out."""
        actor, start = self._newborn(), time.process_time()
        sends = [getattr(actor, name)(*arguments) for name, arguments in self._calls]
        return time.process_time() - start, sum(1 if sent is None else len(sent) for sent in sends)

    def work(self, route: str) -> None:
        """Every station sets a route and cancels it."""
        until = self._line.now() + _ROUND_S
        for do, wait_s in (("set_route", _ROUND_S / 2), ("cancel_route", 0.0)):
            for number in range(self._stations):
                self._line.command({"do": do, "route": f"S{number}/{route}"})
            self._line.virtual.run_for(wait_s)
        self._line.wait_until(until)


def scaling() -> Iterator[Figure]:
    short, long = _Watched(_SHORT), _Watched(_LONG)
    for route in ("N-N1", "CH-CH2") * (_ROUNDS // 2):
        short.work(route)
        long.work(route)
    costs = [(short.cost(), long.cost()) for _ in range(_REPEATS)]
    (short_s, short_frames), (long_s, long_frames) = map(min, zip(*costs, strict=True))
    what = f"a station's interlocking on a line of {_LONG}, against one of {_SHORT}"
    yield Figure("line_frames_ratio", f"{what}: frames", long_frames / short_frames, "times")
    yield Figure("line_cpu_ratio", f"{what}: CPU", long_s / short_s, "times")
