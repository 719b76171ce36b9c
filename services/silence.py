"""L5: how an object is shown when its interlocking cannot be heard."""

from collections.abc import Mapping
from typing import Any

_TRACK = {"occupied": True, "reading": "unknown", "locked": True, "locked_by": [], "releasing": False, "code": None}
_SIGNAL = {"aspect": "dark", "proceed": False, "call_on": False, "authority": False}
_BY_KIND: Mapping[str, Mapping[str, Any]] = {
    "track": _TRACK,
    "block": {**_TRACK, **_SIGNAL},
    "signal": _SIGNAL,
    "points": {
        "position": "undetected",
        "moving": None,
        "waiting": False,
        "trailed": False,
        "locked": True,
        "locked_by": [],
    },
    "crossing": {
        "closed": False,
        "warning": False,
        "barrier": None,
        "health": "emergency",
        "white": False,
        "train_signal": None,
        "authority": False,
    },
}
_AS_LAST_HEARD = ("locked", "locked_by", "releasing", "trailed", "authority")
_WHERE_FITTED = ("speed_kmh", "indicator")


def as_silent(kind: str, last_heard: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: last_heard[key] for key in _AS_LAST_HEARD if key in last_heard}
    kept |= {key: None for key in _WHERE_FITTED if key in last_heard}
    return {**last_heard, "kind": kind, "link": "down", **_BY_KIND.get(kind, {"state": "unknown"}), **kept}


def as_silent_route(last_heard: Mapping[str, Any]) -> dict[str, Any]:
    """Its locks stand, but its signal's lease does not."""
    return {**last_heard, "signal": "unknown"}
