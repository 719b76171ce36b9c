"""Says what a live run does in place of the faults that reach inside a process."""

from collections import Counter
from collections.abc import Iterable

from blockpost.ops.chaos.actions import INNER_FAULTS, Action


def simulator_only(actions: Iterable[Action]) -> dict[str, int]:
    return dict(sorted(Counter(a["fault"] for a in actions if a.get("fault") in INNER_FAULTS).items()))


def remark_on(actions: Iterable[Action]) -> list[str]:
    """One sentence, or none."""
    fates = [f"{name} ({count}) {_fate(name)}" for name, count in simulator_only(actions).items()]
    return [f"Only `blockpost sim` can break clocks and journals. Here {'; '.join(fates)}."] if fates else []


def _fate(name: str) -> str:
    return f"is replaced by {stand_in}" if (stand_in := INNER_FAULTS[name]) else "is left out"
