"""The numbers behind a report."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from blockpost.ops.chaos.actions import INNER_FAULTS, SHORTHANDS
from blockpost.ops.chaos.report.case import Case
from blockpost.ops.chaos.results import Entry, Run, Stop
from blockpost.protocol.commands import LINK_FAULTS, PROCESS_FAULTS

FAMILIES = ("link", "process", "device")


class Timed(NamedTuple):
    """A stop, with the bound that L6 sets for it."""

    run: int
    stop: Stop
    bound_s: float

    @property
    def is_late(self) -> bool:
        return self.stop.after_s > self.bound_s


def family_of(fault: str) -> str:
    fault = SHORTHANDS.get(fault, fault)
    return "link" if fault in LINK_FAULTS else "process" if fault in (*PROCESS_FAULTS, *INNER_FAULTS) else "device"


def timed_stops(cases: Sequence[Case]) -> Iterator[Timed]:
    """L6 allows twice as long when another link or process fault stands as well."""
    for index, case in enumerate(cases):
        spans, bound_s = list(_fault_spans(case.run)), case.station.plan.stop_bound_s
        for stop in case.run.stops:
            standing = sum(from_s <= stop.at_s + stop.after_s and stop.at_s <= to_s for from_s, to_s in spans)
            yield Timed(index, stop, bound_s * (2 if standing > 1 else 1))


def _fault_spans(run: Run) -> Iterator[tuple[float, float]]:
    faults = [entry for entry in run.timeline if entry.kind == "fault"]
    mends = [entry for entry in faults if entry.what == "none"]
    for fault in faults:
        if fault.what != "none" and family_of(fault.what) != "device":
            mended = (mend.at_s for mend in mends if mend.subject == fault.subject and mend.at_s >= fault.at_s)
            yield fault.at_s, min(fault.at_s + _length_s(fault), next(mended, math.inf))


def _length_s(fault: Entry) -> float:
    return fault.for_s or (0.0 if fault.what == "kill" else math.inf)


def delays_s(runs: Iterable[Run]) -> list[float]:
    """Of finished journeys, in rising order."""
    return sorted(journey.delay_s for run in runs for journey in run.journeys if journey.to_s is not None)


def percentile(rising: Sequence[float], share: float) -> float:
    """By nearest rank, so it is always a value that was measured."""
    return rising[max(0, math.ceil(share * len(rising)) - 1)]


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes > 1 else f"{round(seconds)} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
