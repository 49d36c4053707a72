"""A small market for the refund rules. At $8,064 a month, a February interval's rate is the factor x $6."""

from datetime import date, datetime
from decimal import Decimal

from rcm_contracts.calendar import AWST, interval_starts, month_of
from rcm_contracts.facilities import Facility
from rcm_contracts.standing import GeneralPrice, Market
from rcm_refunds.rules.charges import Recorded
from rcm_refunds.rules.months import charge_month
from rcm_refunds.rules.years import refunds_of_year

PRICE = GeneralPrice(capacity_year=2009, monthly_price=Decimal(8064))


def when(text):
    return datetime.fromisoformat(text).replace(tzinfo=AWST)


def facility(code, kind, credits, changes=(), **fields):
    levels = [{"effective": day, "credits": level} for day, level in changes]
    return Facility.model_validate(
        {
            "facility": code,
            "participant": "FLEX",
            "kind": kind,
            "registered_at": "2009-01-01T00:00",
            "assignments": {2009: {"original": credits, "changes": levels}},
            **fields,
        }
    )


def load(code="CL1", credits=10, **fields):
    """Unless told otherwise, a MW short costs 12 x 8,064 / 48 = $2,016, and the cap is $967,680."""
    usual = {"certified_hours": 24, "relevant_demands": [{"effective": date(2009, 10, 1), "mw": 40}]}
    return facility(code, "demand_side_programme", credits, **usual | fields)


def generator(code="GT1", credits=100, kind="scheduled_generator", **fields):
    return facility(code, kind, credits, **fields)


def market_of(*records, price=PRICE):
    return Market().updated([*records, *filter(None, [price])])


def dispatch(start, mwh, decrease=10, facility="CL1"):
    return [
        Recorded("capacity_shortfall", facility, at, Decimal(decrease), None if e is None else Decimal(e))
        for at, e in zip(interval_starts(when(start), len(mwh)), mwh, strict=True)
    ]


def outage(start, mw, intervals=1, facility="GT1"):
    starts = interval_starts(when(start), intervals)
    return [Recorded("forced_outage", facility, at, Decimal(mw)) for at in starts]


def stem(start, mw):
    return [Recorded("net_stem_shortfall", None, when(start), Decimal(mw))]


def lines(market, recorded):
    return charge_month(market, "FLEX", recorded)[1]


def refunds(market, recorded):
    """Capacity Year 2009's refunds, in order of month."""
    charges = {
        month: charge_month(market, "FLEX", [r for r in recorded if month_of(r.day) == month])[0]
        for month in {month_of(r.day) for r in recorded}
    }
    return [refund for month in refunds_of_year(market, "FLEX", 2009, charges).values() for refund in month]


def amounts(market, recorded):
    return [refund.amount for refund in refunds(market, recorded)]
