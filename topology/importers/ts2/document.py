"""From the bytes of a TS2 file to its checked contents."""

import json
import unicodedata
from collections import Counter
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel
from pydantic_core import ErrorDetails

from blockpost.topology.file.schema import MAX_ID_LENGTH
from blockpost.topology.file.text import decode
from blockpost.topology.importers.archive import ZIP_MARK, unpack
from blockpost.topology.problems import Problem, StationError

SQLITE_MARK = b"SQLite format 3"
MAX_PROBLEMS = 50
SAVE_AGAIN = "Open it in the TS2 editor and save it again."
_PACKED_NAME = "simulation.json"


def _usable_id(name: str) -> str:
    if not name.isprintable() or not 0 < len(name) <= MAX_ID_LENGTH:
        raise ValueError(f"an id is 1 to {MAX_ID_LENGTH} printable characters")
    return unicodedata.normalize("NFC", name)


Id = Annotated[str, AfterValidator(_usable_id)]
Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Speed = Annotated[float, Field(ge=0, le=1e6)]


class Record(BaseModel):
    """Not strict: TS2 0.6 writes ids as numbers, and some numbers as text."""

    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: object) -> object:
        """TS2 writes null or "" for whatever is not set."""
        if isinstance(given, dict):
            return {name: item for name, item in given.items() if item not in (None, "")}
        return given


class Item(Record):
    kind: str = Field(alias="__type__")
    ti_id: Id | None = None
    name: str | None = None
    x: Coordinate
    y: Coordinate
    xf: Coordinate | None = None
    yf: Coordinate | None = None
    previous_ti_id: Id | None = None
    next_ti_id: Id | None = None
    reverse_ti_id: Id | None = None
    conflict_ti_id: Id | None = None
    paired_ti_id: Id | None = None
    real_length: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    max_speed: Speed = 0.0
    signal_type: str | None = None


class Route(Record):
    begin_signal: Id
    end_signal: Id
    directions: dict[Id, int] = {}


class TrainType(Record):
    length: float = 0.0
    std_accel: float = 0.0
    std_braking: float = 0.0


class Train(Record):
    train_type_code: str | None = None


class Options(Record):
    title: str | None = None
    default_max_speed: Speed = 0.0


class Simulation(Record):
    options: Options = Field(default_factory=Options)
    track_items: dict[Id, Item]
    routes: dict[Id, Route] = {}
    train_types: dict[str, TrainType] = {}
    trains: list[Train] = []
    services: dict[str, Any] = {}


def load_simulation(data: bytes, source: str, limit: int) -> Simulation:
    if data.startswith(SQLITE_MARK):
        cause = "is an SQLite database, as TS2 saved simulations up to version 0.5"
        raise StationError(source, [Problem((), cause, "Use a JSON or .ts2 file of TS2 0.6 or later.")])
    text = decode(unpack(data, _PACKED_NAME, source, limit) if data.startswith(ZIP_MARK) else data, source)
    document = _parse(text, source)
    if not isinstance(document, dict) or "trackItems" not in document:
        cause = "is JSON, but no TS2 simulation: it has no 'trackItems'"
        raise StationError(source, [Problem((), cause, "Check that it is the right file.")])
    try:
        return Simulation.model_validate(document)
    except ValidationError as invalid:
        raise StationError(source, map(_problem, invalid.errors()[:MAX_PROBLEMS])) from None


def _parse(text: str, source: str) -> object:
    def unrepeated(pairs: list[tuple[str, object]]) -> dict[str, object]:
        table = dict(pairs)
        if len(table) < len(pairs):
            name = Counter(name for name, _ in pairs).most_common(1)[0][0]
            cause = f"duplicate id or key {name[:100]!r}"
            raise StationError(source, [Problem((), cause, "Rename or remove one of the two.")])
        return table

    try:
        return json.loads(text, object_pairs_hook=unrepeated)
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()) or not text.rstrip().endswith("}"):
            problem = Problem((), f"is JSON that is cut short: {error.msg}", "Copy it again.", error.lineno)
        else:
            problem = Problem((), f"is not valid JSON: {error.msg}", "Mend it at that line.", error.lineno)
    except RecursionError:
        problem = Problem((), "is nested too deeply to be a TS2 simulation", "Check that it is the right file.")
    except ValueError:
        problem = Problem((), "holds a number with too many digits", "Check that it is the right file.")
    raise StationError(source, [problem])


def _problem(error: ErrorDetails) -> Problem:
    parts = [repr(part).strip("'")[:100] for part in error["loc"] if part != "[key]"]
    if error["type"] == "missing":
        return Problem((), f"{'.'.join(parts[:-1]) or 'it'} has no {parts[-1]!r}", SAVE_AGAIN)
    given = error["input"]
    shown = "an object" if isinstance(given, dict) else "a list" if isinstance(given, list) else repr(given)
    if error["type"] in ("model_type", "dict_type"):
        remedy = "It should be an object."
    else:
        remedy = error["msg"].replace("Input should", "It should").replace("Value error, a", "A") + "."
    return Problem((), f"{'.'.join(parts)} cannot be {shown[:80]}", remedy)
