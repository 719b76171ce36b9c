"""Where a strand of a mode has got to, and its evidence that a train has used its route (M7)."""

from dataclasses import dataclass

from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.release import long_delay_s
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.modes import ModeStep, Strand


@dataclass
class Running:
    mode: str
    strand: Strand
    done: int = 0
    asked: bool = False
    entered: bool = False
    """The first section dropped with a train at the signal. A fault can do that too."""
    passed: bool = False
    """And the section in rear then cleared."""
    gave_way: bool = False
    """M9: its route has been cancelled for a one-shot move, which is no fault."""
    halted: bool = False
    """M7: after a fault it asks for nothing, until someone has cleared its signal or switched it on again."""

    @property
    def step(self) -> ModeStep:
        return self.strand.steps[self.done % len(self.strand.steps)]

    @property
    def steps_left(self) -> tuple[ModeStep, ...]:
        """Of a one-shot move."""
        return self.strand.steps[self.done :]

    def forget_passage(self) -> None:
        self.entered = self.passed = self.gave_way = False

    def observe(self, yard: Yard, working: Working, track: Track, change: Change) -> None:
        first, rear = working.route.sections[0], yard.tracks[working.route.rear]
        if track.id == first and change == "entered" and rear.holds_vehicle:
            self.entered |= working.clear or working.at_sight
        elif track is rear and change == "cleared":
            self.passed = self.entered
        elif track is rear and change == "lost":
            self.entered = self.passed  # L9
        elif track.id == first and change == "cleared" and rear.reading != "clear":
            self.entered = self.passed  # The train is still at the signal.

    def has_failed(self, yard: Yard, working: Working) -> bool:
        """Its signal is at stop for no train, or for one that has had R9's long delay to go by."""
        if self.gave_way:
            return working.approach_used  # A train came just then, and holds the route locked.
        if not self.entered:
            return working.asked_until is None
        entered_at = yard.tracks[working.route.sections[0]].dropped_at
        return not self.passed and yard.clock.reached(entered_at + long_delay_s(yard, working.route))
