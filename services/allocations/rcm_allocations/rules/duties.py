"""The timed duties of both procedures, as rows of the register of obligations."""

from datetime import date, datetime, time
from typing import Literal

from rcm_contracts.allocations import Allocation, Excess
from rcm_contracts.base import OPERATOR
from rcm_contracts.calendar import DAY, at, day_start, is_month, trading_day
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Request
from rcm_contracts.standing import Market

Action = Literal["submit", "withdraw", "accept", "reverse"]

# The duty, what it is, and its step for a month and for a day.
_ON_REQUEST: dict[Action, tuple[str, str, str, str]] = {
    "submit": ("decide_submission", "Decide the submission and give notice", "Monthly 4.1.2", "Daily 5.1.1"),
    "withdraw": ("notify_withdrawal", "Tell the recipient of the withdrawal", "Monthly 4.1.7", "Daily 6.1.2"),
    "accept": ("decide_acceptance", "Decide the acceptance and give notice", "Monthly 5.1.3", ""),
    "reverse": ("decide_reversal", "Decide whether to reverse the allocation", "Monthly 6.1.5", ""),
}


def on_request(
    market: Market, action: Action, allocation: Allocation, request: Request, *, of_range: bool = False
) -> Obligation:
    """What the operator owes once a request is heard. For a range, it owes that for each allocation."""
    duty, description, monthly_step, daily_step = _ON_REQUEST[action]
    if action == "withdraw":
        due = _notice_due(market, allocation.period, request.received_at)
    else:
        due = market.business_days.within(1, request.received_at)
    return Obligation(
        id=f"{duty}/{request.number}/{allocation.id}" if of_range else f"{duty}/{request.number}",
        duty=duty,
        step=monthly_step if is_month(allocation.period) else daily_step,
        owed_by=OPERATOR,
        participant=request.sender.participant,
        subject=allocation.id,
        description=f"{description}: {allocation.facility} for {allocation.period}",
        due=due,
    )


def excess_notice(market: Market, excess: Excess) -> Obligation:
    step = "Monthly 7.1.1" if is_month(excess.period) else "Daily 7.1.1"
    due = _notice_due(market, excess.period, excess.notified_at)
    what = "Tell the provider of the excess"
    duty = _about(excess, "notify_excess", step=step, owed_by=OPERATOR, what=what, due=due)
    return duty.met(excess.notified_at)


def excess_amendments(excess: Excess) -> list[Obligation]:
    """Either party's amendment ends an excess, so whichever was not needed is cancelled."""
    monthly = is_month(excess.period)
    step = "Monthly 7.1.4(b)" if monthly else "Daily 7.1.4"
    what = "If the excess remains, amend the allocations pro rata and give notice"
    pro_rata = _about(
        excess, "amend_pro_rata", step=step, owed_by=OPERATOR, what=what, due=excess.operator_due
    )
    duties = {"amended_pro_rata": pro_rata}
    if monthly:
        duties["amended_by_provider"] = _about(
            excess,
            "amend_allocations",
            step="Monthly 7.1.4(a)",
            owed_by=excess.participant,
            what="Lower the accepted allocations until the excess is zero",
            due=excess.deadline,
        )
    return [
        duty.met(excess.closed_at) if excess.status in ("open", ending) else duty.cancelled()
        for ending, duty in duties.items()
    ]


def conversion(market: Market, day: str, opens: datetime) -> Obligation:
    return Obligation(
        id=f"convert_standing_lists/{day}",
        duty="convert_standing_lists",
        step="Daily 3.1.4",
        owed_by=OPERATOR,
        subject=day,
        description=f"Convert the standing lists into submissions for {day}",
        due=market.business_days.within(1, opens),
    )


def financial_year_start(year: int) -> datetime:
    return day_start(date(year, 7, 1))


def next_financial_year(moment: datetime) -> int:
    return moment.year + (moment >= financial_year_start(moment.year))


def daily_periods(market: Market, year: int) -> list[str]:
    """The Trading Days of a Financial Year that need a window."""
    first, end = date(year, 7, 1), date(year + 1, 7, 1)
    days = ((first + n * DAY).isoformat() for n in range((end - first).days))
    return [day for day in days if market.in_regime(day)]


def publication(market: Market, year: int, moment: datetime) -> Obligation | None:
    """Daily 2.1.3, as it stands at a moment. A year that is wholly monthly owes no daily windows."""
    days = daily_periods(market, year)
    if not days:
        return None
    name = f"{year}-{(year + 1) % 100:02}"
    missing = [day for day in days if day not in market.windows]
    gap = f": {len(missing)} of {len(days)} are missing, the first for {missing[0]}" if missing else ""
    return Obligation(
        id=f"publish_day_windows/{year}",
        duty="publish_day_windows",
        step="Daily 2.1.3",
        owed_by=OPERATOR,
        subject=f"Financial Year {name}",
        description=f"Publish the daily windows for Financial Year {name}{gap}",
        due=at(date(year, 6, 1), time(0)),
    ).met(None if missing else moment)


def _notice_due(market: Market, period: str, event: datetime) -> datetime:
    """Within one Business Day for a month. For a day, one Trading Day: by the end of the next."""
    if is_month(period):
        return market.business_days.within(1, event)
    return day_start(trading_day(event) + 2 * DAY)


def _about(excess: Excess, duty: str, *, step: str, owed_by: str, what: str, due: datetime) -> Obligation:
    return Obligation(
        id=f"{duty}/{excess.key()}",
        duty=duty,
        step=step,
        owed_by=owed_by,
        participant=excess.participant,
        subject=excess.facility,
        description=f"{what}: {excess.facility} for {excess.period}",
        due=due,
    )
