"""Setting a standing list, and converting the lists into a day's submissions."""

from rcm_allocations import store
from rcm_allocations.handlers import books
from rcm_allocations.rules import standing_lists
from rcm_allocations.rules.book import BookKey
from rcm_contracts.allocations import SetStandingList, StandingListRow
from rcm_contracts.calendar import DAY, capacity_year, first_day, trading_day, year_start
from rcm_contracts.outcomes import Outcome, done
from rcm_runtime.work import Work


async def set_standing_list(work: Work, command: SetStandingList) -> Outcome:
    standing_lists.admit(work.market, work.sender, command)
    year = command.capacity_year
    standing = StandingListRow(
        participant=work.sender,
        capacity_year=year,
        templates=command.templates,
        request=work.request.number,
        set_at=work.at,
    )
    await store.save_standing_list(work.db, standing)
    if not command.templates:
        work.hide(StandingListRow, standing.key())
        return done(f"The standing list for Capacity Year {year} is cleared.")
    work.show(standing)
    if not work.market.in_regime(str(year_start(year + 1) - DAY)):
        return done(
            f"The standing list is held, but Capacity Year {year} is monthly, so it will not be used."
        )
    held = done(f"The standing list for Capacity Year {year} applies to each window that is still to open.")
    return held.warning(*standing_lists.warnings(work.market, work.sender, command, trading_day(work.at)))


async def convert(work: Work, day: str, *, only_passed_over: bool) -> None:
    """Convert the list of each provider who has had none converted, and what the others had passed over."""
    year, providers = capacity_year(first_day(day)), books.own_providers(work)
    converted = await store.books_converted(work.db, providers, work.market.facilities, day)
    passed_over = await store.providers_passed_over(work.db, providers, day)
    unconverted: set[str] = set()
    if not only_passed_over:
        unconverted = await store.providers_with_lists(work.db, providers, year)
        unconverted -= {key.provider for key in converted}

    for provider in sorted(unconverted | passed_over):
        is_late = provider not in unconverted
        if is_late:
            standing = await store.passed_over_list(work.db, provider, day)
        else:
            standing = await store.standing_list(work.db, provider, year)
        owned = [key for key in standing_lists.books_for(work.market, standing, day) if key not in converted]
        await _submit(work, standing, day, owned, is_late=is_late)
        if standing_lists.has_passed_over(standing, day, {*converted, *owned}):
            await store.keep_passed_over(work.db, standing, day)
        elif provider in passed_over:
            await store.forget_passed_over(work.db, provider, day)


async def _submit(
    work: Work, standing: StandingListRow, day: str, keys: list[BookKey], *, is_late: bool
) -> None:
    if keys:
        by_key = {book.key: book for book in await books.load_all(work, keys)}
        submitted = list(standing_lists.convert(standing, day, by_key, work.at, is_late=is_late))
        await books.record(work, by_key.values(), submitted)
