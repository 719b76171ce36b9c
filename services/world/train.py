"""A train's place on the track."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from blockpost.protocol.commands import Driver
from blockpost.protocol.link import NEVER
from blockpost.topology.graph import Graph, Run

Mode = Literal["starting", "train", "shunt"]
"""A train passes shunt signals unheeded. A shunt, and one that has yet to pass its first signal, obey all."""


class Span(NamedTuple):
    """The part of one run that a train covers, measured from the run's start."""

    run: Run
    from_m: float
    to_m: float


@dataclass
class Train:
    id: str
    length_m: float
    runs: list[Run]
    """Those that it covers, the head's last. At the model's edge part of the train is on none."""
    head_m: float
    mode: Mode
    engine: bool = False
    speed_ms: float = 0.0
    past_stop: str | None = None
    """The signal that it has passed at stop, until it reaches the next one (R14)."""
    standing_s: float = 0.0
    wrecked: bool = False
    journeys: int = 0
    """How many it has finished at a buffer stop."""
    called_on: bool = False
    """It passed `past_stop` under a call-on, and so needs no authority (S6)."""
    driver: Driver = "attentive"
    driver_until: float = NEVER
    has_lapsed: bool = False
    """Its driver has been asleep or speeding."""
    ran_away: bool = False
    """It has overrun a signal since then."""
    called_at: str | None = None
    """The last platform at which it has stood its time."""
    handle_taken: bool = False
    """A user works the vigilance handle, in place of the driver."""

    @property
    def speed_kmh(self) -> float:
        return self.speed_ms * 3.6

    def spans(self) -> Iterator[Span]:
        """From the head back."""
        left_m, to_m = self.length_m, self.head_m
        for index in range(len(self.runs) - 1, -1, -1):
            run = self.runs[index]
            if index < len(self.runs) - 1:
                to_m = run.length_m
            if left_m <= 0:
                return
            yield Span(run, max(0.0, to_m - left_m), min(to_m, run.length_m))
            left_m -= to_m

    @property
    def sections(self) -> list[str]:
        return list(dict.fromkeys(run.section for run in reversed(self.runs)))

    @property
    def has_left(self) -> bool:
        return self.head_m - self.length_m >= self.runs[-1].length_m

    def drop_passed_runs(self) -> None:
        del self.runs[: len(self.runs) - sum(1 for _ in self.spans())]

    def wreck(self) -> None:
        self.wrecked, self.speed_ms, self.standing_s = True, 0.0, 0.0

    def reverse(self, graph: Graph) -> None:
        *_, tail = self.spans()
        self.head_m = tail.run.length_m - tail.from_m
        self.runs = [graph.back(run) for run in reversed(self.runs)]
        self.mode, self.past_stop, self.standing_s = "starting", None, 0.0
        self.called_on = False
