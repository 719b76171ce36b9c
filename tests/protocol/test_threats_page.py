"""docs/threats.md names only tests, reasons and faults that exist."""

import re
from pathlib import Path
from typing import get_args

from blockpost.protocol.commands import LINK_FAULTS
from blockpost.protocol.frame import Reason

TESTS = Path(__file__).parents[1]
PAGE = (TESTS.parent / "docs" / "threats.md").read_text(encoding="utf-8")
ROWS = [[cell.strip() for cell in row.split("|")[1:-1]] for row in re.findall(r"^\| .*`.*", PAGE, re.MULTILINE)]


def quoted(text):
    return set(re.findall(r"`(\w+)`", text))


def test_each_threat_has_a_defence_a_test_and_a_fault():
    threats = ["Repetition", "Deletion", "Insertion", "Re-sequencing", "Corruption", "Delay", "Masquerade"]
    assert [row[0] for row in ROWS] == threats
    for _, defence, _, tests, faults in ROWS:
        assert defence
        assert quoted(tests)
        assert set() < quoted(faults) <= LINK_FAULTS.keys()
    assert set().union(*(quoted(row[2]) for row in ROWS)) == set(get_args(Reason))


def test_each_test_that_is_named_exists():
    sources = "".join(path.read_text(encoding="utf-8") for path in TESTS.rglob("test_*.py"))
    named = {name for name in quoted(PAGE) if name.startswith("test_")}
    assert len(named) >= len(ROWS)
    assert named - set(re.findall(r"^(?:async )?def (test_\w+)", sources, re.MULTILINE)) == set()
