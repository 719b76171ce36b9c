"""A signal (G2, G3), and the code that it sends to a block in rear (B1).

Each proceed lamp is an output, and each lamp an input that shows it burning. `flash` is both, and so is `call_on` (S6).
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RANK = {"stop": 0, "shunt": 1, "caution": 2, "clear": 3}
_CODES = {"stop": "code_red_yellow", "shunt": "code_red_yellow", "caution": "code_yellow", "clear": "code_green"}
_RETRY_MS = 30000  # A lamp is proved only by lighting it, so a signal that failed lamps hold at stop tries again.


class Signal:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.outputs: set[str] = set()
        self.cut_at: int | None = None
        self._aspects: dict[str, Any] = config["head"]["aspects"]
        self._wires = {
            name: set(aspect["lamps"] + (["flash"] if aspect["flashing"] else []))
            for name, aspect in self._aspects.items()
        }
        self._stop: str = config["head"]["kind"]["stop"]
        self._sends_code: bool = config["sends_code"]
        self._has_call_on: bool = config.get("call_on", False)
        self._proving_ms = int(config["lamp_proving_s"] * 1000)
        self._wanted = self._target = self._stop
        self._proved: str | None = None
        self._changing = self._at_stop = False
        self._fed: set[str] = set()
        self._alight: set[str] = set()
        self._failed: set[str] = set()
        self._avoided: set[str] = set()
        self._awaited: dict[str, int] = {}  # When each lamp that should burn will be late.
        self._retry_at = 0

    def is_order(self, order: "dict[str, Any]") -> bool:
        return order.get("aspect") is None or isinstance(order["aspect"], str)

    def decide(self, now: int, order: "dict[str, Any]", inputs: set[str], settled: bool) -> "dict[str, Any]":
        stop_lamps, fed_before = self._wires[self._stop], self._fed
        call_on_burns, inputs = "call_on" in inputs, inputs - {"call_on"}
        self._find_failures(now, inputs)
        self._aim(now, order["aspect"] if order.get("aspect") in self._aspects else self._stop)
        fed = self._fed = self._feed(inputs)
        self._alight = fed & (inputs if settled else self._alight)
        self._awaited = {lamp: self._awaited.get(lamp, now + self._proving_ms) for lamp in (fed or stop_lamps) - inputs}
        settled = settled and fed == fed_before
        self._prove(inputs, settled)
        self._at_stop = not fed and inputs <= stop_lamps and (settled or self._at_stop)
        coded = self._sends_code and not order.get("uncoded")  # X8
        code = {_CODES[self._aspects[self._proved]["means"]]} if self._proved and coded else set()
        call_on = {"call_on"} if self._has_call_on and order.get("call_on") is True and not fed else set()
        self.outputs = fed | code | call_on
        at_stop = self._at_stop and not call_on and not call_on_burns
        status: dict[str, Any] = {"aspect": self._proved, "at_stop": at_stop, "failed": sorted(self._failed)}
        if call_on_burns:
            status["call_on"] = True
        return status

    def _find_failures(self, now: int, burning: set[str]) -> None:
        late = {lamp for lamp, moment in self._awaited.items() if now >= moment} - burning
        # With the stop lamp back on, the outputs have dropped and no filament is to blame.
        failing = late if burning & self._wires[self._stop] else late | (self._alight - burning)
        self._failed = (self._failed - burning) | failing
        if failing & self._fed:
            self._avoided |= failing
            self._retry_at = now + _RETRY_MS
        if late and not self._fed:
            self._changing = False

    def _aim(self, now: int, wanted: str) -> None:
        if wanted != self._wanted or (self._target == self._stop and now >= self._retry_at):
            self._wanted, self._avoided = wanted, set()
        target = wanted
        while target != self._stop and self._avoided & self._wires[target]:
            target = self._aspects[target]["fallback"] or self._stop
        self._changing = self._changing or target != self._target
        self._target = target

    def _feed(self, burning: set[str]) -> set[str]:
        """Each lamp is fed only while those before it burn: one yellow alone would mean more than two."""
        aspect = self._aspects[self._target]
        if aspect["means"] == "stop":
            return set()
        fed = {"flash"} if aspect["flashing"] else set()
        for lamp in aspect["lamps"]:
            fed.add(lamp)
            if lamp not in burning:
                break
        return fed

    def _prove(self, burning: set[str], settled: bool) -> None:
        if burning == self._wires[self._target] and (settled or not self._changing):
            self._proved, self._changing = self._target, False
        elif not self._changing or (settled and not self._awaited):
            shown = [name for name, wires in self._wires.items() if wires == burning]
            self._proved = shown[0] if shown else None
        elif self._proved and self._rank(self._target) < self._rank(self._proved):
            self._proved = self._target  # While lamps change over, the more restrictive aspect stands.

    def _rank(self, aspect: str) -> int:
        return _RANK[self._aspects[aspect]["means"]]
