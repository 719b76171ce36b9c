"""Keeps the world's snapshot in a file."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any


class FileKeeper:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._written = ""

    def load(self) -> Mapping[str, Any] | None:
        try:
            state: Mapping[str, Any] = json.loads(self._path.read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            return {}
        return state

    def save(self, state: Mapping[str, Any]) -> None:
        """A full disk must not stop the trains, and no safety rests on this file."""
        text = json.dumps(state)
        if text != self._written:
            with suppress(OSError):
                draft = self._path.with_suffix(".new")
                draft.write_text(text)
                draft.replace(self._path)
                self._written = text
