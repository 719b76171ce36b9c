"""How large things are drawn, in SVG units, and so how much room each track needs."""

from collections import Counter
from unicodedata import east_asian_width

from blockpost.topology.aspects import Head
from blockpost.topology.graph import Port, Run
from blockpost.topology.plan import Plan, Signal

PITCH = 64
"""Between parallel tracks. Turnouts are at 45 degrees, so a crossover is this long too."""
SCISSORS = 48
"""From the diamond of a scissors crossover to each of its tracks."""
BULGE = 32
"""How far a track that turns back reaches beyond the level strokes that it joins."""
BLADE = 20
LEAD = 32
"""From points to the first thing on a leg, clear of the blade."""
LAMP = 10
MAST = 7
ROAD = 16
TEXT = 14
SMALL_TEXT = 12
LONGEST_LABEL = 64

BERTH_M = 150
"""Plain track of this length is somewhere for a train to stand, and is drawn long enough to number it."""

_AT_LEG = {"": 0, "toe": 18}


def shortened(label: str) -> str:
    return label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…"


def text_width(label: str, size: float) -> float:
    """Labels are set in a monospaced face, so that their width is known without the font."""
    return size * sum(1.25 if east_asian_width(letter) in "WF" else 0.61 for letter in shortened(label))


def signal_length(head: Head, *, call_on: bool = False) -> int:
    return MAST + LAMP * (len(head.lamps) + call_on) + 2


def is_drawn_in_rear(plan: Plan, signal: Signal) -> bool:
    """Before its joint, clear of the points that it protects; but a block has its own signal there."""
    return signal.rear.section not in plan.blocks


class Room:
    """The least drawn length of each track: enough for its blades, its signals and its name."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._pieces = Counter(track.section for track in plan.graph.tracks)
        self._signalled = Counter(signal.rear.section for signal in plan.signals.values())
        self._signals: Counter[int] = Counter()
        for signal in plan.signals.values():
            run = signal.rear if is_drawn_in_rear(plan, signal) else signal.beyond
            self._signals[run.id] += signal_length(signal.head, call_on=signal.call_on) + 6

    def needed(self, run: Run, *, sloped_ends: tuple[bool, bool] = (False, False)) -> int:
        """On the level. An end that begins with a slope has its points there, and needs no more."""
        ends = sum(
            12 if sloped else self._at(port) for port, sloped in zip((run.start, run.end), sloped_ends, strict=True)
        )
        signals = max(self._signals[run.id], self._signals[self._plan.graph.back(run).id])
        return max(ends + signals, self._for_section(run), 16)

    def is_berth(self, run: Run) -> bool:
        section = self._plan.sections[run.section]
        return section.plain and section.length_m >= BERTH_M and run.section not in self._plan.blocks

    def _at(self, port: Port) -> int:
        if port.node in self._plan.ends:
            return 20
        return ROAD + 6 if port.node in self._plan.crossing_at else _AT_LEG.get(port.leg, LEAD)

    def _for_section(self, run: Run) -> int:
        section = self._plan.sections[run.section]
        if not section.plain:
            return 0
        whole = text_width(section.label, TEXT) + 12
        if block := self._plan.blocks.get(run.section):
            whole = max(whole, signal_length(block.head) + 20)
            if self._pieces[run.section] > 1:
                return max(round(whole / self._pieces[run.section]), signal_length(block.head) + ROAD + 6)
        elif self.is_berth(run):
            # With a signal on each side of the track, the name has to go between them.
            both_sides = self._signalled[run.section] > 1
            whole = whole + 110 if both_sides else max(whole + 30, 100)
        elif run.start.node in self._plan.ends or run.end.node in self._plan.ends:
            whole += 30
        return round(whole / self._pieces[run.section])
