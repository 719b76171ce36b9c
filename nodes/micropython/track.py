"""A track circuit (T1, T3) and its cab code (C1). Input: `track_clear`. Outputs: the code wires, and `code_end_N`."""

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
        return order.get("code") in (None, "red-yellow", "yellow", "green") and type(order.get("code_end", 0)) is int

    def decide(self, now: int, order: "dict[str, Any]", inputs: set[str], settled: bool) -> "dict[str, Any]":
        clear = "track_clear" in inputs
        if self._clear and not clear:
            self._occupations += 1
        self._clear = clear
        code = order.get("code")
        self.outputs = {"code_" + code.replace("-", "_"), f"code_end_{order.get('code_end', 0)}"} if code else set()
        return {"track": "clear" if clear else "occupied", "occupations": self._occupations}
