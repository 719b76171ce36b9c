"""Property 6: once faults stop, every link returns and every train finishes its journey."""

from collections.abc import Iterator

from blockpost.ops.chaos.backend import Document, Sight
from blockpost.ops.chaos.results import Finding
from blockpost.topology.plan import Plan

_LINKS_RETURN_S = 20.0
"""Time for a supervisor to back off and restart a process, and for its link to open."""
_RECOVERIES_IN_TURN = 3
_MARGIN_S = 120.0
_PATIENCE_A_JOURNEY = 5
"""Other trains moving is progress for only so long: a train that is passed over for ever has stalled too."""


class Liveness:
    def __init__(self, plan: Plan, calm: Sight, *, traffic: bool) -> None:
        """With traffic, a railway that has no train must show that it can still take one."""
        timing = plan.timing
        self.is_shown = False
        self._patience_s = _RECOVERIES_IN_TURN * max(timing.cancel_train_s, timing.emergency_release_s) + _MARGIN_S
        self._traffic = traffic and bool(plan.ends)  # No train can come onto a closed circuit.
        self._calm_at = self._moved_at = self._linked_at = calm.at_s
        self._owing: dict[str, int] | None = None
        """Each train that has yet to finish, and how many journeys it had made before."""

    def stalls(self, sight: Sight) -> Iterator[Finding]:
        down = _links_down(sight)
        if not down:
            self._linked_at = sight.at_s
        elif sight.at_s > self._linked_at + _LINKS_RETURN_S:
            yield Finding(sight.at_s, f"the link to {', '.join(down[:8])} has not returned", 6, tuple(down[:8]))
        if down or self.is_shown:
            return
        trains = {train["id"]: train for train in (*sight.physical["waiting"], *sight.physical["trains"])}
        made = {number: train.get("journeys", 0) for number, train in trains.items()}
        if self._owing is None and (trains or not self._traffic):
            self._owing = made
        owing = [number for number, count in (self._owing or {}).items() if made.get(number) == count]
        self.is_shown = self._owing is not None and not owing
        if any(train.get("speed_kmh") for train in trains.values()):
            self._moved_at = sight.at_s
        give_up_at = min(self._moved_at + self._patience_s, self._calm_at + _PATIENCE_A_JOURNEY * self._patience_s)
        if sight.at_s > give_up_at and not self.is_shown:
            where = "; ".join(_whereabouts(trains[number]) for number in owing) or "no train has come"
            text = f"{sight.at_s - self._calm_at:.0f} s after the last fault, {where}"
            yield Finding(sight.at_s, text, 6, tuple(owing))


def _links_down(sight: Sight) -> list[str]:
    ends = {"interlocking": sight.believed["interlocking"], "world": sight.physical["world"]}
    ends |= sight.believed["stations"]
    ends |= {name: {"link": seen.get("next_station", "up")} for name, seen in sight.believed["lines"].items()}
    return [name for name, seen in {**ends, **sight.believed["objects"]}.items() if seen["link"] != "up"]


def _whereabouts(train: Document) -> str:
    if "line" in train:
        return f"train {train['id']} still waits beyond {train['line']}"
    where = f"past {train['past_stop']}" if train["past_stop"] else f"before {train['next_signal'] or 'the end'}"
    return f"train {train['id']} is still in {train['sections'][0]}, {where}"
