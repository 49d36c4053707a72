from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from rcm_allocations.rules import admission, decisions, ranges
from rcm_cli import client
from rcm_contracts.allocation_ranges import SubmitAllocationRange, WithdrawAllocationRange
from rcm_contracts.allocations import Submission
from rcm_contracts.calendar import DAY
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from tests.allocations.builders import allocation, book, market, request, settled_book, when, window
from tests.allocations.running import outcomes, register, send

NOW = when("2023-09-20T09:00")
TERMS = {"facility": "GT1", "recipient": "RETAIL", "credits": 30}


def days_from(first, count):
    return {"first_day": first, "last_day": date.fromisoformat(first) + (count - 1) * DAY}


def with_windows(periods):
    return market(*(window(day, "2023-09-01T08:00", "2023-09-25T17:00") for day in periods))


def alone(standing, held):
    """The reason that a submission for this one day would be given."""
    submission = Submission(**TERMS, period=held.period)
    try:
        admission.admit_submission(standing, "GENCO", submission, NOW)
    except Refused as refusal:
        return refusal.outcome.reason
    proposed = decisions.proposed(submission, id="A7", provider="GENCO", period=held.period, moment=NOW)
    return decisions.submit(held, proposed).reason


@settings(max_examples=40)
@given(st.lists(st.tuples(st.booleans(), st.integers(69, 72)), min_size=1, max_size=6))
def test_each_day_is_judged_as_it_would_be_alone_and_as_the_preview_said(days):
    submission = SubmitAllocationRange(**TERMS, **days_from("2023-09-29", len(days)))
    periods = submission.periods
    standing = with_windows(day for day, (is_open, _) in zip(periods, days, strict=True) if is_open)
    books = [settled_book(100, taken, period=day) for day, (_, taken) in zip(periods, days, strict=True)]
    reasons = [alone(standing, held) for held in books]

    outcome, decided = ranges.submit(standing, books, submission, request(NOW))
    preview = ranges.preview(standing, books, submission, request(NOW))

    for result in (outcome.result, preview.result):
        assert [(day["day"], day["reason"]) for day in result["days"]] == [
            *zip(periods, reasons, strict=True)
        ]
    assert outcome.ok == (None in reasons)
    assert [each.reason for each in decided] == [r for r in reasons if r in (None, "insufficient_credits")]
    assert len({each.allocation.id for each in decided}) == len(decided)
    assert [Decimal(day["free"]) for day in preview.result["days"]] == [100 - taken for _, taken in days]


def test_answer_says_which_days_failed_and_why_and_warns_of_a_repeat():
    submission = SubmitAllocationRange(**TERMS, **days_from("2023-10-01", 5))
    books = [
        settled_book(100, taken, period=day)
        for day, taken in zip(submission.periods, (1, 30, 71, 1, 1), strict=True)
    ]
    outcome, _ = ranges.submit(with_windows(submission.periods[:3]), books, submission, request(NOW))
    assert outcome.message == (
        "The submission of 30 credits of GT1 to RETAIL is approved on 2 of the 5 Trading Days "
        "from 2023-10-01 to 2023-10-05."
    )
    assert outcome.warnings == (
        "Not on 2023-10-03: too few credits are free.",
        "Not on 2023-10-04 to 2023-10-05: the window is not open.",
        "This adds to an earlier allocation of 30 credits of GT1 to RETAIL on 2023-10-02.",
    )


@pytest.mark.parametrize(
    ("open_days", "reason"), [(0, "window_closed"), (1, "no_day_succeeded"), (2, "insufficient_credits")]
)
def test_range_is_refused_when_no_day_succeeds(open_days, reason):
    submission = SubmitAllocationRange(**TERMS, **days_from("2023-10-01", 2))
    books = [book(0, period=day) for day in submission.periods]
    outcome, _ = ranges.submit(with_windows(submission.periods[:open_days]), books, submission, request(NOW))
    assert (outcome.ok, outcome.reason, len(outcome.result["days"])) == (False, reason, 2)
    assert outcome.message.startswith("No day succeeded. Not on 2023-10-01")


@pytest.mark.parametrize("count", [0, 367])
def test_range_is_from_one_day_to_a_leap_year(count):
    with pytest.raises(ValidationError, match="last_day must"):
        SubmitAllocationRange(**TERMS, **days_from("2023-10-01", count))


