"""How a duty is listed: its step, whom it concerns, and whether it can still be performed."""

from collections.abc import Collection
from datetime import date, datetime

from rcm_contracts.base import OPERATOR
from rcm_contracts.calendar import DAY, INTERVAL, season_days, season_of, trading_day
from rcm_contracts.obligations import Obligation, TestingDuty
from rcm_contracts.timeline import DayRange
from rcm_testing.rules import waivers
from rcm_testing.rules.case import Case

# Each duty's step, whether the operator owes it, and what it is.
DUTIES: dict[TestingDuty, tuple[str, bool, str]] = {
    "verify_facility": ("2.1.1", True, "Verify {facility} for {}"),
    "decide_curve": ("3.1.2", True, "Decide on the new curve for {facility}"),
    "supply_curve_information": ("3.1.2", False, "Supply the information asked for about {facility}'s curve"),
    "consult_on_curve": ("3.1.6", True, "Consult on {facility}'s curve, as its credits change on {}"),
    "name_temperature_source": ("3.2.1", False, "Name {facility}'s temperature source for Capacity Year {}"),
    "answer_calibration": ("3.2.4", False, "Answer the proposed calibration at {facility}"),
    "send_calibration_results": ("3.2.6", True, "Send the results of the calibration at {facility}"),
    "second_test": ("5.1.4", True, "Hold {facility}'s second test, from {}"),
    "carried_over_test": ("5.1.5", True, "Hold the first test of {facility} that was missed in {}"),
    "first_test_again": (
        "5.1.5",
        True,
        "Hold {facility}'s first test again, as the second missed its 28 days",
    ),
    "agree_retest_date": (
        "5.1.5",
        True,
        "Agree a date for {facility}'s re-test, which misses its seven days",
    ),
    "determine_test": ("5.2.1", True, "Determine the result of {facility}'s test"),
    "repeat_invalid_test": ("5.2.6", True, "Hold {facility}'s Invalid Test again"),
    "retest": ("5.4.1", True, "Hold the re-test of {facility}"),
    "set_retest_credits": ("5.4.4", True, "Set {facility}'s credits from its re-test"),
    "verification_test": ("6.1.1", False, "Hold {facility}'s Verification Test for Capacity Year {}"),
    "verification_evidence": ("6.1.3", False, "Give evidence of {facility}'s activation"),
    "look_at_flagged_test": ("7.1.2", True, "Review {facility}'s flagged test, {}"),
    "decide_review": ("7.1.3", True, "Review the result of {}"),
}


def listed(
    case: Case,
    duty: TestingDuty,
    subject: str,
    due: datetime,
    met: datetime | None,
    *,
    owner: str,
    about: object = "",
    key: object = "",
    is_owed: bool = True,
) -> Obligation:
    """Nothing brings a listed deadline forward, so one that is meant to move must change its key."""
    step, of_operator, description = DUTIES[duty]
    row = Obligation(
        id="/".join(filter(None, (duty, subject, str(key)))),
        duty=duty,
        step=f"Testing {step}",
        owed_by=OPERATOR if of_operator else owner,
        participant=owner,
        subject=subject,
        description=description.format(about, facility=case.code),
        due=due,
    )
    return waivers.applied((row if is_owed else row.cancelled()).met(met), case.book.waivers)


def subject_of(duty_id: str) -> str:
    """A facility's code or the id of a row in its casebook. An observation's id starts with its facility."""
    return duty_id.partition("/")[2].partition("/")[0]


def while_tested(
    case: Case,
    duty: TestingDuty,
    subject: str,
    due: datetime,
    met: datetime | None,
    *,
    fuels: Collection[str | None] | None,
    days: DayRange,
    about: object = "",
    key: object = "",
) -> Obligation:
    """A duty that can be met only on some days, and on some fuels or, with None, on any.

    Once it is overdue, it passes to each new owner.
    """
    last_chance = min(max(trading_day(due - INTERVAL), case.today), days.end - DAY)
    owner = case.owner(trading_day(met) if met else last_chance)
    is_owed = can_be_tested(case, fuels, days)
    return listed(case, duty, subject, due, met, owner=owner, about=about, key=key, is_owed=is_owed)


def can_be_tested(case: Case, fuels: Collection[str | None] | None, days: DayRange) -> bool:
    """Whether any of those days is still to come, and has it holding credits and tested on such a fuel."""
    left = DayRange(max(days.first, case.today), days.end)
    return any(
        fuels is None or not set(fuels).isdisjoint(case.fuels_on(day))
        for day in filter(left.covers, [left.first, *case.turning_points])
        if case.registered.level(day) and case.is_tested(day)
    )


def until_next_season_ends(first: date, of_day: date) -> DayRange:
    """A test that misses its season is held in the next (5.1.5). After that it shows nothing about it."""
    _, next_season = season_days(season_of(of_day))
    return DayRange(first, season_days(season_of(next_season))[1])


def is_retired(case: Case) -> bool:
    """Whether it has held credits, and holds none from today on."""
    days = [day for day in (case.today, *case.turning_points) if case.registered.level(day)]
    return bool(days) and max(days) < case.today
