"""The auditor's own account of the refunds, worked out in one go from the inputs that stand."""

from calendar import monthrange
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tests.faults.evidence import CAPACITY_YEAR, day_of, interval_at
from tests.faults.models.readings import by_interval, may_stand
from tests.faults.models.register import intervals_of

YEAR = [date(CAPACITY_YEAR, 10, 1) + timedelta(days=n) for n in range(365)]
# Those among the days that the load uses.
HOLIDAYS = {date(2022, 1, 26)}
PEAK_INTERVALS = 28
# At a Business Day's peak, at another day's, and off-peak.
FACTORS = {1: ("4", "1.5", "0.5"), 2: ("6", "2", "0.75"), 3: ("6", "2", "0.75"), 4: ("1.5", "0.75", "0.25")}


class Account(NamedTuple):
    month: str
    participant: str
    programme: str  # empty for the participant's generators


class Refund(NamedTuple):
    before_cap: Decimal
    cap: Decimal
    amount: Decimal


def _cents(exact):
    return Decimal(int(exact * 100 + Fraction(1, 2))) / 100


def _month(day):
    return f"{day:%Y-%m}"


def _days_in_month(day):
    return monthrange(day.year, day.month)[1]


def _rate(interval, price):
    day = day_of(interval)
    business_peak, other_peak, off_peak = FACTORS[day.month]
    if interval % 48 >= PEAK_INTERVALS:
        factor = off_peak
    elif day.weekday() < 5 and day not in HOLIDAYS:
        factor = business_peak
    else:
        factor = other_peak
    return Fraction(factor) * Fraction(price) / (48 * _days_in_month(day))


def refunds(journal, register, readings):
    """Each account's refund. Earlier months' refunds of either kind use up both caps."""
    sums = defaultdict(Fraction)
    for account, amount in (*_generation_lines(journal, register), *_load_lines(journal, register, readings)):
        sums[account] += amount
    owed, paid = {}, defaultdict(Counter)
    for account in sorted(sums):
        cap = _load_cap(register, account) if account.programme else _generation_cap(register, account)
        earlier = sum(amount for month, amount in paid[account.participant].items() if month < account.month)
        amount = _cents(max(0, min(sums[account], cap - Fraction(earlier))))
        owed[account] = Refund(_cents(sums[account]), _cents(cap), amount)
        paid[account.participant][account.month] += amount
    return owed


def _given(journal, command):
    return (entry["fields"] for entry in journal if entry["command"] == command)


def _generation_lines(journal, register):
    for (facility, interval), mw in register.forced_outages.items():
        day = day_of(interval)
        short = Fraction(min(mw, register.credits(facility, day)))
        account = Account(_month(day), register.owner(facility, day), "")
        yield account, short * _rate(interval, register.price(facility))
    shortfalls = {
        (fields["participant"], interval): Fraction(mw)
        for fields in _given(journal, "record_stem_shortfall")
        for interval, mw in enumerate(fields["mw"], interval_at(fields["start"]))
    }
    for (participant, interval), short in shortfalls.items():
        account = Account(_month(day_of(interval)), participant, "")
        yield account, short * _rate(interval, register.general_price)


def _load_lines(journal, register, readings):
    instructions = {
        (fields["facility"], interval): Decimal(fields["decrease"])
        for fields in _given(journal, "record_dispatch")
        for interval in intervals_of(fields)
    }
    received = by_interval(readings)
    for (facility, interval), decrease in instructions.items():
        day, facts, short = day_of(interval), register.facilities[facility], 0
        if values := received.get((facility, interval)):
            (mwh,) = may_stand(values)
            if default_load := facts.get("stipulated_default_load"):
                short = 2 * abs(mwh) - Decimal(default_load)
            else:
                short = decrease - (register.relevant_demand(facility, day) - 2 * abs(mwh))
        rate = 12 * Fraction(register.price(facility)) / (2 * Fraction(facts["certified_hours"]))
        yield Account(_month(day), register.owner(facility, day), facility), Fraction(max(0, short)) * rate


def _days_owned(register, facility, participant):
    return (day for day in YEAR if register.owner(facility, day) == participant)


def _load_cap(register, account):
    month, participant, facility = account
    days = (day for day in _days_owned(register, facility, participant) if _month(day) == month)
    return Fraction(12 * register.price(facility) * max(register.credits(facility, day) for day in days))


def _generation_cap(register, account):
    return sum(
        Fraction(register.price(facility) * register.credits(facility, day)) / _days_in_month(day)
        for facility, facts in register.facilities.items()
        if facts["kind"].endswith("_generator")
        for day in _days_owned(register, facility, account.participant)
    )