def test_withdrawal_takes_only_what_is_named_and_only_so_many(monkeypatch):
    day = "2023-10-01"
    made = [("A1", "RETAIL"), ("A2-20231001", "RETAIL"), ("A21-20231001-3f", "OTHER")]
    held = book(9, *(allocation(1, "approved", id, to, period=day) for id, to in made), period=day)

    def withdrawn(**only):
        command = WithdrawAllocationRange(facility="GT1", first_day=day, last_day=day, **only)
        return [
            each.allocation.id
            for each in ranges.withdraw(with_windows([day]), [held], command, NOW).decisions
        ]

    assert withdrawn() == [id for id, _ in made]
    assert withdrawn(recipient="RETAIL") == ["A1", "A2-20231001"]
    assert withdrawn(request=2) == ["A2-20231001"]
    with pytest.raises(Refused, match="No participant is registered as RETALE"):
        withdrawn(recipient="RETALE")
    monkeypatch.setattr(ranges, "MAX_WITHDRAWALS", 2)
    with pytest.raises(Refused, match="more than the 2 allocations"):
        withdrawn()


@pytest.mark.parametrize("overrides", [{"answer_seconds": 0.2}])
async def test_ranges_in_a_running_market(stack, market):
    await register(market, "2024-01-12T09:00", 2023)
    await market.do("publish_day_windows", first_day="2024-01-13", last_day="2024-01-20", opens_days_before=9)
    await market.do("transfer_facility", facility="GT1", participant="RETAIL", effective="2024-01-17")
    await market.do("change_credits", facility="GT1", effective="2024-01-16", credits=10)
    week = {"first_day": "2024-01-12", "last_day": "2024-01-17"}
    reasons = ["window_closed", None, None, None, "insufficient_credits", "forbidden"]

    preview = await market.do("preview_allocation_range", by="GENCO", **TERMS, **week)
    assert [day["reason"] for day in preview.result["days"]] == reasons
    assert await market.show("allocations") == []

    genco = await market.client("GENCO")
    sending = {"json": TERMS | week, "headers": {"Idempotency-Key": "week"}}
    sent = [await genco.post("/v1/commands/submit_allocation_range", **sending) for _ in range(2)]
    first, again = [await client.decided(genco, client.read(Answer, response)) for response in sent]
    assert first == again
    await market.settle()
    days = first.result["days"]
    assert [day["reason"] for day in days] == reasons
    approved = [id for day in days if day["ok"] for id in day["allocations"]]
    assert [row["id"] for row in await market.show("allocations", by="RETAIL")] == approved
    assert len(await market.show("notices", recipient="RETAIL", kind="allocation_approved")) == 3
    assert len(await market.show("obligations", duty="decide_submission", status="met")) == 4

    await market.do("change_credits", facility="GT1", effective="2024-01-15", credits=20)
    await market.at("2024-01-12T18:00")
    prying = await market.do("withdraw_allocation_range", by="RETAIL", facility="GT1", **week)
    assert prying.reason == "not_found"
    undone = await market.do("withdraw_allocation_range", by="GENCO", facility="GT1", **week)
    assert [day["reason"] for day in undone.result["days"][:4]] == ["not_found", "window_closed", None, None]
    assert [row["status"] for row in await market.show("excesses")] == ["cleared"]
    assert [row["period"] for row in await market.show("allocations", status="approved")] == ["2024-01-13"]

    await _window_cannot_close_before_a_range(stack, market)


async def _window_cannot_close_before_a_range(stack, market):
    """Whether it has been decided or not."""
    await market.do("set_parameters", effective="2024-01-18", parameters={"scheduling_days_before": 7})
    moving = {"first_day": "2024-01-19", "last_day": "2024-01-19", "opens_days_before": 9}
    await market.client("RETAIL")
    await stack.stop("allocations")
    sent = await send(market, "submit_allocation_range", "RETAIL", **TERMS, **days_from("2024-01-18", 3))
    undecided = await send(market, "publish_day_windows", **moving)
    await stack.start("allocations")
    await outcomes(market, [sent])
    decided = await send(market, "publish_day_windows", **moving)
    for answer in await outcomes(market, [undecided, decided]):
        assert "the window for 2024-01-19 took a submission" in answer.message
