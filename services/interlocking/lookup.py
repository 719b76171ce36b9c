"""Finding what a command names."""

from collections.abc import Mapping
from typing import TypeVar

from blockpost.protocol.commands import RefusedError
from blockpost.topology.problems import suggest

Known = TypeVar("Known")


def known(table: Mapping[str, Known], name: str, what: str) -> Known:
    if name not in table:
        raise RefusedError(f"unknown {what} {name[:80]!r}. {suggest(name, table, '')}".rstrip())
    return table[name]
