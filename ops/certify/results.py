"""What each check came to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Outcome = Literal["pass", "fail", "not checked"]


class FailedError(Exception):
    """The text says what the object did wrong."""


class NotCheckedError(Exception):
    """The text says why nothing can be said."""


@dataclass(frozen=True)
class Result:
    check: str
    rules: tuple[str, ...]
    text: str
    outcome: Outcome
    detail: str = ""


def verdict(results: Sequence[Result]) -> Literal["pass", "fail", "incomplete"]:
    outcomes = {result.outcome for result in results}
    return "fail" if "fail" in outcomes else "pass" if outcomes == {"pass"} else "incomplete"
