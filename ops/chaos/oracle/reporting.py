"""The second half of property 4: a fault excuses a crossing only if the operator has been told of it."""

from collections.abc import Iterator

from blockpost.ops.chaos.backend import Sight
from blockpost.ops.chaos.results import Finding
from blockpost.topology.plan import Plan

_LOOKS_BACK_S = 120.0


class Reporting:
    def __init__(self, plan: Plan) -> None:
        timing = plan.timing
        self._crossings = plan.crossings
        self._grace_s = timing.barrier_timeout_s + timing.lamp_proving_s + 2 * plan.stop_bound_s
        self._told_at: dict[str, float] = {}
        self._excused: dict[str, int] = {}
        self._due: dict[str, float] = {}

    def unreported(self, sight: Sight) -> Iterator[Finding]:
        """A lost link is an emergency too, since the crossing can then report nothing (X9)."""
        for name in self._crossings:
            texts = (alarm["text"] for alarm in sight.believed["alarms"] if alarm["object"] == name)
            if sight.believed["objects"][name]["link"] != "up" or any("emergency" in text for text in texts):
                self._told_at[name] = sight.at_s
            excused = sight.device(name).get("excused", 0)
            if excused > self._excused.get(name, excused):
                self._due.setdefault(name, sight.at_s + self._grace_s)
            self._excused[name] = excused
        for name, due in list(self._due.items()):
            if name in self._told_at and self._told_at[name] >= due - _LOOKS_BACK_S:
                del self._due[name]
            elif sight.at_s > due:
                del self._due[name]
                text = f"a train met crossing {name} while it was faulty, and no emergency was reported"
                yield Finding(sight.at_s, text, 4, (name,))
