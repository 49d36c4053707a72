"""The "Steps" tables in docs/rules cover every step of the procedures, and name only tests that exist."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs/rules").glob("*.md"))


def numbered(prefix, counts):
    return [f"{prefix}{section}.{n}" for section, count in counts.items() for n in range(1, count + 1)]


# How many steps each section has, once its redlines are accepted. Section 1 is scope and definitions.
STEPS = {
    "allocations.md": [
        *numbered(
            "Monthly ", {"2.1": 3, "2.2": 5, "3.1": 6, "4.1": 7, "5.1": 6, "6.1": 8, "7.1": 7, "8.1": 4}
        ),
        *numbered("Daily ", {"2.1": 3, "2.2": 1, "3.1": 5, "4.1": 2, "5.1": 2, "6.1": 2, "7.1": 6}),
    ],
    "testing.md": [
        *numbered("", {"2.1": 2, "3.1": 6, "3.2": 6, "3.3": 2, "4.1": 5, "4.2": 2, "4.3": 3}),
        *numbered("", {"5.1": 6, "5.2": 7, "5.3": 2, "5.4": 4, "5.5": 3, "6.1": 6, "7.1": 3}),
    ],
    "refunds.md": ["4.26.1", "4.26.1C", "4.26.2", "4.26.2D", "4.26.2E", "4.26.3", "4.26.3A"],
}


def table(text):
    """Each row's step, without any paragraph letter, and its Test cell."""
    lines = [line for line in text.partition("\n## Steps\n")[2].splitlines() if line.startswith("|")]
    cells = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]
    return [(row[0].partition("(")[0], row[-1]) for row in cells]


def exists(reference):
    path, _, name = reference.partition("::")
    if not (ROOT / path).is_file():
        return False
    if not name:
        return path.startswith("tests/scenarios/") and path.endswith(".yaml")
    defined = ast.parse((ROOT / path).read_text(encoding="utf-8")).body
    functions = [node.name for node in defined if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)]
    return name.startswith("test_") and name in functions


def faults(text, steps):
    rows = table(text)
    found = [f"{step} has no row" for step in steps if step not in dict(rows)]
    for step, cell in rows:
        named = re.findall(r"`([^`]+)`", cell)
        if not named and cell != "No duty":
            found.append(f"{step} names no test")
        found += [
            f"{step} names {reference}, which is no test" for reference in named if not exists(reference)
        ]
    return found


@pytest.mark.parametrize("page", STEPS)
def test_every_step_has_a_row_and_every_named_test_exists(page):
    assert faults((ROOT / "docs/rules" / page).read_text(encoding="utf-8"), STEPS[page]) == []


def test_no_table_of_steps_goes_unchecked():
    assert {page.name for page in PAGES if table(page.read_text(encoding="utf-8"))} == set(STEPS)


def test_each_kind_of_fault_is_found():
    gone = "tests/docs/test_steps.py::test_renamed"
    text = f"\n## Steps\n| Step | Test |\n|---|---|\n| 1 | `{gone}` |\n| 2 | Later |\n| 3 | No duty |"
    assert faults(text, ["1", "2", "3", "4"]) == [
        "4 has no row",
        f"1 names {gone}, which is no test",
        "2 names no test",
    ]
