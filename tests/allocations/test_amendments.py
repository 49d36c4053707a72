from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_allocations.rules import excesses, pro_rata
from rcm_contracts.allocations import Amendment
from rcm_contracts.outcomes import Refused
from rcm_contracts.standing import Holiday, ParameterChange
from tests.allocations.builders import DAY, MONTH, allocation, book, market, settled_book, when

THOUSANDTH = Decimal("0.001")


@st.composite
def books_in_excess(draw, period):
    thousandths = draw(st.lists(st.integers(1, 5) | st.integers(1, 500_000), min_size=1, max_size=12))
    tradeable = draw(st.integers(0, sum(thousandths) - 1))
    return settled_book(tradeable * THOUSANDTH, *(each * THOUSANDTH for each in thousandths), period=period)


def scaled(held):
    return [a.credits for a in held.after(*(d.allocation for d in pro_rata.amend(held))).live]


def amended(held, **credits):
    return excesses.amend_by_provider(held, [Amendment(allocation=a, credits=c) for a, c in credits.items()])


@given(books_in_excess(MONTH))
def test_monthly_amendment_sums_exactly(held):
    assert sum(scaled(held)) == held.tradeable


@given(books_in_excess(DAY))
def test_daily_amendment_never_exceeds_tradeable(held):
    assert 0 <= held.tradeable - sum(scaled(held)) < len(held.live) * THOUSANDTH


@given(books_in_excess(MONTH) | books_in_excess(DAY))
def test_amendment_never_raises_an_allocation_and_stays_within_a_thousandth_of_its_share(held):
    total = Fraction(sum(a.credits for a in held.live))
    for before, after in zip(held.live, scaled(held), strict=True):
        assert after <= before.credits
        assert abs(Fraction(after) - Fraction(before.credits * held.tradeable) / total) < Fraction(1, 1000)


def test_leftover_thousandths_go_to_the_largest_remainder_then_the_earlier_submission():
    # Sevenths: 0.1428…, 0.2857… and 0.5714… leave remainders of .857, .714 and .428.
    assert scaled(settled_book(1, 4, 2, 1)) == [Decimal("0.571"), Decimal("0.286"), Decimal("0.143")]
    assert scaled(settled_book(1, 1, 1, 1)) == [Decimal("0.334"), Decimal("0.333"), Decimal("0.333")]


def test_daily_amendment_is_only_rounded_down():
    assert scaled(settled_book(1, 1, 1, 1, period=DAY)) == [Decimal("0.333")] * 3


def test_allocation_that_keeps_its_credits_is_not_reported_as_amended():
    assert [d.subject for d in pro_rata.amend(settled_book(100, "0.001", 100))] == ["A2"]


def test_what_is_only_submitted_is_neither_excess_nor_amended():
    held = book(50, allocation(40, "submitted", "A1"), allocation(60, "accepted", "A2"))
    assert held.excess == 10
    assert scaled(held) == [40, 50]


def test_provider_may_lower_some_allocations_and_leave_others():
    decisions = amended(settled_book(50, 30, 30, 20), A1=30, A2=0)
    assert [(d.subject, d.allocation.credits) for d in decisions] == [("A2", 0)]


@pytest.mark.parametrize(
    ("credits", "cause"),
    [
        ({"A1": "20.001"}, "50.001 credits, 0.001 more than the 50"),
        ({"A1": "19.999"}, "49.999 credits, 0.001 fewer than the 50"),
        ({"A1": 31, "A2": 19}, "A1 may be lowered from 30 credits, but not raised"),
        ({"A1": 20, "A9": 0}, "A9 is not an accepted allocation of GT1"),
        ({}, "60 credits, 10 more than the 50"),
    ],
)
def test_amendment_that_misses_zero_is_refused_with_the_figures(credits, cause):
    with pytest.raises(Refused, match=cause) as refusal:
        amended(settled_book(50, 30, 30), **credits)
    assert refusal.value.outcome.reason == "excess_not_zero"


