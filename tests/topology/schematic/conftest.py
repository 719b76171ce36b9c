"""Plans to draw: our own samples, and other people's layouts with and without their coordinates."""

import sys
from functools import cache
from pathlib import Path

import pytest

from blockpost.topology.importers.convert import import_layout

# Under pytest's importlib mode, a test's own folder is not on the path.
sys.path.append(str(Path(__file__).parent))

import plans

LAYOUTS = Path(__file__).resolve().parents[4] / "shared" / "layouts" / "ts2"
IMPORTED = ("drain", "gretz-armainvilliers")


@cache
def _station(name):
    if name in plans.SAMPLES:
        return plans.SAMPLES[name]()
    if not (path := LAYOUTS / f"{name}.json").exists():
        pytest.skip(f"{path} is not there")
    return import_layout(path).station


@pytest.fixture(params=[*plans.SAMPLES, *IMPORTED])
def station(request):
    return _station(request.param)


@pytest.fixture(
    params=[*((name, False) for name in (*plans.SAMPLES, *IMPORTED)), *((name, True) for name in IMPORTED)],
    ids=lambda param: param[0] + "-with-coordinates" * param[1],
)
def subject(request):
    """A station, and whether to use its coordinates."""
    name, use_coordinates = request.param
    return _station(name), use_coordinates
