"""A track circuit (T1, T3). Input: `track_clear`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Track:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.outputs: set[str] = set()
        self.cut_at: int | None = None
        self._clear = False
        self._occupations = 0

    def is_order(self, order: "dict[str, Any]") -> bool:
        return True  # It is told only a number.

    def decide(self, now: int, order: "dict[str, Any]", inputs: set[str], settled: bool) -> "dict[str, Any]":
        clear = "track_clear" in inputs
        if self._clear and not clear:
            self._occupations += 1
        self._clear = clear
        return {"track": "clear" if clear else "occupied", "occupations": self._occupations}
