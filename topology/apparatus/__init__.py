"""Simple field objects, one module to a kind. Each module's `KIND` is found by itself."""

from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules

from blockpost.topology.apparatus.kind import Kind

_MODULES = (import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__) if found.name != "kind")
KINDS: Mapping[str, Kind] = {module.KIND.name: module.KIND for module in _MODULES}
