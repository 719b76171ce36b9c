"""A point machine (P1, P3, P4, P5, S3).

Outputs: `motor_normal`, `motor_reverse`. Inputs: `detected_normal`, `detected_reverse`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Points:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.outputs: set[str] = set()
        self.cut_at: int | None = None  # A throw has a deadline of its own, and so outlives the lease (P3).
        self._timeout_ms = int(config["throw_timeout_s"] * 1000)
        self._applied: int | None = None
        self._moving: str | None = None
        self._resting: str | None = None
        self._fell_short: str | None = None
        self._trailed = self._isolated = False

    def is_order(self, order: "dict[str, Any]") -> bool:
        flags = all(type(order.get(flag, False)) is bool for flag in ("reset", "isolated"))
        return flags and order.get("throw") in (None, "normal", "reverse")

    def decide(self, now: int, order: "dict[str, Any]", inputs: set[str], settled: bool) -> "dict[str, Any]":
        normal, reverse = "detected_normal" in inputs, "detected_reverse" in inputs
        detected = None if normal == reverse else "normal" if normal else "reverse"
        if order:  # S3: a lost link does not give the motor back.
            self._isolated = order.get("isolated", False)
        if self._isolated:
            self._moving, self.cut_at, self._resting = None, None, detected
        elif settled:
            self._watch(detected)
        if order.get("order") != self._applied:  # L8: each order acts once.
            self._applied = order.get("order")
            self._obey(now, order)
        if self.cut_at is not None and now >= self.cut_at:  # P4
            self._fell_short, self._moving, self.cut_at = self._moving, None, None
        self.outputs = {"motor_" + self._moving} if self._moving else set()
        proved = detected if detected == self._resting and not self._trailed else None
        return {
            "position": proved or "undetected",
            "moving": self._moving,
            "trailed": self._trailed,
            "timed_out": self._fell_short is not None,
        }

    def _watch(self, detected: str | None) -> None:
        if self._moving and detected != self._moving:
            return
        if self._resting and detected != self._resting:  # P5
            self._trailed = True
        if detected == self._fell_short:
            self._fell_short = None
        self._moving, self.cut_at, self._resting = None, None, detected

    def _obey(self, now: int, order: "dict[str, Any]") -> None:
        if order.get("reset"):
            self._trailed = False
        throw = order.get("throw")
        if throw:
            self._fell_short = None
        if throw and not self._trailed and not self._isolated and throw not in (self._moving, self._resting):
            self._moving, self.cut_at, self._resting = throw, now + self._timeout_ms, None  # P1
