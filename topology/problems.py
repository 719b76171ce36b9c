"""What is wrong with a station file, said so that its author can mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]
"""A place in the TOML document, such as ("signals", "N", "towards") or ("track", 3)."""


@dataclass(frozen=True)
class Problem:
    where: KeyPath
    cause: str
    remedy: str
    line: int | None = None


class StationError(Exception):
    """Every problem that was found in one file."""

    def __init__(self, source: str, problems: Iterable[Problem]) -> None:
        self.source = source
        self.problems = sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0)
        super().__init__("\n".join(self._describe(problem) for problem in self.problems))

    def _describe(self, problem: Problem) -> str:
        place = self.source if problem.line is None else f"{self.source}:{problem.line}"
        return f"{place}: {problem.cause}\n    {problem.remedy}"


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy that offers the nearest known spelling first."""
    nearest = get_close_matches(word[:100], sorted(set(known) - {word})[:2000], n=1, cutoff=0.7)
    return f"Did you mean {nearest[0]!r}? {otherwise}" if nearest else otherwise
