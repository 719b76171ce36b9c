from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    what: str
    value: float
    unit: str
