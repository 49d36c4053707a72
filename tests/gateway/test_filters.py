"""What ranges, sorts, searches and cursors mean, with no database."""

import re
from datetime import date, datetime
from decimal import Decimal

import pytest

from rcm_contracts.allocations import AllocationRow
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.outcomes import Refused
from rcm_gateway.store import TAGGED
from rcm_gateway.views import cursors
from rcm_gateway.views.fields import Scale, fields_of, searched, summed
from rcm_gateway.views.filters import read_filters, read_search, read_sort
from rcm_gateway.views.stored import DATE_COLUMNS

time = datetime.fromisoformat


@pytest.mark.parametrize(
    ("field", "first", "last", "inside", "outside"),
    [
        ("allocations.period", "2023-10", "2023-10", ["2023-10", "2023-10-31"], ["2023-09-30", "2023-11"]),
        ("allocations.period", "2023-10-15", "2023-11-01", ["2023-10", "2023-11"], ["2023-10-14", "2023-09"]),
        ("metering.day", "2024-02", "2024-02", [date(2024, 2, 29)], [date(2024, 1, 31), date(2024, 3, 1)]),
        ("metering.day", "2024-02-03T09:00", "2024-02-03T16:00Z", [date(2024, 2, 4)], [date(2024, 2, 2)]),
        (
            "metering.day",
            "1970-01-01",
            "9999-12-31T23:00-12:00",
            [date(1999, 12, 31), date(2100, 12, 31)],
            [None],
        ),
        ("metering.day", "2100-01", "2100-01", [date(2100, 1, 31)], [date(2099, 12, 31)]),
        ("refunds.month", "2024-02-29", "2024-03-01", ["2024-02", "2024-03"], ["2024-01", "2024-04"]),
        ("refunds.amount", "-1", "2.50", [Decimal(-1), Decimal("2.5")], [Decimal("2.501"), None]),
        ("tests.season", "2024-03", "winter-2024", ["summer-2023", "winter-2024"], ["summer-2024"]),
        ("test_reports.quarter", "2024-03-31", "2024-Q2", ["2024-Q1", "2024-Q2"], ["2023-Q4", "2024-Q3"]),
        (
            "notices.issued_at",
            "2024-01-15",
            "2024-01-15",
            [time("2024-01-14T16:00Z"), time("2024-01-15T23:59:59.999999+08:00")],
            [time("2024-01-14T23:59:59+08:00"), time("2024-01-15T16:00Z")],
        ),
    ],
)
def test_range_takes_in_both_ends_and_whatever_they_cover(field, first, last, inside, outside):
    view, name = field.split(".")
    _, ranges = read_filters(VIEWS[view], {f"{name}.from": first, f"{name}.to": last})
    assert [value for value in inside + outside if ranges[name].holds(value)] == inside


def test_time_pasted_into_a_url_keeps_its_offset():
    pasted = "2024-01-15T09:00:00 10:00"
    given = {"submitted_at": pasted, "submitted_at.from": pasted, "submitted_at.to": "2024-01-15 08:00"}
    values, ranges = read_filters(AllocationRow, given)
    assert values["submitted_at"] == ranges["submitted_at"].low == time("2024-01-15T07:00+08:00")
    assert ranges["submitted_at"].high == time("2024-01-15T08:00+08:00")


@pytest.mark.parametrize(
    ("filters", "said"),
    [
        (
            {"status.from": "a"},
            "status.from: only a date, time, period or number has a range. This view has per",
        ),
        ({"colour.to": "1"}, "'colour': is not one of this view's fields"),
        ({"period.since": "2023-10"}, "'period.since': is not one"),
        ({"period.from": "2023-13"}, "period.from: must be a month, date or time"),
        ({"period.to": ""}, "period.to: must be a month"),
        ({"submitted_at.from": "9999-12-31T23:00-12:00"}, "submitted_at.from: must be a month"),
        ({"credits.from": "NaN"}, "credits.from: must be a number"),
        ({"period": "9999-12"}, "period: is not a value that any row could have"),
        ({"submitted_at": "0001-01-01T00:00+14:00"}, "submitted_at: must be in the years"),
        ({"credits.to": "1e999999"}, "credits.to: must be a number"),
        ({"credits.from": "10", "credits.to": "9"}, "credits.from: is beyond credits.to"),
        ({"period.from": "2023-11", "period.to": "2023-10-31"}, "period.from: is beyond period.to"),
    ],
)
def test_bad_range_is_named(filters, said):
    with pytest.raises(Refused, match=re.escape(said)):
        read_filters(AllocationRow, filters)


def test_bad_sort_or_search_is_named():
    with pytest.raises(Refused, match=r"sort: cannot be by 'explanation'\. Choose from participant,"):
        read_sort(VIEWS["margins"], "-explanation")
    with pytest.raises(Refused, match="search: this view has no code or name"):
        read_search(VIEWS["holidays"], "a")
    with pytest.raises(Refused, match="search: must be one line"):
        read_search(AllocationRow, "a\0")


def test_cursor_serves_only_its_own_view_and_sort():
    upwards, downwards = (read_sort(AllocationRow, text) for text in ("credits", "-credits"))
    place = cursors.Cursor(Decimal("2.500"), (7,))
    given = cursors.encode(place, "allocations", upwards)
    assert cursors.decode(given, "allocations", upwards) == place
    for text, sort in ((given, downwards), (given, None), ("7", upwards)):
        with pytest.raises(Refused, match="another sort"):
            cursors.decode(text, "allocations", sort)
    no_number = cursors.encode(cursors.Cursor("NaN", (7,)), "allocations", upwards)
    for text, view in (
        (given, "notices"),
        (given[:-3], "allocations"),
        (no_number, "allocations"),
        ("é", ""),
    ):
        with pytest.raises(Refused, match="is not one that this view gave out"):
            cursors.decode(text, view, upwards)


@pytest.mark.parametrize("kind", VIEWS.values(), ids=VIEWS)
def test_fields_that_are_known_by_name_are_of_the_type_that_the_name_implies(kind):
    def scales(names):
        return {fields_of(kind)[name].scale for name in names if name in kind.model_fields}

    assert scales(DATE_COLUMNS["moment"]) <= {Scale.TIME}
    assert scales(DATE_COLUMNS["period"]) <= {Scale.PERIOD, Scale.DAY, Scale.MONTH}
    assert Scale.TIME not in scales(TAGGED)
    assert {field.scale for field in searched(kind)} <= {Scale.TEXT}
    assert {field.scale for field in summed(kind)} <= {Scale.NUMBER}
