"""M11: an automatic mode is a program, given as data, that only asks for routes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

When = Literal["always", "train", "stabled"]


@dataclass(frozen=True)
class ModeStep:
    route: str
    when: When
    """What must stand at its signal. A stabled train is no `train`."""
    after_s: float
    stables: bool


@dataclass(frozen=True)
class Strand:
    """It asks for one step's route, waits for a train to use it, and goes on to the next, round and round."""

    steps: tuple[ModeStep, ...]
    strict: bool
    """Otherwise a step that cannot be taken is passed over."""


@dataclass(frozen=True)
class Mode:
    id: str
    label: str
    strands: tuple[Strand, ...]
    once: bool
    """It ends when each strand has been round, and meanwhile takes its signals from the standing modes (M9)."""
    usual: bool
    """The automatic signaller switches it on."""
    call_on_after_s: float | None

    @cached_property
    def routes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.route for strand in self.strands for step in strand.steps))
