"""R8: the evidence that a train has passed through a route, section by section and in order."""

from enum import IntEnum

from blockpost.services.interlocking.believed.tracks import Change, Track


class Seen(IntEnum):
    NOTHING = 0
    OCCUPIED = 1
    HANDED_ON = 2  # The next section became occupied while this one was.
    PASSED = 3  # And then this one cleared, before the next did.


class Passage:
    def __init__(self, rear: Track, tracks: list[Track], *, may_end_occupied: bool) -> None:
        self.seen = [Seen.NOTHING] * len(tracks)
        self.came_from_rear = False
        self.rear_cleared = False
        self.rear_emptied = False
        """Vehicles have been seen to leave the section in rear, whether or not they were seen to enter."""
        self.second_entered = False
        """The second section was seen to become occupied, rather than being so all along."""
        self._rear = rear
        self._rear_held_vehicle = rear.holds_vehicle
        self._tracks = tracks
        self._index = {track.id: index for index, track in enumerate(tracks)}
        self._berth = tracks[-1] if may_end_occupied else None

    def observe(self, track: Track, change: Change) -> None:
        if track is self._rear:
            self._observe_rear(change)
        index = self._index.get(track.id)
        if index is None:
            return
        if change == "entered":
            self._entered(index)
        elif change in ("cleared", "lost"):
            passed = change == "cleared" and self.seen[index] == Seen.HANDED_ON
            # What was proved before a link was lost is void too (L4).
            self.seen[index] = Seen.PASSED if passed else Seen.NOTHING
            if index and self.seen[index - 1] == Seen.HANDED_ON:
                self.seen[index - 1] = Seen.OCCUPIED

    def forget(self) -> None:
        self.seen = [Seen.NOTHING] * len(self.seen)
        self.came_from_rear = self.rear_cleared = self.second_entered = self._rear_held_vehicle = False

    def entered_in_order(self, index: int) -> bool:
        return self.seen[index] >= Seen.OCCUPIED and (index == 0 or self.seen[index - 1] >= Seen.HANDED_ON)

    def _entered(self, index: int) -> None:
        self.seen[index] = Seen.OCCUPIED
        if index == 0:
            self.came_from_rear, self.rear_cleared = self._rear.holds_vehicle, False
            self.second_entered = False
        elif self.seen[index - 1] == Seen.OCCUPIED:
            self.seen[index - 1] = Seen.HANDED_ON
            self.second_entered |= index == 1
        if index == len(self._tracks) - 2 and self._berth and self._berth.holds_vehicle:
            self.seen[index] = Seen.HANDED_ON

    def _observe_rear(self, change: Change) -> None:
        if change == "lost" and not self.rear_cleared:
            self.came_from_rear = False
        elif change == "cleared":
            self.rear_cleared = self.came_from_rear
        self.rear_emptied = change == "cleared" and self._rear_held_vehicle
        self._rear_held_vehicle = self._rear.holds_vehicle
