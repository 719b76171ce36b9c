"""Every rule in the manual is shown by a test, and every mark names a rule in the manual."""

import ast
import re
from pathlib import Path

TESTS = Path(__file__).parent


def rules_in_the_manual():
    pages = (TESTS.parent / "docs").glob("rules*.md")
    return {rule for page in pages for rule in re.findall(r"^- \*\*([A-Z]\d+)\*\*", page.read_text(), re.MULTILINE)}


def rules_marked():
    nodes = (node for path in TESTS.rglob("test_*.py") for node in ast.walk(ast.parse(path.read_text())))
    marks = (node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "pytest.mark.rule")
    return {argument.value for mark in marks for argument in mark.args if isinstance(argument, ast.Constant)}


def test_every_rule_has_a_test():
    assert "L1" in rules_in_the_manual()
    assert rules_in_the_manual() - rules_marked() == set()


def test_every_mark_names_a_rule():
    assert rules_marked() - rules_in_the_manual() == set()
