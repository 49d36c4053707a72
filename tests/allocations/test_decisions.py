from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_allocations.rules import admission, decisions, standing_lists
from rcm_allocations.rules.book import LIVE
from rcm_contracts.allocations import AmendAllocations, StandingListRow, Submission, Template
from rcm_contracts.outcomes import Refused
from rcm_contracts.standing import ParameterChange
from tests.allocations.builders import DAY, MONTH, NOW, allocation, book, market, verdict, when, window

credits = st.decimals(Decimal("0.001"), 60, places=3)


def refusal(submission, provider="GENCO", moment=NOW, standing=None):
    terms = {"facility": "GT1", "recipient": "RETAIL", "period": MONTH, "credits": 1} | submission
    try:
        admission.admit_submission(standing or market(), provider, Submission(**terms), moment)
    except Refused as refused:
        return refused.outcome.reason
    return None


def test_submission_is_refused_for_the_first_reason_that_applies():
    faults = {"recipient": "NOBODY", "period": "2024-01"}
    assert refusal(faults | {"facility": "NONE"}, "OTHER") == "unknown_facility"
    assert refusal(faults, "OTHER") == "forbidden"
    assert refusal(faults) == "unknown_participant"
    assert refusal({"period": "2024-01"}) == "wrong_regime"
    assert refusal({"period": "2022-05"}) == "window_closed"
    assert refusal({}) is None


@pytest.mark.parametrize(
    ("moment", "reason"),
    [
        ("2022-04-04T07:59:59.999999", "window_closed"),
        ("2022-04-04T08:00", None),
        ("2022-05-20T16:59:59.999999", None),
        ("2022-05-20T17:00", "window_closed"),
    ],
)
def test_window_includes_its_opening_instant_and_excludes_its_closing_one(moment, reason):
    assert refusal({}, moment=when(moment)) == reason


def test_periods_are_months_until_the_daily_regime_starts():
    periods = ["2023-09", "2023-09-30", "2023-10", "2023-10-01"]
    assert [market().in_regime(period) for period in periods] == [True, False, False, True]
    postponed = market(ParameterChange(effective="2023-01-01", values={"daily_regime_from": "2024-10-01"}))
    assert [postponed.in_regime(period) for period in periods] == [True, False, True, False]


def test_rejected_submission_does_not_exist_for_its_recipient():
    rejected = allocation(5, "rejected")
    assert admission.known_to(rejected, sender="GENCO", asked_for="A1") == rejected
    with pytest.raises(Refused, match="RETAIL has no allocation A1"):
        admission.known_to(rejected, sender="RETAIL", asked_for="A1")


def test_submitted_and_accepted_allocations_both_take_credits():
    held = book(100, allocation(60, "accepted", "A2"), allocation(30, "submitted", "A3"))
    assert decisions.submit(held, allocation(10), verdict()).allocation.status == "submitted"
    rejected = decisions.submit(held, allocation("10.001"))
    assert (rejected.allocation.status, rejected.reason) == ("rejected", "insufficient_credits")
    assert rejected.grounds[0].arithmetic == "10.001 + 90 = 100.001 > 100"


def test_acceptance_counts_its_own_credits_once():
    whole = allocation(100)
    assert decisions.accept(book(100, whole), whole, verdict()).allocation.status == "accepted"


def test_acceptance_is_whole_or_not_at_all():
    whole = allocation(100)
    decision = decisions.accept(book("99.999", whole), whole)
    assert (decision.reason, decision.allocation) == ("insufficient_credits", whole)


@pytest.mark.parametrize("reason", [None, "negative_margin"])
def test_recipient_is_not_told_of_providers_margin(reason):
    decision = decisions.accept(book(4321, allocation(5)), allocation(5), verdict(reason))
    told = decisions.reply(decision, "RETAIL")
    assert told.reason == (reason and "withheld")
    assert "987,654" not in told.model_dump_json()
    assert "4321" not in told.model_dump_json()
    assert "987,654" in decisions.reply(decision, "GENCO").model_dump_json()


