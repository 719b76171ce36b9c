"""What a run leaves behind. It is all plain data: `dataclasses.asdict` makes JSON of it."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

EntryKind = Literal["fault", "command", "link", "aspect", "route", "alarm", "train", "phase"]


@dataclass(frozen=True)
class Entry:
    """One line of the timeline. `what` is, by kind:

    fault: its name, or "none" for mending. command: its name. link: up or down.
    aspect: the one that physically shows. route: its state, or idle. alarm: its text.
    train: waiting, running, standing, arrived or gone. phase: storm, script or calm.
    """

    at_s: float
    kind: EntryKind
    subject: str
    what: str
    detail: str = ""
    """A command's answer, the section of a train's head, "proceed" or "stop", or an alarm's "raised" or "over"."""
    for_s: float | None = None
    """How long a fault lasts."""


@dataclass(frozen=True)
class Stop:
    """A signal that was clear when something that it depended on was cut off (L6)."""

    at_s: float
    fault: str
    target: str
    signal: str
    after_s: float
    """Until its lamps were seen at stop."""


@dataclass
class Journey:
    train: str
    from_s: float
    to_s: float | None = None
    """None if it was unfinished at the end."""
    delay_s: float = 0.0
    """Spent waiting to come in, or standing anywhere but at a buffer stop."""


@dataclass(frozen=True)
class Finding:
    at_s: float
    text: str
    property: int | None = None
    """Which of the oracle's six it breaks."""
    objects: tuple[str, ...] = ()


@dataclass
class Run:
    name: str
    """The scenario's, or "seed N"."""
    station: str
    seed: int
    seconds: float = 0.0
    faults: dict[str, int] = field(default_factory=dict)
    trains_completed: int = 0
    violations: list[Finding] = field(default_factory=list)
    stalls: list[Finding] = field(default_factory=list)
    failures: list[Finding] = field(default_factory=list)
    """Expectations that were not met, and a station that broke down."""
    timeline: list[Entry] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    journeys: list[Journey] = field(default_factory=list)
    steps: list[dict[str, Any]] = field(default_factory=list)
    """All that was done to the station, as the steps of a scenario file."""
    calm_at_s: float | None = None
    digest: str = ""

    @property
    def findings(self) -> list[Finding]:
        return [*self.violations, *self.stalls, *self.failures]

    @property
    def passed(self) -> bool:
        return not self.findings


def summary(runs: Sequence[Run], wall_seconds: float) -> dict[str, Any]:
    """The document that `--json` prints."""

    def found(kind: str) -> list[dict[str, Any]]:
        return [{"run": run.name, "seed": run.seed, **asdict(item)} for run in runs for item in getattr(run, kind)]

    return {
        "runs": len(runs),
        "sim_seconds": round(sum(run.seconds for run in runs)),
        "wall_seconds": round(wall_seconds, 1),
        "faults": dict(sorted(sum((Counter(run.faults) for run in runs), Counter()).items())),
        "trains_completed": sum(run.trains_completed for run in runs),
        "runs_with_trains": sum(run.trains_completed > 0 for run in runs),
        "slowest_stop_s": max((stop.after_s for run in runs for stop in run.stops), default=None),
        "violations": found("violations"),
        "stalls": found("stalls"),
        "failures": found("failures"),
        "digest": hashlib.sha256(" ".join(run.digest for run in runs).encode()).hexdigest()[:16],
    }
