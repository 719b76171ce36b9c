"""What a step can wait for or expect. A condition names one subject, and the values that it must have."""

from collections.abc import Mapping
from typing import Any

from blockpost.ops.chaos.backend import Document, Sight
from blockpost.ops.chaos.scenario.script import Condition

SUBJECTS = ("physical", "believed", "route", "train", "line", "station")
BOUNDS = ("at_least", "at_most")
ANY_TRAIN = "any"


def holds(condition: Condition, sight: Sight) -> bool:
    wanted = {key: value for key, value in condition.items() if key not in SUBJECTS}
    return any(all(_matches(seen.get(key), value) for key, value in wanted.items()) for seen in _seen(condition, sight))


def found_instead(condition: Condition, sight: Sight) -> str:
    keys = [key for key in condition if key not in SUBJECTS]
    return "; ".join(describe({key: seen.get(key) for key in keys}) for seen in _seen(condition, sight)) or "no train"


def describe(condition: Condition) -> str:
    return ", ".join(f"{key} = {_text(value)}" for key, value in condition.items())


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {describe(value)} }}"
    return str(value).lower() if value is None or isinstance(value, bool) else repr(value)


def _seen(condition: Condition, sight: Sight) -> list[Document]:
    believed, physical = sight.believed, sight.physical
    if "physical" in condition:
        return [sight.device(condition["physical"])]
    if "believed" in condition:
        name = condition["believed"]
        seen = believed["objects"].get(name, believed["interlocking"])
        words = {"precautions": list(seen.get("precautions", ())), "latched": seen.get("latched", {}).get("what")}
        return [{**seen, **words, "alarm": _alarms(sight, name)}]
    if "route" in condition:
        name = condition["route"]
        idle = {"state": "idle", "signal": "stop", "sections": []}
        return [{**believed["routes"].get(name, idle), "alarm": _alarms(sight, name)}]
    if "line" in condition:
        return [believed["lines"].get(condition["line"], {})]
    if "station" in condition:
        return [believed["stations"][condition["station"]]]
    if "train" in condition:
        trains = (train for train in physical["trains"] if condition["train"] in (train["id"], ANY_TRAIN))
        return [{**train, **{f"cab_{key}": value for key, value in train["cab"].items()}} for train in trains]
    return [physical]


class _Alarms(tuple[str, ...]):
    """Any part of an alarm's text matches it."""

    def __contains__(self, part: object) -> bool:
        return any(str(part) in text for text in self)


def _alarms(sight: Sight, name: str) -> _Alarms:
    return _Alarms(alarm["text"] for alarm in sight.believed["alarms"] if alarm["object"] == name)


def _matches(seen: Any, wanted: Any) -> bool:
    if isinstance(wanted, Mapping):
        number = isinstance(seen, int | float)
        return number and bool(wanted.get("at_least", seen) <= seen <= wanted.get("at_most", seen))
    if isinstance(wanted, bool):
        return bool(seen) == wanted
    if isinstance(seen, list | tuple) and not isinstance(wanted, list):
        return wanted in seen
    return bool(seen == wanted)
