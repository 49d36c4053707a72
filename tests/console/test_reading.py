from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcm_contracts.allocations import AllocationRow
from rcm_contracts.calendar import AWST, in_words, month_of
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.registry_views import EntryRow, FacilityRow, PriceRow
from rcm_gateway.console import reading
from rcm_gateway.console.reading import Unclear, read_filter
from rcm_gateway.console.wording import shown


def dollars(text):
    return reading.number(text, "$")


def megawatts(text):
    return reading.number(text, "MW")


TAKEN = {
    dollars: {"$12,600.00": "12600.00", "-$1,234.5": "-1234.5", "$-5": "-5", "\N{MINUS SIGN}7": "-7"},
    megawatts: {
        "1,250.125 MW": "1250.125",
        "40mw": "40",
        "0.1000000000000000000001": "0.1000000000000000000001",
    },
    reading.capacity_year: dict.fromkeys(("2023", "2023-24", "2023/2024", "2023\N{EN DASH}24"), "2023"),
    reading.day: dict.fromkeys(
        ("25 Oct 2023", "25th october 2023", "Oct 25, 2023", "25/10/2023"), "2023-10-25"
    ),
    reading.month: dict.fromkeys(("2023-09", "Sept 2023", "9/2023"), "2023-09"),
    reading.time_of_day: {"8:00": "08:00", "12am": "00:00", "12:30 pm": "12:30", "17:00:01": "17:00:01"},
    reading.moment: {"2 Oct 2023 2:30pm AWST": "2023-10-02T14:30", "2023-10-02t06:30z": "2023-10-02T06:30Z"},
    reading.season: {
        "Summer 2023": "summer-2023",
        "summer 2023-24": "summer-2023",
        "winter-2024": "winter-2024",
    },
    reading.quarter: {"Q1 2024": "2024-Q1", "2024-q1": "2024-Q1"},
}
REFUSED = {
    dollars: ("12.600,00", "1,5", "0,500", "12,60", "5 MW", "$", "--5", "NaN", "9" * 200),
    megawatts: ("$5", "5 kW", "5 MWh", "1 000", "\N{ARABIC-INDIC DIGIT FIVE}"),
    reading.capacity_year: ("2023-25", "23-24", "2023-10", "2023-024"),
    reading.day: (
        "2/10/2023",
        "10/25/2023",
        "2 Oct 23",
        "2 Oct",
        "31 Feb 2023",
        "Tue 2 Oct 2023",
        "2 Ock 2023",
    ),
    reading.month: ("2023-24", "Oct 23", "2 Oct 2023"),
    reading.time_of_day: ("8", "24:00", "13pm", "8:60"),
    reading.moment: ("2 Oct 2023", "2023-10-02", "14:30", "2 Oct 2023, 14:30 AEST"),
    reading.season: ("winter 2023-24", "spring 2023"),
}


@pytest.mark.parametrize("reader", TAKEN)
def test_what_people_type_is_read(reader):
    assert {text: reader(text) for text in TAKEN[reader]} == TAKEN[reader]


@pytest.mark.parametrize(("reader", "text"), [(each, text) for each in REFUSED for text in REFUSED[each]])
def test_nothing_is_guessed(reader, text):
    with pytest.raises(Unclear):
        reader(text)


def test_day_that_could_be_two_is_refused_with_both():
    with pytest.raises(Unclear, match="could be 2 Oct 2023 or 10 Feb 2023"):
        reading.day("2/10/2023")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 31)),  # noqa: DTZ001
    st.decimals(-(10**13), 10**13, places=9),
)
def test_all_that_the_console_writes_is_read_back(local, amount):
    moment, day = local.replace(second=0, microsecond=0, tzinfo=AWST), local.date()
    assert Decimal(dollars(shown(amount, "trading_limit"))) == amount
    assert Decimal(megawatts(shown(amount, "mw"))) == amount
    assert date.fromisoformat(reading.day(shown(day))) == day
    for period in (day.isoformat(), month_of(day)):
        assert reading.period(shown(period, "period")) == period
    for written in (shown(moment), in_words(moment), f"{moment:%a} {shown(moment)} AWST"):
        assert reading.moment(written) == f"{moment:%Y-%m-%dT%H:%M}"


def test_filter_is_read_by_its_fields_type():
    assert read_filter(AllocationRow, "period.from", "October 2023") == "2023-10"
    assert read_filter(AllocationRow, "credits.to", "1,000 MW") == "1000"
    assert read_filter(EntryRow, "entered_at.to", "2 Oct 2023") == "2023-10-02"
    assert read_filter(EntryRow, "entered_at", "2 Oct 2023, 14:30") == "2023-10-02T14:30"
    assert read_filter(PriceRow, "capacity_year", "2023-24") == "2023"
    assert read_filter(PriceRow, "monthly_price", "$12,600.00") == "12600.00"
    assert read_filter(FacilityRow, "kind", "Demand Side Programme") == "demand_side_programme"
    assert read_filter(FacilityRow, "facility", "2023-24") == "2023-24"
    assert {read_filter(view, "search", "2 Oct") for view in VIEWS.values()} == {"2 Oct"}
