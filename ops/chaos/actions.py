"""The things that a test does to a station: give a command, or inject a fault."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import Fault
from blockpost.services.links import DISPATCHER, WORLD
from blockpost.services.traffic.recovery import CHAOS
from blockpost.topology.plan import Plan

Action = Mapping[str, Any]
"""As in a scenario's step: a command with its `do`, or a `fault` with its `target`."""

INNER_FAULTS: Mapping[str, str | None] = {
    "clock_offset": "kill",
    "timestamp_wrap": "kill",
    "clock_drift": None,
    "crash_before_write": "kill",
    "crash_after_write": "kill",
    "journal_lost": "kill",
    "journal_unwritable": None,
}
"""These reach inside a process. Each has the nearest thing that can be done from outside, if there is one."""

JOURNAL_FAULTS = ("crash_before_write", "crash_after_write", "journal_lost", "journal_unwritable")
SHORTHANDS = {"partition": "cut", "restart": "kill"}


def faults_of(action: Action) -> Iterator[Fault]:
    """`target` may be a list, as it is for a partition."""
    name: str = action["fault"]
    name, targets = SHORTHANDS.get(name, name), action["target"]
    for target in [targets] if isinstance(targets, str) else targets:
        details = {key: action[key] for key in ("for_s", "way", "amount", "path") if key in action}
        yield Fault(target=target, fault=name, who=CHAOS, **details)


def peers_of(plan: Plan) -> list[str]:
    """Those whose links to this station's interlocking can be broken."""
    beyond = (DISPATCHER, *(join.centre for join in plan.joins.values())) if plan.part else ()
    return sorted({*plan.objects, WORLD, *beyond})


def subject_of(command: Action) -> str:
    keys = (
        "route",
        "points",
        "signal",
        "entry",
        "train",
        "at",
        "object",
        "throat",
        "track",
        "section",
        "zone",
        "crossing",
        "line",
        "mode",
        "station",
        "at_station",
    )
    return next((command[key] for key in keys if command.get(key)), ", ".join(command.get("sections", ())))
