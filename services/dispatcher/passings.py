"""D5: when each train's head came into each section, for the time-distance graph and for export."""

from typing import Any

from blockpost.protocol.desk import Board
from blockpost.services.world.actor import Keeper
from blockpost.topology.joining.chainage import chainage_m
from blockpost.topology.station import Station

FORMAT = 1
KEPT = 3000


class Passings:
    def __init__(self, line: Station, board: Board, keeper: Keeper, epoch_offset_s: float) -> None:
        self._line = line
        self._board = board
        self._keeper = keeper
        self._epoch_offset_s = epoch_offset_s
        self._chainage_m = chainage_m(line.plan)
        self._rows: dict[str, dict[str, Any]] = {}
        """A ring, since a board keeps every key."""
        self._count = self._saved = 0
        saved = keeper.load() or {}
        for row in saved.get("rows", ()) if saved.get("format") == FORMAT else ():
            self._add(row)

    def record(self, now: float, train: str, behind: str | None, section: str) -> None:
        """A train that is first seen away from the line's ends has passed nothing yet."""
        joints, line_of = self._line.plan.joints_of[section], self._line.line_of
        joint = next((joint for joint, beyond in joints.items() if beyond == behind), None)
        if joint is None:
            return
        from_line, onto_line = behind is None or behind in line_of, section in line_of
        event = "pass" if from_line == onto_line else "depart" if onto_line else "arrive"
        time, km = round(now + self._epoch_offset_s, 1), round(self._chainage_m[joint] / 1000, 3)
        station = section.partition("/")[0]
        self._add({"train": train, "time": time, "station": station, "event": event, "section": section, "km": km})

    @property
    def count(self) -> int:
        """Of all the rows so far, including those that are no longer kept."""
        return self._count

    def trains(self) -> set[str]:
        return {row["train"] for row in self._rows.values()}

    def rename(self, old: str, new: str, since: int) -> None:
        """Rows from before `count` was `since` are those of an earlier train with the same number."""
        for slot in (str(index % KEPT) for index in range(max(since, self._count - KEPT), self._count)):
            if self._rows[slot]["train"] == old:
                self._rows[slot] = {**self._rows[slot], "train": new}
                self._board.post("passings", slot, self._rows[slot])
        self._saved = -1

    def save(self) -> None:
        if self._saved != self._count:
            self._saved = self._count
            self._keeper.save({"format": FORMAT, "rows": sorted(self._rows.values(), key=lambda row: row["time"])})

    def _add(self, row: dict[str, Any]) -> None:
        slot, self._count = str(self._count % KEPT), self._count + 1
        self._rows[slot] = row
        self._board.post("passings", slot, row)
