"""Writes TOML as a person would: one entry a line, in columns."""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest

Row = Mapping[str, object]
"""An inline table. Keys whose value is None are not written."""

_WIDEST_COLUMN = 32


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value(name)


def value(item: object) -> str:
    if isinstance(item, float):
        return f"{round(item, 2) + 0.0:.2f}".rstrip("0").rstrip(".")
    if isinstance(item, list | tuple):
        return f"[{', '.join(map(value, item))}]"
    # JSON spells booleans and strings as TOML does, except that it leaves DEL bare.
    return json.dumps(item, ensure_ascii=False).replace("\x7f", "\\u007f")


def assignments(values: Mapping[str, object]) -> list[str]:
    return _assigned({name: value(item) for name, item in values.items()})


def entries(rows: Mapping[str, Row]) -> list[str]:
    return _assigned(dict(zip(rows, inline_tables(list(rows.values())), strict=True)))


def inline_tables(rows: Sequence[Row]) -> list[str]:
    cells = [[f"{name} = {value(item)}" for name, item in row.items() if item is not None] for row in rows]
    columns = zip_longest(*(row[:-1] for row in cells), fillvalue="")
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) + 2 for column in columns]
    return [_inline(row, widths) for row in cells]


def _inline(cells: list[str], widths: list[int]) -> str:
    padded = (f"{cell}, ".ljust(width) for cell, width in zip(cells[:-1], widths, strict=False))
    return f"{{ {''.join(padded)}{cells[-1]} }}" if cells else "{}"


def _assigned(texts: Mapping[str, str]) -> list[str]:
    width = min(max((len(key(name)) for name in texts), default=0), _WIDEST_COLUMN)
    return [f"{key(name):{width}} = {text}" for name, text in texts.items()]
