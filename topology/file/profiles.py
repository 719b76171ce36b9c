"""Lays a station file over its profile."""

import tomllib
from importlib import resources
from typing import Any

_FOLDER = resources.files("blockpost.topology.profiles")
PROFILES = ("main_line", "metro")


def bundled(name: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def with_profile(document: dict[str, Any]) -> dict[str, Any]:
    """The main line's is the defaults themselves."""
    if document.get("profile") not in PROFILES[1:]:
        return document
    under = bundled(document["profile"])
    tables = {key: {**own, **given} for key, own in under.items() if isinstance(given := document.get(key, {}), dict)}
    return {**document, **tables}
