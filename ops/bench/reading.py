"""How the time and memory to read a station grow with its size."""

import time
import tracemalloc
from collections.abc import Iterator

from blockpost.ops.bench.figure import Figure
from blockpost.ops.bench.generator import large_station
from blockpost.topology.load import station_from_text

_SMALL, _LARGE = 330, 3300


def scaling() -> Iterator[Figure]:
    (small_s, small_bytes), (large_s, large_bytes) = map(_read, (_SMALL, _LARGE))
    yield Figure("table_s", f"checking {_SMALL} objects and deriving their table", small_s, "s")
    yield Figure("table_time_ratio", "the same, at ten times the objects: time", large_s / small_s, "times")
    yield Figure("table_memory_ratio", "the same, at ten times the objects: memory", large_bytes / small_bytes, "times")


def _read(objects: int) -> tuple[float, int]:
    text, times_s = large_station(objects), []
    for _ in range(3):
        start = time.process_time()
        station_from_text(text).table()
        times_s.append(time.process_time() - start)
    tracemalloc.start()
    station_from_text(text).table()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return min(times_s), peak_bytes
