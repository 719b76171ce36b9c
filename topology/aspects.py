"""Signal aspects as data (G1). These tables are 1520 mm practice; a station file can give others."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

Ahead = Literal["stop", "caution", "clear"]
"""What a signal tells the one behind it. In the rails these are the codes red-yellow, yellow and green."""

Meaning = Literal["stop", "shunt", "caution", "clear"]


@dataclass(frozen=True)
class Aspect:
    means: Meaning
    lamps: tuple[str, ...]
    """Lit in this order, each once the one before is proved, so that a part never reads as more (G3)."""
    flashing: bool = False
    fallback: str | None = None
    """Shown when a lamp fails. Without one, the signal falls to stop."""

    @property
    def proceed(self) -> bool:
        return self.means != "stop"

    @property
    def seen_from_rear(self) -> Ahead:
        return "stop" if self.means == "shunt" else self.means


@dataclass(frozen=True)
class SignalKind:
    stop: str
    main: Mapping[Ahead, str] | None = None
    """The aspect for a straight train route, by what the next signal shows."""
    side: Mapping[Ahead, str] | None = None
    """The same for a route over reversed points, where it differs."""
    shunt: str | None = None
    held: str | None = field(default=None, metadata={"rare": True})
    """A block's second stop aspect, for when it is clear itself but is held by what lies beyond (M2)."""


@dataclass(frozen=True)
class Head:
    """The aspects that one signal can show, and when."""

    kind: SignalKind
    aspects: Mapping[str, Aspect]

    @property
    def lamps(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(lamp for aspect in self.aspects.values() for lamp in aspect.lamps))

    def for_train(self, ahead: Ahead, *, side: bool = False) -> str:
        table = (side and self.kind.side) or self.kind.main
        return table[ahead] if table else self.kind.stop

    def seen_from_rear(self, aspect: str | None) -> Ahead:
        """G2: dark or unknown counts as stop."""
        known = self.aspects.get(aspect or "")
        return known.seen_from_rear if known else "stop"

    def is_proceed(self, aspect: str | None) -> bool:
        known = self.aspects.get(aspect or "")
        return known is not None and known.proceed


def build_head(kind: SignalKind, aspects: Mapping[str, Aspect]) -> Head:
    """Pick from the station's table just what this kind of signal can come to show."""
    wanted = [kind.stop, *(kind.main or {}).values(), *(kind.side or {}).values(), kind.shunt, kind.held]
    used: dict[str, Aspect] = {}
    for name in wanted:
        while name is not None and name not in used:
            used[name] = aspects[name]
            name = used[name].fallback
    return Head(kind, used)


def for_line(head: Head, count: int, aspects: Mapping[str, Aspect]) -> Head:
    """B3: the head of a standard block signal, on a line that has this many aspects."""
    if count == 2:
        green = {"green": replace(aspects["green"], fallback=None)}
        return build_head(replace(head.kind, main=dict.fromkeys(_THREE_ASPECTS, "green")), {**aspects, **green})
    if count == 4:
        return build_head(replace(head.kind, main={**_THREE_ASPECTS, "caution": "yellow-and-green"}), aspects)
    return head


ASPECTS: Mapping[str, Aspect] = {
    "red": Aspect("stop", ("red",)),
    "blue": Aspect("stop", ("blue",)),
    "white": Aspect("shunt", ("white",)),
    "yellow": Aspect("caution", ("yellow",)),
    "green": Aspect("clear", ("green",), fallback="yellow"),
    "yellow-and-green": Aspect("clear", ("yellow", "green"), fallback="yellow"),
    "two-yellows": Aspect("caution", ("lower-yellow", "yellow")),
    "flashing-yellow-over-yellow": Aspect("caution", ("lower-yellow", "yellow"), flashing=True, fallback="two-yellows"),
}

_THREE_ASPECTS: Mapping[Ahead, str] = {"stop": "yellow", "caution": "green", "clear": "green"}

SIGNAL_KINDS: Mapping[str, SignalKind] = {
    "home": SignalKind(
        "red",
        main=_THREE_ASPECTS,
        side={
            "stop": "two-yellows",
            "caution": "flashing-yellow-over-yellow",
            "clear": "flashing-yellow-over-yellow",
        },
    ),
    # The first block signal stands at the station limit, so green needs two blocks clear.
    "exit": SignalKind("red", main={"stop": "yellow", "caution": "yellow", "clear": "green"}),
    "intermediate": SignalKind("red", main=_THREE_ASPECTS),
    "block": SignalKind("red", main=_THREE_ASPECTS),
    "shunt": SignalKind("blue", shunt="white"),
}
