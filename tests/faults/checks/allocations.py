"""Allocations in both regimes, and the margins and positions that go with them."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from tests.faults.checks.differences import differences
from tests.faults.evidence import POSITIONS_THROUGH, PROVIDERS, TRADEABLE, TRADING_LIMIT
from tests.faults.models.daily import is_day
from tests.faults.models.monthly import cost_of_a_credit, last_complete_day


def allocations_as_modelled(evidence, expected):
    """After every withdrawal, lapse, pro-rata amendment and restoration."""
    allocations = expected.monthly.allocations | expected.daily.allocations
    yield from differences(
        "allocation",
        {a.id: (a.status, a.credits) for a in allocations.values()},
        {row["id"]: (row["status"], Decimal(row["credits"])) for row in evidence.views["allocations"]},
    )


def lists_converted_once(evidence, expected):
    due = (a for a in expected.daily.allocations.values() if a.origin == "standing_list")
    made = (row for row in evidence.views["allocations"] if row["origin"] == "standing_list")
    yield from differences(
        "conversions of",
        Counter((a.facility, a.period, a.recipient) for a in due),
        Counter((row["facility"], row["period"], row["recipient"]) for row in made),
    )


def corrections_reached_every_day(evidence, expected):
    daily = expected.daily
    rows = (row for row in evidence.views["positions"] if is_day(row["period"]))
    yield from differences(
        "the tradeable and approved credits of",
        {book: (daily.tradeable(book), daily.allocated(book)) for book in daily.books},
        {(r["facility"], r["period"]): (Decimal(r["tradeable"]), Decimal(r["approved"])) for r in rows},
    )


def no_excess(evidence, _):
    """In any month, by the market's own history, at every step and not only at the end."""
    allocations = {row["id"]: row for row in evidence.views["allocations"] if not is_day(row["period"])}
    books = defaultdict(dict)
    for row in evidence.views["allocation_history"]:
        if allocation := allocations.get(row["allocation"]):
            book = books[allocation["facility"], allocation["period"]]
            before = sum(book.values())
            book[allocation["id"]] = Decimal(row["credits"]) * (row["status"] in ("submitted", "accepted"))
            if sum(book.values()) > max(before, TRADEABLE):
                yield f"request {row['request']} left {sum(book.values())} of {allocation['facility']} taken"


def margins_saw_every_booking(evidence, expected):
    model, through = expected.monthly, date.fromisoformat(POSITIONS_THROUGH)
    received = {entry["request"]: entry["received_at"] for entry in expected.journal}
    margins = dict.fromkeys(PROVIDERS, TRADING_LIMIT)
    for check in evidence.views["margin_checks"]:
        if not (allocation := model.allocations.get(check["allocation"])):
            continue
        giver, taker = reversed(allocation.parties) if check["action"] == "reverse" else allocation.parties
        exposed = last_complete_day(received.get(check["request"], evidence.clock))
        left = margins[giver] - allocation.credits * cost_of_a_credit(allocation.period, exposed)
        seen = check["participant"], Decimal(check["trading_margin"]), check["passed"]
        if seen != (giver, left, left >= 0):
            yield f"the check for request {check['request']} found {seen}, but {giver} would have had {left}"
        if check["passed"] and check["action"] != "submit":
            booked = allocation.credits * cost_of_a_credit(allocation.period, through)
            margins[giver] -= booked
            margins[taker] += booked
    shown = {row["participant"]: Decimal(row["trading_margin"]) for row in evidence.views["margins"]}
    yield from differences("the margin of", margins, shown)
    made = {check["request"] for check in evidence.views["margin_checks"]}
    yield from (
        f"request {n} {'had no' if n in model.checked else 'needed no'} check" for n in made ^ model.checked
    )