def test_provider_is_not_told_of_recipients_margin():
    accepted = allocation(5, "accepted")
    assert decisions.reverse(accepted, verdict("negative_margin")).witnesses == ("RETAIL",)
    undone = decisions.reverse(accepted, verdict())
    assert undone.explanation_for("GENCO") == (undone.finding,)


def test_template_that_does_not_fit_does_not_stop_the_next():
    templates = [Template(facility="GT1", recipient="RETAIL", credits=each) for each in (60, 50, 30, 10)]
    standing = StandingListRow(
        participant="GENCO", capacity_year=2023, templates=templates, request=9, set_at=NOW
    )
    held = book(100, period=DAY)
    converted = [d.allocation for d in standing_lists.convert(standing, DAY, {held.key: held}, NOW)]
    assert [a.status for a in converted] == ["approved", "rejected", "approved", "approved"]
    assert len({a.id for a in converted}) == 4


def test_id_does_not_show_its_templates_place():
    def first_id(*credits):
        templates = [Template(facility="GT1", recipient="RETAIL", credits=each) for each in credits]
        standing = StandingListRow(
            participant="GENCO", capacity_year=2023, templates=templates, request=9, set_at=NOW
        )
        held = book(100, period=DAY)
        return next(standing_lists.convert(standing, DAY, {held.key: held}, NOW)).allocation.id

    # The same template in the same place: all that differs is what its recipient cannot know.
    assert first_id(60, 10) == first_id(60, 10) != first_id(60, 11)


@pytest.mark.parametrize(
    ("published", "opens"),
    [
        ("2024-01-01T00:00", "2024-01-12T08:00"),
        ("2024-01-14T16:59", "2024-01-14T16:59"),
        ("2024-01-14T17:00", None),
    ],
)
def test_window_published_late_opens_on_publication_unless_it_has_closed(published, opens):
    late = window(DAY, "2024-01-12T08:00", "2024-01-14T17:00", published)
    assert standing_lists.opening(late, when(published)) == (opens and when(opens))


def test_amendment_may_not_name_an_allocation_twice():
    twice = [{"allocation": "A1", "credits": 1}] * 2
    with pytest.raises(ValueError, match="must not name an allocation twice"):
        AmendAllocations(facility="GT1", period=MONTH, amendments=twice)


steps = st.tuples(
    st.sampled_from(["submit", "submit", "accept", "accept", "withdraw", "change_credits"]),
    credits,
    st.integers(0, 50),
    st.sampled_from([None, None, "negative_margin"]),
)


@given(st.sampled_from([MONTH, DAY]), st.lists(steps, min_size=5, max_size=40))
def test_no_submission_or_acceptance_allocates_more_than_is_tradeable(period, history):
    held, everything = book(100, period=period), {}
    for n, (action, amount, pick, margin) in enumerate(history):
        open_to_request = [a for a in held.live if a.status != "accepted"]
        chosen = open_to_request[pick % len(open_to_request)] if open_to_request else None
        if action == "submit":
            terms = Template(facility="GT1", recipient="RETAIL", credits=amount)
            decision = decisions.submit(
                held,
                decisions.proposed(terms, id=f"A{n}", provider="GENCO", period=period, moment=NOW),
                verdict(margin),
            )
        elif action == "accept" and chosen and period == MONTH:
            decision = decisions.accept(held, chosen, verdict(margin))
        elif action == "withdraw" and chosen:
            decision = decisions.withdraw(chosen)
        else:
            held = replace(held, tradeable=amount * 2)
            continue
        held = held.after(decision.allocation)
        everything[decision.allocation.id] = decision.allocation
        if decision.change in ("allocation_approved", "acceptance_approved"):
            assert sum(a.credits for a in everything.values() if a.status in LIVE) <= held.tradeable


@given(credits, credits)
def test_preview_names_the_most_that_a_days_submission_could_be(tradeable, taken):
    held = book(tradeable, allocation(taken, "approved", "A2", period=DAY), period=DAY)
    most = Decimal(decisions.preview(held, allocation(1, "approved", period=DAY)).result["most"])
    assert decisions.submit(held, allocation(most + Decimal("0.001"), "approved", period=DAY)).reason
    assert most == 0 or not decisions.submit(held, allocation(most, "approved", period=DAY)).reason
