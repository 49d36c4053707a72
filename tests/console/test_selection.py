"""Filters as people type them, and statements' lines."""

from decimal import Decimal
from operator import attrgetter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.allocations import Allocation
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.standing import Market
from rcm_gateway.console.selection import Selection, in_words
from rcm_gateway.console.statements import by_facility


def span(name, first, last=None):
    return {f"{name}.from": first, f"{name}.to": last or first}


@pytest.mark.parametrize(
    ("view", "typed", "filters"),
    [
        ("allocations", {"period": "2023-10"}, span("period", "2023-10")),
        ("allocations", {"period": "Mon 2 Oct 2023"}, {"period": "2023-10-02"}),
        ("allocations", {"period": "September 2023"}, {"period": "2023-09"}),
        ("allocations", {"period": "5 Sep 2023"}, span("period", "2023-09-05")),
        (
            "allocations",
            {"period": "Oct 2023", "period.to": "9 Oct 2023"},
            span("period", "2023-10", "2023-10-09"),
        ),
        ("allocations", {"period.from": "1 Sep 2023", "period": "Oct 2023"}, span("period", "2023-10")),
        (
            "notices",
            {"issued_at": "2 Oct 2023, 09:00"},
            span("issued_at", "2023-10-02T09:00", "2023-10-02T09:00:59.999999"),
        ),
        ("refunds", {"amount.from": "$1,200.50"}, {"amount.from": "1200.50"}),
        ("prices", {"capacity_year": "2023-24"}, {"capacity_year": "2023"}),
        ("credits", {"period": "Oct 2023"}, {"period": "2023-10"}),
    ],
)
def test_filter_is_read_as_the_console_writes_it(view, typed, filters):
    assert Selection.of(VIEWS[view], typed, Market()) == Selection(filters)


def test_problem_names_its_filter_by_its_label():
    selection = Selection.of(VIEWS["allocations"], {"submitted_at.from": "soon"}, Market())
    assert selection.problems["submitted_at.from"].startswith("Submitted from must be a month or a day")
    assert in_words("period.from: is beyond period.to") == "Period from is beyond Period to."


def allocation(day, credits, facility="GT1", recipient="TUART", status="approved"):
    terms = {"facility": facility, "recipient": recipient, "period": f"2023-10-{day:02}", "credits": credits}
    return Allocation(id="A1", provider="KARRI", status=status, submitted_at="2023-09-01T09:00", **terms)


def sections_of(allocations):
    return by_facility(allocations, counterparty=attrgetter("recipient"))


def test_statement_joins_consecutive_days_that_are_alike():
    halves = [allocation(3, 5), allocation(3, 5)]
    others = [allocation(4, 10, status="withdrawn"), allocation(5, 10), allocation(6, 7)]
    (section,) = sections_of([*others, *halves, allocation(2, 10), allocation(7, 7, recipient="WANDOO")])
    lines = [(line.first[-2:], line.last[-2:], line.total) for line in section.lines]
    assert lines == [("02", "03", 20), ("05", "05", 10), ("06", "06", 7), ("07", "07", 7)]


@given(
    st.lists(st.builds(allocation, st.integers(1, 4), st.sampled_from(["0.001", "5"]), st.sampled_from("AB")))
)
def test_each_subtotal_is_the_sum_of_its_facilitys_allocations(allocations):
    sums = dict.fromkeys({each.facility for each in allocations}, Decimal(0))
    for each in allocations:
        sums[each.facility] += each.credits
    assert {section.facility: section.total for section in sections_of(allocations)} == sums
