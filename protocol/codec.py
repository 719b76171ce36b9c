"""Messages are frozen dataclasses, and travel as msgpack maps. Every value is checked against its type.

pydantic would do this too, but a field actor must stay small.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import msgpack

Message = TypeVar("Message")
_Reader = Callable[[Any], Any]
_WORDS = {str: "text", bool: "true or false", int: "a whole number", float: "a number", bytes: "bytes"}


class MalformedError(ValueError):
    pass


def rare(default: Message) -> Message:
    """A field that is left out unless it is in use, so that it changes nothing for a node that does without it."""
    return dataclasses.field(default=default, metadata={"rare": True})


def pack(message: object) -> bytes:
    return msgpack.packb(message, default=keys_of)


def keys_of(message: Any) -> dict[str, Any]:
    keys: dict[str, Any] = vars(message).copy()
    for name, default in _rare_fields(message.__class__):
        if keys[name] == default:
            del keys[name]
    return keys


def as_data(value: Any) -> Any:
    """Maps and lists all the way down, as after a trip through JSON."""
    if dataclasses.is_dataclass(value):
        return as_data(keys_of(value))
    if hasattr(value, "_asdict"):
        return as_data(value._asdict())
    if isinstance(value, Mapping):
        return {key: as_data(item) for key, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, list | tuple) else value


@cache
def _rare_fields(kind: Any) -> list[tuple[str, Any]]:
    return [(item.name, item.default) for item in dataclasses.fields(kind) if item.metadata.get("rare")]


def unpack(kind: type[Message], body: bytes) -> Message:
    try:
        value = msgpack.unpackb(body)
    except (ValueError, TypeError, RecursionError) as error:
        raise MalformedError("not msgpack") from error
    return read(kind, value)


def read(kind: type[Message], value: object) -> Message:
    """Keys that are not known are passed over, so that a later version can add some."""
    message: Message = _reader(kind)(value)  # type: ignore[arg-type]
    return message


@cache
def _reader(kind: Any) -> _Reader:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return lambda value: value
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return _record_reader(kind)
    if origin is Literal:
        return lambda value: _expect(value, value in arguments, " or ".join(map(repr, arguments)))
    if origin in (Union, UnionType):
        (present,) = (_reader(argument) for argument in arguments if argument is not NoneType)
        return lambda value: None if value is None else present(value)
    if origin is tuple:
        item = _reader(arguments[0])
        return lambda value: tuple(map(item, _expect(value, isinstance(value, list | tuple), "a list")))
    if origin is Mapping:
        key, item = map(_reader, arguments)
        return lambda value: {key(k): item(v) for k, v in _expect(value, type(value) is dict, "a map").items()}
    if kind is float:
        return _number
    return lambda value: _expect(value, type(value) is kind, _WORDS[kind])


def _record_reader(kind: Any) -> _Reader:
    readers = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
    fields = dataclasses.fields(kind)
    required = {item.name for item in fields if item.default is item.default_factory is dataclasses.MISSING}

    def read_record(value: Any) -> Any:
        _expect(value, type(value) is dict, "a map")
        values = {}
        for item in fields:
            if item.name in value:
                try:
                    values[item.name] = readers[item.name](value[item.name])
                except MalformedError as error:
                    raise MalformedError(f"{item.name!r} {error}") from None
            elif item.name in required:
                raise MalformedError(f"{item.name!r} is missing")
        return kind(**values)

    return read_record


def _number(value: Any) -> float:
    return float(_expect(value, type(value) in (int, float) and abs(value) < math.pow(2, 64), _WORDS[float]))


def _expect(value: Any, good: bool, what: str) -> Any:
    if not good:
        raise MalformedError(f"must be {what}")
    return value
