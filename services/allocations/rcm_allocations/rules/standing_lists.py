"""Standing Submission Lists (Daily 3)."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal

from rcm_allocations.rules import decisions, reach
from rcm_allocations.rules.book import Book, BookKey
from rcm_contracts.allocations import (
    MAX_TEMPLATES,
    AllocationChanged,
    SetStandingList,
    StandingListRow,
    allocation_id,
)
from rcm_contracts.calendar import DAY, first_day, in_words
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.quantities import ZERO, figure
from rcm_contracts.standing import Market, Window
from rcm_contracts.timeline import DayRange, days_where


def admit(market: Market, provider: str, command: SetStandingList) -> None:
    """Daily 3.1.3. Whether the credits suffice is only known as each window opens."""
    year = DayRange.of_year(command.capacity_year)
    for place, template in enumerate(command.templates, 1):
        try:
            market.facility(template.facility, owner=provider, days=year)
            market.participant(template.recipient)
        except Refused as refusal:
            raise Refused(str(refusal.outcome.reason), f"Template {place}: {refusal}") from None


def warnings(market: Market, provider: str, command: SetStandingList, today: date) -> Iterator[str]:
    """A list that asks, on a day still to come, for more than is tradeable."""
    totals: dict[str, Decimal] = {}
    for template in command.templates:
        totals[template.facility] = totals.get(template.facility, ZERO) + template.credits
    to_come = DayRange.of_year(command.capacity_year).within(DayRange(today + DAY))
    for code, total in totals.items():
        facility = market.facilities[code]
        if short := _days_short(market, facility, provider, total, to_come):
            tradeable = market.tradeable(facility, short[0].first.isoformat())
            yield (
                f"The templates for {code} come to {figure(total)} credits, and {figure(tradeable)} are "
                f"tradeable on Trading Day {short[0].first}. Those that do not fit will be rejected."
            )


def _days_short(
    market: Market, facility: Facility, provider: str, total: Decimal, days: DayRange
) -> list[DayRange]:
    def is_short(day: date) -> bool:
        applies = days.covers(day) and facility.owner(day) == provider
        return applies and market.tradeable(facility, day.isoformat()) < total

    return days_where(is_short, [*days, *reach.turning_points(market, facility)])


def opening(window: Window, now: datetime) -> datetime | None:
    """A window published after its opening time opens on publication, unless it has closed by then."""
    opens = max(window.opens, now)
    return opens if window.is_open(opens) else None


def books_for(market: Market, standing: StandingListRow, day: str) -> list[BookKey]:
    """Those of the facilities that are the provider's on that day. Any other template is passed over."""
    named = dict.fromkeys(template.facility for template in standing.templates)
    return [
        BookKey(standing.participant, code, day)
        for code in named
        if code in market.facilities and market.facilities[code].owner(first_day(day)) == standing.participant
    ]


def has_passed_over(standing: StandingListRow, day: str, converted: Collection[BookKey]) -> bool:
    return any(
        BookKey(standing.participant, template.facility, day) not in converted
        for template in standing.templates
    )


def convert(
    standing: StandingListRow,
    day: str,
    books: Mapping[BookKey, Book],
    moment: datetime,
    *,
    places: range = range(1, MAX_TEMPLATES + 1),
    is_late: bool = False,
) -> Iterator[AllocationChanged]:
    """Daily 3.1.4 and 3.1.5: in order, each judged alone, so one rejection does not stop the next."""
    books = dict(books)
    # A recipient knows only its own template, so it cannot work out from an id where that stands in the list.
    secret = hashlib.sha256(standing.model_dump_json().encode()).digest()
    for place, template in enumerate(standing.templates, 1):
        key = BookKey(standing.participant, template.facility, day)
        if place not in places or key not in books:
            continue
        mark = hashlib.blake2b(f"{day}/{place}".encode(), key=secret, digest_size=6).hexdigest()
        id = allocation_id(standing.request, day=day, mark=mark)
        allocation = decisions.proposed(
            template, id=id, provider=standing.participant, period=day, moment=moment
        )
        decision = decisions.submit(books[key], allocation.model_copy(update={"origin": "standing_list"}))
        books[key] = books[key].after(decision.allocation).as_totals()
        finding = f"It is template {place} of the standing list set at {in_words(standing.set_at)}."
        if is_late:
            finding += (
                f" It was passed over when the window opened, because {template.facility} was not then "
                f"registered to {standing.participant} for that day."
            )
        source = Working(clause="Daily 3.1.4", finding=finding)
        yield decision.model_copy(update={"grounds": (source, *decision.grounds)})
