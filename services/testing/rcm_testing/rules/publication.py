"""What the operator owes the whole market: announcements (2.1.2) and quarterly reports (5.5.2)."""

import textwrap
from collections.abc import Iterable, Iterator
from datetime import date, datetime

from rcm_contracts.base import OPERATOR, Model
from rcm_contracts.calendar import DAY, BusinessDays, day_start, in_words, season_days, season_of, trading_day
from rcm_contracts.obligations import Obligation, TestingDuty
from rcm_contracts.outcomes import Refused
from rcm_contracts.paperwork import AnnouncementRow, AnnounceScheduling, QuarterlyReportRow, ReportedTest
from rcm_contracts.testing import CapacityTestRow
from rcm_testing.rules import waivers
from rcm_testing.rules.casebook import Casebook
from rcm_testing.rules.ledger import Ledger


class Noticeboard(Model):
    """When the market opened here, and when each season's and quarter's duty was first met."""

    since: datetime
    met: dict[str, datetime] = {}
    ledger: Ledger = Ledger()
    # The reason for each, by the duty's id.
    waivers: dict[str, str] = {}

    @property
    def reported(self) -> dict[str, datetime]:
        """When each quarter's report was first published."""
        return {period: moment for period, moment in self.met.items() if "-Q" in period}

    def with_met(self, period: str, moment: datetime) -> "Noticeboard":
        return self.model_copy(update={"met": {period: moment} | self.met})


def quarter_of(day: date) -> str:
    return f"{day.year}-Q{(day.month + 2) // 3}"


def quarter_days(quarter: str) -> tuple[date, date]:
    """A quarter's first Trading Day, and the first of the next."""
    year, number = int(quarter[:4]), int(quarter[-1])
    return date(year, 3 * number - 2, 1), date(year + number // 4, 3 * number % 12 + 1, 1)


def duties(board: Noticeboard, now: datetime, business_days: BusinessDays) -> Iterator[Obligation]:
    def duty(name: TestingDuty, step: str, period: str, description: str, counted_from: date) -> Obligation:
        due = business_days.within(10, day_start(counted_from))
        owed = Obligation(
            id=f"{name}/{period}",
            duty=name,
            step=f"Testing {step}",
            owed_by=OPERATOR,
            subject=period,
            description=description,
            due=due,
        ).met(board.met.get(period))
        return waivers.applied(owed, board.waivers)

    first = quarter_days(quarter_of(trading_day(board.since)))[0]
    while day_start(first) <= now:
        season, quarter = season_of(first), quarter_of(first)
        if first == season_days(season)[0]:
            description = f"Announce when the scheduling of tests for {season} begins"
            announcement = duty("announce_scheduling", "2.1.2", season, description, first)
            if announcement.due > board.since:
                yield announcement
        first = quarter_days(quarter)[1]
        yield duty("publish_test_report", "5.5.2", quarter, f"Publish the tests held in {quarter}", first)


def announce(command: AnnounceScheduling, now: datetime) -> AnnouncementRow:
    first, end = season_days(command.season)
    if not first <= command.begins < end:
        raise Refused("invalid", f"begins: must be in {command.season}, from {first} to {end - DAY}")
    return AnnouncementRow(season=command.season, begins=command.begins, announced_at=now)


def refuse_until_ended(quarter: str, now: datetime) -> None:
    ends = day_start(quarter_days(quarter)[1])
    if now < ends:
        raise Refused("too_early", f"{quarter} does not end until {in_words(ends)}.")


def report(quarter: str, books: Iterable[Casebook], now: datetime) -> QuarterlyReportRow:
    """Results and kinds stay out of it: 5.5.2 asks only who was tested, and about delays."""
    tests = [test for book in books for test in book.capacity_tests if quarter_of(test.day) == quarter]
    listed = tuple(
        _reported(test, now)
        for test in sorted(tests, key=lambda test: (test.facility, test.start))
        if test.status != "cancelled" or test.delays
    )
    return QuarterlyReportRow(
        quarter=quarter, published_at=now, tests=listed, text=_text(quarter, listed, now)
    )


def _reported(test: CapacityTestRow, now: datetime) -> ReportedTest:
    return ReportedTest(
        facility=test.facility,
        participant=test.participant,
        day=test.day,
        fuel=test.fuel,
        held=test.status != "cancelled" and test.end <= now,
        delays=test.delays,
    )


def _long(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _entry(test: ReportedTest) -> str:
    fuel = f", on {test.fuel}" if test.fuel else ""
    when = _long(test.day) if test.held else f"set for {_long(test.day)} and not held"
    return f"{test.facility} ({test.participant}): {when}{fuel}."


def _section(heading: str, entries: list[str], otherwise: str) -> str:
    items = [textwrap.fill(entry, 78, initial_indent="- ", subsequent_indent="  ") for entry in entries]
    return "\n".join([heading, "-" * len(heading), *(items or [otherwise])])


def _text(quarter: str, tests: tuple[ReportedTest, ...], now: datetime) -> str:
    first, end = quarter_days(quarter)
    title = f"Reserve Capacity Tests, {_long(first)} to {_long(end - DAY)}"
    basis = (
        f"Published on {_long(now.date())} under clause 4.25.11 of the Wholesale Electricity Market Rules "
        "and step 5.5.2 of the Reserve Capacity Testing procedure. Dates are Trading Days."
    )
    held = [_entry(test) for test in tests if test.held]
    delayed = [f"{_entry(test)} Reason: {' '.join(test.delays)}" for test in tests if test.delays]
    parts = (
        f"{title}\n{'=' * len(title)}",
        textwrap.fill(basis, 78),
        _section("Facilities tested", held, "No facility was tested."),
        _section("Delays", delayed, "No test was delayed."),
    )
    return "\n\n".join(parts) + "\n"
