"""A small market, and allocations in it, for testing the rules directly."""

from datetime import datetime
from decimal import Decimal

from rcm_allocations.rules.book import Book
from rcm_contracts.allocations import Allocation
from rcm_contracts.calendar import AWST, is_month
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Request, Sender, Working
from rcm_contracts.prudential import MarginVerdict
from rcm_contracts.standing import Market, Participant, Window

MONTH, DAY = "2022-04", "2024-01-15"


def when(text):
    return datetime.fromisoformat(text).replace(tzinfo=AWST)


NOW = when("2022-04-21T09:00")


def window(period, opens, closes, published="2020-01-01T00:00"):
    return Window(period=period, opens=opens, closes=closes, published_at=published)


def market(*records):
    return Market().updated(
        [
            *(Participant(participant=code, name=code) for code in ("GENCO", "RETAIL", "OTHER")),
            Facility(facility="GT1", participant="GENCO", kind="scheduled_generator", registered_at=NOW),
            window(MONTH, "2022-04-04T08:00", "2022-05-20T17:00"),
            *records,
        ]
    )


def request(moment=NOW, sender="GENCO"):
    return Request(number=7, sender=Sender(role="participant", participant=sender), received_at=moment)


def allocation(credits, status="submitted", id="A1", recipient="RETAIL", period=MONTH):
    return Allocation(
        id=id,
        provider="GENCO",
        facility="GT1",
        recipient=recipient,
        period=period,
        credits=Decimal(credits),
        status=status,
        submitted_at=NOW,
    )


def book(tradeable, *live, period=MONTH):
    return Book("GENCO", "GT1", period, Decimal(tradeable), live)


def settled_book(tradeable, *credits, period=MONTH):
    status = "accepted" if is_month(period) else "approved"
    live = (allocation(each, status, f"A{n}", period=period) for n, each in enumerate(credits, 1))
    return book(tradeable, *live, period=period)


def verdict(reason=None, affordable=None):
    secret = Working(clause="Monthly 8.1.1", finding="The margin is $987,654.00.")
    return MarginVerdict(reason=reason, days_exposed=20, affordable=affordable, explanation=(secret,))
