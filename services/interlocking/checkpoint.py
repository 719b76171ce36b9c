"""The core's whole state as plain data, so that a replay can begin in the middle of a run.

It follows attributes and knows no rule, so a new rule needs nothing here. Unlike a pickle, reading one runs
no code, so a journal from a stranger is safe to replay.
"""

import sys
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from types import MethodType
from typing import Any

from blockpost.services.interlocking.core import Interlocking
from blockpost.topology.station import Station

_OURS = ("blockpost.protocol.", "blockpost.topology.", "blockpost.services.")
_SEQUENCES: Mapping[str, type] = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}
_MAPS: Mapping[str, type] = {kind.__name__: kind for kind in (dict, Counter)}
_FACTORIES: Mapping[str, type] = {kind.__name__: kind for kind in (list, dict, set, int, float)}
_STATION_DEPTH = 3
"""As far as plan.signals.N. Parts of the station are named, not copied."""


class CheckpointError(Exception):
    pass


def take(core: Interlocking, station: Station) -> Any:
    """Fails while the core holds something that is not data, such as a sealed action waiting for the disk."""
    return _Writer(station).write(core, "core")


def restore(state: Any, station: Station) -> Interlocking:
    core = _Reader(station).read(state, "core")
    if not isinstance(core, Interlocking):
        raise CheckpointError("it holds no interlocking")
    return core


def carry_over(state: Any, newborn: Any, edited: Any) -> Any:
    """`state` with what an edit to the station file changes: `newborn` and `edited` are new cores, before and after."""
    if newborn == edited:
        return state
    if state == newborn:
        return edited
    if not all(isinstance(value, dict) for value in (state, newborn, edited)):
        return state
    kept = {key: carry_over(state[key], newborn.get(key), edited.get(key)) for key in state}
    added = {key: value for key, value in edited.items() if key not in newborn and key not in state}
    return {key: value for key, value in kept.items() if key in edited or key not in newborn} | added


def _parts(value: Any, path: str = "station", depth: int = _STATION_DEPTH) -> Iterator[tuple[str, Any]]:
    if is_dataclass(value):
        yield path, value
        children = {item.name: getattr(value, item.name) for item in fields(value)} if depth else {}
    else:
        children = value if isinstance(value, dict) and depth else {}
    for name, child in children.items():
        yield from _parts(child, f"{path}\t{name}", depth - 1)


def _attributes(value: Any) -> dict[str, Any]:
    if is_dataclass(value) and _frozen(value):  # Leaves out what a cached property has stored.
        return {item.name: getattr(value, item.name) for item in fields(value)}
    slots = (name for kind in type(value).__mro__ for name in getattr(kind, "__slots__", ()))
    names = (*slots, *getattr(value, "__dict__", ()))
    return {name: getattr(value, name) for name in names if hasattr(value, name) and not name.startswith("__")}


def _frozen(value: Any) -> bool:
    return isinstance(value, tuple | frozenset) or getattr(getattr(value, "__dataclass_params__", 0), "frozen", False)


