"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from blockpost.ops.chaos.results import Run
from blockpost.topology.station import Station


@dataclass(frozen=True)
class Case:
    run: Run
    station: Station
    remarks: tuple[str, ...] = ()
    """Whatever makes the run less than was asked for, or its figures less than they seem."""
    cut_short: bool = False
    """It ended in the calm, before its trains had finished."""

    @property
    def recovered(self) -> bool:
        """Property 6 was shown to hold."""
        return self.run.calm_at_s is not None and self.run.passed and not self.cut_short


@dataclass(frozen=True)
class Campaign:
    command: Literal["sim", "chaos"]
    cases: Sequence[Case]
    wall_seconds: float
    undisturbed: Sequence[Run] = ()
    """The same traffic with no faults or meddling, against which delay is measured."""

    @property
    def runs(self) -> list[Run]:
        return [case.run for case in self.cases]
