"""D5: train numbers, which step along with what the track circuits report. No decision rests on them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import Describe, RefusedError, Reply
from blockpost.protocol.desk import Board
from blockpost.services.dispatcher.passings import Passings
from blockpost.topology.station import Station

MAX_NUMBER_LENGTH = 16
_UNNAMED = "?"


def _last_unnamed(numbers: Iterable[str]) -> int:
    """Passings outlast a restart, so the count goes on from theirs."""
    counts = (number.removeprefix(_UNNAMED) for number in numbers if number.startswith(_UNNAMED))
    return max((int(count) for count in counts if count.isdecimal()), default=0)


class Describer:
    def __init__(self, line: Station, board: Board, passings: Passings, told: Callable[[str], str | None]) -> None:
        """`told` gives the number of a train that has come from outside, if anyone knows it."""
        self._line = line
        self._board = board
        self._passings = passings
        self._told = told
        self._numbers: dict[str, str] = {}
        """By section."""
        self._since: dict[str, int] = {}
        """By number, the count of passings when its train appeared."""
        self._was_clear: set[str] = set()
        """Only in these is an occupation a passing. Elsewhere the train may have stood for any time."""
        self._unnamed = _last_unnamed(passings.trains())

    def follow(self, now: float, changed: Iterable[str]) -> None:
        objects = self._board.topics.get("objects", {})
        for name in (name for name in changed if name in self._line.plan.sections):
            seen = objects[name]
            if seen["reading"] == "occupied" and name not in self._numbers:
                self._step_into(now, name)
            elif name in self._numbers and self._has_left(name, seen):
                self._post(name, None)
            if seen["reading"] == "clear":
                self._was_clear.add(name)
            else:
                self._was_clear.discard(name)

    def describe(self, command: Describe) -> Reply:
        if not 0 < len(command.number) <= MAX_NUMBER_LENGTH or not command.number.isprintable():
            raise RefusedError(f"a train's number has 1 to {MAX_NUMBER_LENGTH} printable characters")
        if command.section not in self._numbers:
            raise RefusedError(f"no train is in {command.section[:80]!r}", "D5")
        if command.number in self._numbers.values():
            raise RefusedError(f"train {command.number} is on the line already", "D5")
        self._rename(self._numbers[command.section], command.number)
        return Reply(True)

    def name_new_trains(self) -> None:
        """A number may be told a moment after its train is seen."""
        for section, number in list(self._numbers.items()):
            if number.startswith(_UNNAMED) and self._numbers[section] == number and (told := self._told(section)):
                self._rename(number, told)

    def _has_left(self, section: str, seen: Mapping[str, Any]) -> bool:
        """A train's last section keeps its number through a loss of shunt (T2)."""
        elsewhere = any(self._numbers.get(other) == self._numbers[section] for other in self._beside(section))
        return not seen["occupied"] or (seen["reading"] == "clear" and elsewhere)

    def _step_into(self, now: float, section: str) -> None:
        behind = next((other for other in self._likely_behind(section) if other in self._numbers), None)
        if behind is None:
            self._unnamed += 1
        self._post(section, self._numbers[behind] if behind else self._told(section) or f"{_UNNAMED}{self._unnamed}")
        self._since.setdefault(self._numbers[section], self._passings.count)
        if section in self._was_clear:
            self._passings.record(now, self._numbers[section], behind, section)

    def _likely_behind(self, section: str) -> Iterator[str]:
        """By the route that holds it, or the line's direction. Only without either, any section beside it."""
        topics, line = self._board.topics, self._line.line_of.get(section)
        routes = (self._line.routes.get(name) for name in topics["objects"][section]["locked_by"])
        ways = [(route.rear, *route.sections) for route in routes if route and section in route.sections]
        if line and (direction := topics.get("lines", {}).get(line.id, {}).get("direction")):
            ways.append(tuple(dict.fromkeys(run.section for run in line.runs(direction))))
        ahead = {name for way in ways for name in way[way.index(section) + 1 :]}
        yield from (way[way.index(section) - 1] for way in ways if way.index(section))
        yield from (other for other in self._beside(section) if other not in ahead)

    def _beside(self, section: str) -> Iterator[str]:
        return filter(None, self._line.plan.joints_of[section].values())

    def _rename(self, old: str, new: str) -> None:
        for section in [section for section, number in self._numbers.items() if number == old]:
            self._post(section, new)
        since = self._since.pop(old)
        self._since.setdefault(new, since)
        self._passings.rename(old, new, since)

    def _post(self, section: str, number: str | None) -> None:
        if number is None:
            if (left := self._numbers.pop(section)) not in self._numbers.values():
                del self._since[left]
        else:
            self._numbers[section] = number
        self._board.post("numbers", section, number)