class _Writer:
    """What can change is written once, and from then on named by the path at which it was first met."""

    def __init__(self, station: Station) -> None:
        self._met = {id(part): path for path, part in _parts(station)}

    def write(self, value: Any, path: str) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, bytes):
            return {"is": "bytes", "hex": value.hex()}
        if isinstance(value, Enum):
            return {"is": f"{type(value).__module__}:{type(value).__name__}", "member": value.name}
        if isinstance(value, MethodType):
            return {"is": "method", "of": self.write(value.__self__, path), "name": value.__name__}
        if id(value) in self._met:
            return {"is": "same", "as": self._met[id(value)]}
        if not _frozen(value):
            self._met[id(value)] = path
        return self._contents(value, path)

    def _contents(self, value: Any, path: str) -> dict[str, Any]:
        kind: Any = type(value)
        name = f"{kind.__module__}:{kind.__name__}" if kind.__module__.startswith(_OURS) else kind.__name__
        if kind is defaultdict and value.default_factory in _FACTORIES.values():
            return {"is": name, "makes": value.default_factory.__name__, **self._entries(value, path)}
        if kind in _MAPS.values():
            return {"is": name, **self._entries(value, path)}
        if kind is deque:
            return {"is": name, "most": value.maxlen, "items": self._items(value, path)}
        if kind in (set, frozenset):
            return {"is": name, "items": self._items(sorted(value, key=repr), path)}
        if kind in _SEQUENCES.values() or (":" in name and isinstance(value, tuple)):
            return {"is": name, "items": self._items(value, path)}
        if ":" in name and kind.__new__ is object.__new__:
            return {"is": name, **self._entries(_attributes(value), path)}
        raise CheckpointError(f"a {name} is not data")

    def _items(self, items: Any, path: str) -> list[Any]:
        return [self.write(item, f"{path}\t{index}") for index, item in enumerate(items)]

    def _entries(self, entries: Mapping[Any, Any], path: str) -> dict[str, Any]:
        if all(type(key) is str for key in entries):
            return {"has": {key: self.write(value, f"{path}\t{key}") for key, value in entries.items()}}
        return {"pairs": self._items(list(entries.items()), path)}


class _Reader:
    def __init__(self, station: Station) -> None:
        self._met = dict(_parts(station))

    def read(self, data: Any, path: str) -> Any:
        match data:
            case {"is": "bytes", "hex": digits}:
                return bytes.fromhex(digits)
            case {"is": "method", "of": owner, "name": str(name)}:
                return _method(self.read(owner, path), name)
            case {"is": "same", "as": str(first)}:
                if first not in self._met:
                    raise CheckpointError(f"it needs {'.'.join(first.split(chr(9)))}, which is not there")
                return self._met[first]
            case {"is": str(name), "member": str(member)}:
                return _our_class(name)[member]
            case {"is": str(name), "items": list(items)}:
                return self._sequence(name, data, self._items(items, path), path)
            case {"is": str(name)}:
                return self._record(name, data, path)
        return data

    def _items(self, items: list[Any], path: str) -> list[Any]:
        return [self.read(item, f"{path}\t{index}") for index, item in enumerate(items)]

    def _sequence(self, name: str, data: Any, items: list[Any], path: str) -> Any:
        if name == "deque":
            value: Any = deque(items, data["most"])
        else:
            value = _SEQUENCES[name](items) if name in _SEQUENCES else tuple.__new__(_our_class(name), items)
        self._met[path] = value
        return value

    def _record(self, name: str, data: Any, path: str) -> Any:
        if name == "defaultdict":
            value: Any = defaultdict(_FACTORIES[data["makes"]])
        else:
            value = _MAPS[name]() if name in _MAPS else object.__new__(_our_class(name))
        self._met[path] = value
        named = [(key, self.read(item, f"{path}\t{key}")) for key, item in data.get("has", {}).items()]
        for key, item in (*named, *self._items(data.get("pairs", []), path)):
            if isinstance(value, dict):
                value[key] = item
            elif key.startswith("__"):
                raise CheckpointError(f"it sets {key}")
            else:
                object.__setattr__(value, key, item)
        return value


def _our_class(name: str) -> Any:
    """Only those of the core: nothing that can reach a file or a socket."""
    module, _, short = name.partition(":")
    kind = getattr(sys.modules.get(module), short, None)
    core = module.startswith("blockpost.services.interlocking.") and not module.endswith((".journal", ".journal_file"))
    core = core or name in ("blockpost.services.actor:Clock", "blockpost.protocol.keys:Nonces")
    if not isinstance(kind, type) or kind.__module__ != module or not module.startswith(_OURS):
        raise CheckpointError(f"this Blockpost has no class {name[:100]}")
    if not (core or is_dataclass(kind) or issubclass(kind, tuple | Enum)):
        raise CheckpointError(f"{name} is no part of the core")
    return kind


def _method(owner: object, name: str) -> MethodType:
    method = None if name.startswith("__") else getattr(owner, name, None)
    if not isinstance(method, MethodType) or not type(owner).__module__.startswith("blockpost.services.interlocking."):
        raise CheckpointError(f"the core has no method {name[:100]}")
    return method
