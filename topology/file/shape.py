"""Checks a document against the schema, and salvages the rest so that one run reports everything."""

import reprlib
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from blockpost.topology.file.schema import FORMAT, Table
from blockpost.topology.problems import KeyPath, Problem, suggest

_STAND_INS: dict[str | int, object] = {"format": FORMAT, "name": "?", "length_m": 1000.0}
"""Required keys whose value no check of the wiring depends on."""

_MAX_PROBLEMS = 200


File = TypeVar("File", bound=Table)


@dataclass
class Salvage(Generic[File]):
    file: File | None
    problems: list[Problem]
    whole: bool = True
    """No entry had to be dropped, so what seems to be missing really is."""


def validate(document: dict[str, Any], model: type[File]) -> Salvage[File]:
    """Note each fault and cut it out of `document`, until what is left is valid."""
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        cause = f"is in format {_shown(version)}, and this Blockpost reads up to format {FORMAT}"
        return Salvage(None, [Problem(("format",), cause, "Upgrade Blockpost.")])
    salvage: Salvage[File] = Salvage(None, [])
    for attempt in range(4):
        try:
            salvage.file = model.model_validate(document)
            break
        except ValidationError as invalid:
            errors = invalid.errors()
        if attempt == 0:
            schema = model.model_json_schema()
            salvage.problems = [_problem(error, schema) for error in errors[:_MAX_PROBLEMS]]
        for error in reversed(errors):
            salvage.whole &= _cut_out(document, error)
    return salvage


def _cut_out(document: dict[str, Any], error: ErrorDetails) -> bool:
    """Remove what is at fault. False if the wiring may have gone with it."""
    where = _place(error)
    missing = error["type"] == "missing"
    stand_in = missing and where[-1] in _STAND_INS
    if missing and not stand_in:
        where = where[:-1]
    try:
        parent: Any = document
        for part in where[:-1]:
            parent = parent[part]
        if stand_in:
            parent[where[-1]] = _STAND_INS[where[-1]]
        elif isinstance(parent, list) and where[0] == "track" and len(where) == 2:
            parent[int(where[-1])] = {"from": "?", "to": "?", "length_m": 1.0, "section": "?"}
        else:
            del parent[where[-1]]
    except (LookupError, TypeError):
        return False
    lost_table = len(where) == 1 and isinstance(error["input"], dict | list)
    lost_entry = len(where) == 2 and where[0] not in ("timing", "trains", "drawing", "routes")
    return stand_in or not (lost_table or lost_entry or where[-1] in ("slip", "at"))


def _problem(error: ErrorDetails, schema: dict[str, Any]) -> Problem:
    where = _place(error)
    key, table = where[-1], _name(where[:-1])
    if error["type"] == "extra_forbidden":
        known = _known_keys(schema, where[:-1])
        remedy = suggest(str(key), known, f"The keys here are: {', '.join(known)}.")
        return Problem(where, f"unknown key {str(key)[:100]!r} in {table}", remedy)
    if error["type"] == "missing":
        remedy = f"Add `format = {FORMAT}` as the first line." if key == "format" else f"Add `{key} = ...`."
        return Problem(where, f"{table} has no {key!r}", remedy)
    remedies = {
        "model_type": "Write a table here: { key = value }.",
        "dict_type": "Write a table here: { key = value }.",
        "string_pattern_mismatch": "Remove the control characters.",
        "string_type": "Put the value in quotes.",
    }
    remedy = remedies.get(error["type"], error["msg"].replace("Input should", "It should") + ".")
    return Problem(where, f"{_name(where)} cannot be {_shown(error['input'])}", remedy)


def _place(error: ErrorDetails) -> KeyPath:
    """pydantic marks a fault in a key itself with "[key]", which a file may also have as a key."""
    where = error["loc"]
    return where[:-1] if where[-2:] == (error["input"], "[key]") and error["type"] != "extra_forbidden" else where


def _shown(value: object) -> str:
    """A value may be too deep or too long for `repr`."""
    try:
        return repr(value[:80])[:80] if isinstance(value, str) else reprlib.repr(value)[:80]
    except ValueError:
        return "a number of thousands of digits"


def _name(where: KeyPath) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{repr(part)[1:-1][:100]}" for part in where)
    return "".join(parts).lstrip(".") or "the file"


def _known_keys(schema: dict[str, Any], where: KeyPath) -> list[str]:
    node = schema
    for part in where:
        by_id = next(iter(node.get("patternProperties", {}).values()), None)
        node = node.get("properties", {}).get(part) or node.get("items") or by_id or node["additionalProperties"]
        node = node.get("anyOf", node.get("allOf", [node]))[0]
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    return list(node["properties"])
