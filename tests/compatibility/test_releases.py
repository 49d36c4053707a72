"""Today's code breaks no client of a release."""

import pytest

from tests.compatibility.breaks import breaks
from tests.compatibility.snapshot import RELEASES, load, snapshot

# For each release that is supported, the breaks that are meant, and why.
MEANT = {
    "c8c14a9": {
        "ReportedTest.kind: may now be null": "A second test in the public report shows who failed",
        "ReportedTest.kind: may now be left out": "The same, as the OpenAPI document puts it",
        "MarginRow.outstanding_amount: may now be null": "An undo can take away a price that it needs",
        "MarginRow.trading_margin: may now be null": "It follows from the Outstanding Amount",
    },
    "769c0ab": {},
}


def as_it_answered(release):
    """c8c14a9 answered an invalid request with an Answer, though its OpenAPI document said otherwise."""
    answer = {"$ref": "#/components/schemas/Answer"}
    for name, schema in release["read"].items():
        if schema == {"$ref": "#/components/schemas/HTTPValidationError"}:
            release["read"][name] = answer
        elif name.startswith("POST /v1/uploads giving 422"):
            release["read"][name] = {"anyOf": [schema, answer]}
    return release


@pytest.mark.parametrize("path", sorted(RELEASES.iterdir()), ids=lambda path: path.name)
def test_nothing_breaks_but_what_is_meant_to(path):
    found = breaks(as_it_answered(load(path)), snapshot())
    assert sorted(found) == sorted(MEANT[path.name.partition(".")[0]])


def test_each_supported_release_has_a_snapshot():
    assert {path.name for path in RELEASES.iterdir()} == {f"{commit}.json.xz" for commit in MEANT}