def test_provider_has_two_business_days_and_the_operator_a_third():
    # Thursday before Easter.
    excess = excesses.found(market(), settled_book(50, 60), 1, when("2022-04-14T10:00"))
    assert (excess.deadline, excess.operator_due) == (when("2022-04-21T00:00"), when("2022-04-22T00:00"))


def test_day_is_amended_at_five_on_its_scheduling_day_or_at_once_if_that_has_passed():
    def deadline(standing, moment):
        return excesses.found(standing, settled_book(50, 60, period=DAY), 1, when(moment)).deadline

    assert deadline(market(), "2024-01-12T09:00") == when("2024-01-14T17:00")
    assert deadline(market(), "2024-01-16T09:00") == when("2024-01-16T09:00")
    earlier = market(ParameterChange(effective="2024-01-01", values={"scheduling_days_before": 2}))
    assert deadline(earlier, "2024-01-12T09:00") == when("2024-01-13T17:00")


def restored(held, as_set):
    return [a.credits for a in held.after(*(d.allocation for d in pro_rata.restore(held, as_set))).live]


@given(books_in_excess(MONTH) | books_in_excess(DAY), st.data())
def test_restoring_gives_what_a_single_fall_to_that_level_would_have(held, data):
    as_set = {a.id: a.credits for a in held.live}
    lowest = replace(held, tradeable=Decimal(0))
    emptied = lowest.after(*(d.allocation for d in pro_rata.amend(lowest)))
    assert restored(replace(emptied, tradeable=held.tradeable), as_set) == scaled(held)
    enough = sum(as_set.values()) + data.draw(st.integers(0, 2)) * THOUSANDTH
    assert restored(replace(emptied, tradeable=enough), as_set) == list(as_set.values())


@given(
    st.lists(
        st.tuples(st.integers(0, 9_000), st.integers(0, 3) | st.integers(0, 9_000)), min_size=1, max_size=8
    ),
    st.integers(0, 20_000),
    st.sampled_from([MONTH, DAY]),
)
def test_restoring_lowers_none_raises_none_above_its_figure_and_never_passes_tradeable(figures, room, period):
    present, as_set = [now * THOUSANDTH for now, _ in figures], [sum(each) * THOUSANDTH for each in figures]
    held = settled_book(sum(present) + room * THOUSANDTH, *present, period=period)
    after = restored(held, {a.id: credits for a, credits in zip(held.live, as_set, strict=True)})
    assert all(low <= credits <= high for low, credits, high in zip(present, after, as_set, strict=True))
    short = min(held.tradeable, sum(as_set)) - sum(after)
    assert 0 <= short <= (0 if period == MONTH else len(after) * THOUSANDTH)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=4), st.integers(1, 40), st.integers(0, 60))
def test_restoring_leaves_a_submitted_allocation_its_credits(present, submitted, room):
    held = settled_book((sum(present) + room) * THOUSANDTH, *(each * THOUSANDTH for each in present))
    as_set = {a.id: a.credits * 3 for a in held.live}
    *accepted, waiting = restored(held.after(allocation(submitted * THOUSANDTH, id="A9")), as_set)
    assert waiting == submitted * THOUSANDTH
    assert sum(accepted) == (sum(present) + min(2 * sum(present), max(0, room - submitted))) * THOUSANDTH


def test_allocation_that_was_never_amended_keeps_its_figure_and_the_rest_share_what_is_left():
    # A3's 20 is more than 20 / 110 of 80, so A1 and A2 share 60.
    assert restored(settled_book(80, 20, 10, 20), {"A1": Decimal(60), "A2": Decimal(30)}) == [40, 20, 20]


def test_new_holiday_puts_back_a_deadline_and_losing_it_brings_nothing_forward():
    notified = when("2022-04-11T09:00")
    excess = excesses.found(market(), settled_book(50, 60), 1, notified)
    later = excesses.rescheduled(market(Holiday(day="2022-04-12", holiday=True)), excess, notified)
    assert (excess.deadline, later.deadline) == (when("2022-04-14T00:00"), when("2022-04-15T00:00"))
    assert excesses.rescheduled(market(), later, notified) == later
