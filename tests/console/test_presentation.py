from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.testing import IntervalResult
from rcm_gateway.console.charts import Scale, credits_chart, output_chart
from rcm_gateway.console.wording import from_now, shown

NOON = datetime(2023, 9, 27, 4, tzinfo=UTC)


@pytest.mark.parametrize(
    ("value", "name", "text"),
    [
        (Decimal("-1234.5"), "trading_margin", "-$1,234.50"),
        (Decimal("12.096770"), "rate", "$12.09677"),
        (Decimal("1200.000"), "credits", "1,200.000"),
        (Decimal("171.080000"), "required_level", "171.080"),
        (Decimal("263.633333"), "required_level", "263.633333"),
        (2023, "capacity_year", "2023"),
        (NOON, "due", "27 Sep 2023, 12:00"),
        ("2023-10-01", "period", "Sun 1 Oct 2023"),
        ("Approved: F-2023-09 for 2023-09", "title", "Approved: F-2023-09 for September 2023"),
        ("Windows for Financial Year 2010-11", "description", "Windows for Financial Year 2010-11"),
        ("demand_side_programme", "kind", "Demand Side Programme"),
        ("a_b 2023-09", "name", "a_b 2023-09"),
    ],
)
def test_value_is_written_as_people_write_it(value, name, text):
    assert shown(value, name) == text


@pytest.mark.parametrize(
    ("minutes", "text"), [(0, "just now"), (1, "in 1 minute"), (2_879, "in 47 hours"), (-2_880, "2 days ago")]
)
def test_time_left_is_never_overstated(minutes, text):
    assert from_now(NOON + timedelta(minutes=minutes), NOON) == text


@given(st.lists(st.decimals(-10_000, 100_000, places=3), min_size=1), st.booleans())
def test_scale_holds_every_value_with_a_few_ticks(values, from_zero):
    scale = Scale.around(values, from_zero=from_zero)
    assert all(0 <= scale(value) <= 100 for value in values)
    assert 2 <= len(scale.ticks()) <= 8


def test_required_level_is_not_drawn_across_an_interval_that_has_none():
    def interval(mw, level, verdict):
        return IntervalResult(start=NOON, mw=mw, credits=100, required_level=level, verdict=verdict)

    evidence = [
        interval(75, 100, "not_met"),
        interval(None, None, "missing"),
        *[interval(100, 50, "met")] * 2,
    ]
    chart = output_chart(evidence, load=False)
    assert chart.y_ticks[-1] == (100, "125")
    assert chart.lines == [("required", [(0, 80), (25, 80)]), ("required", [(50, 40), (100, 40)])]
    assert [(bar.style, bar.y) for bar in chart.bars] == [("not_met", 60), ("met", 80), ("met", 80)]
    assert chart.description == "Output met the Required Level in 2 of 4 Trading Intervals."


def test_submitted_credits_are_stacked_on_those_allocated():
    days = [date(2023, 10, n) for n in (1, 2)]
    chart = credits_chart(dict.fromkeys(days, Decimal(100)), [(days[1:], Decimal(50), Decimal(25))])
    assert [(bar.style, bar.x, bar.base, bar.y) for bar in chart.bars] == [
        ("settled", 50, 0, 40),
        ("waiting", 50, 40, 60),
    ]
