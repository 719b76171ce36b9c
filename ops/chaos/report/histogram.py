"""A stacked histogram, as SVG."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from blockpost.ops.chaos.report.markup import tag

_LEFT, _RIGHT, _TOP, _BOTTOM = 44.0, 588.0, 26.0, 156.0
_BINS = 56


class Mark(NamedTuple):
    at_s: float
    label: str
    style: str


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, or of their tenths, that is no smaller."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


@dataclass(frozen=True)
class _Axes:
    most_s: float
    most: float

    def x(self, seconds: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * seconds / self.most_s

    def y(self, count: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * count / self.most


def histogram(series: Mapping[str, Sequence[float]], marks: Sequence[Mark], label: str) -> Element:
    """The axis reaches past every value and mark, so that nothing is ever off the chart."""
    reach_s = 1.08 * max(1.0, *(mark.at_s for mark in marks), *(max(values, default=0) for values in series.values()))
    width_s = round_step(reach_s / _BINS)
    bins = {name: Counter(int(value / width_s + 1e-9) for value in values) for name, values in series.items()}
    tallest = max(sum(bins.values(), Counter()).values())
    step = max(1, round(round_step(tallest / 4)))
    axes = _Axes(math.ceil(reach_s / width_s) * width_s, math.ceil(tallest / step) * step)
    parts = (*_grid(axes, step), *_bars(axes, bins, width_s), *_marks(axes, marks))
    return tag("svg.chart", *parts, viewBox="0 0 600 178", role="img", aria_label=label)


def _grid(axes: _Axes, step: int) -> Iterator[Element]:
    for count in range(0, round(axes.most) + 1, step):
        yield tag("line.grid", x1=_LEFT, x2=_RIGHT, y1=axes.y(count), y2=axes.y(count))
        yield tag("text.end", f"{count:,}", x=_LEFT - 7, y=axes.y(count) + 4)
    step_s = round_step(axes.most_s / 8)
    for seconds in (n * step_s for n in range(int(axes.most_s / step_s) + 1)):
        if axes.x(seconds) < _RIGHT - 8:
            yield tag("text.middle", f"{seconds:g} s", x=axes.x(seconds), y=_BOTTOM + 17)


def _bars(axes: _Axes, bins: Mapping[str, Counter[int]], width_s: float) -> Iterator[Element]:
    below: Counter[int] = Counter()
    for place, (name, counts) in enumerate(bins.items()):
        for index, count in sorted(counts.items()):
            from_s, foot = index * width_s, axes.y(below[index])
            below[index] += count
            height = max(foot - axes.y(below[index]), 2.0 if count == below[index] else 0.0)  # An outlier must show.
            title = tag("title", f"{name}: {count:,} from {from_s:g} to {from_s + width_s:g} s")
            box = {
                "x": axes.x(from_s) + 0.5,
                "y": foot - height,
                "width": axes.x(width_s) - _LEFT - 1,
                "height": height,
            }
            yield tag(f"rect.series-{place}", title, **box)


def _marks(axes: _Axes, marks: Sequence[Mark]) -> Iterator[Element]:
    """Labels go either way from their lines, in two rows if the lines are close."""
    for place, mark in enumerate(marks):
        x = axes.x(mark.at_s)
        crowded = place > 0 and abs(x - axes.x(marks[place - 1].at_s)) < 230
        y, leftwards = 23 if crowded else 10, x > 190
        yield tag(f"line.mark.{mark.style}", x1=x, x2=x, y1=y - 9, y2=_BOTTOM)
        yield tag(f"text.{mark.style}{'.end' * leftwards}", mark.label, x=x + (-5 if leftwards else 5), y=y)
