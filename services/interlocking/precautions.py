"""What operators have put on objects, such as a fence or a cut-out. Each is journalled until it is lifted."""

from collections.abc import Mapping
from typing import Any, get_args

from blockpost.protocol.commands import Precaution, Reply
from blockpost.services.interlocking.yard import Yard

WORDS: Mapping[Precaution, tuple[str, str]] = {
    "cut_out": ("cut-out", "S3"),
    "crank": ("hand cranking", "S3"),
    "fence": ("fence", "S4"),
    "workers": ("warning of track workers", "S5"),
    "closed": ("attendant's closure", "X8"),
    "bell_silenced": ("silencing of the bell", "X8"),
    "protected": ("protection by signals", "X8"),
    "dark": ("darkening", "M4"),
}
"""What each is called, and its rule."""


def stands(yard: Yard, precaution: Precaution, name: str) -> bool:
    return precaution in yard.precautions.get(name, ())


def is_on_disk(yard: Yard, precaution: Precaution, name: str) -> bool:
    return stands(yard, precaution, name) and yard.ledger.on_disk(f"{precaution}:{name}")


def impose(yard: Yard, precaution: Precaution, name: str, who: str) -> Reply:
    if not stands(yard, precaution, name):
        _take_up(yard, precaution, name, who)
        _record(yard, precaution, name, who, "begins")
    return Reply(True)


def lift(yard: Yard, precaution: Precaution, name: str, who: str) -> None:
    del yard.precautions[name][precaution]
    for rule in yard.rules["precaution_changed"]:
        rule.precaution_changed(precaution, name, on=False)
    _record(yard, precaution, name, who, "is lifted")


def restore(yard: Yard, records: Mapping[str, Any]) -> None:
    for key, who in records.items():
        precaution, _, name = key.partition(":")
        for known in get_args(Precaution):
            if known == precaution and name in _places(yard, known):
                _take_up(yard, known, name, who)


def _places(yard: Yard, precaution: Precaution) -> Mapping[str, object]:
    """An edit to the station file may have taken the object away, or given its id to another kind."""
    by_rule: Mapping[str, Mapping[str, object]] = {
        "S3": yard.points,
        "S4": yard.tracks,
        "S5": yard.apparatus,
        "M4": yard.blocks,
    }
    return by_rule.get(WORDS[precaution][1], yard.crossings)


def _take_up(yard: Yard, precaution: Precaution, name: str, who: str) -> None:
    yard.precautions.setdefault(name, {})[precaution] = who
    for rule in yard.rules["precaution_changed"]:
        rule.precaution_changed(precaution, name, on=True)


def _record(yard: Yard, precaution: Precaution, name: str, who: str, verb: str) -> None:
    yard.ledger.save(f"{precaution}:{name}", yard.precautions[name].get(precaution))
    words, rule = WORDS[precaution]
    yard.ledger.note(name, f"{words} {verb}", rule, who=who)
