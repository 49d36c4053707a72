"""Setting a standing list, and converting the lists into a day's submissions."""

from rcm_allocations import store
from rcm_allocations.handlers import books
from rcm_allocations.rules import standing_lists
from rcm_allocations.rules.book import BookKey
from rcm_contracts.allocations import SetStandingList, StandingListRow
from rcm_contracts.base import Message
from rcm_contracts.calendar import DAY, capacity_year, first_day, trading_day, year_start
from rcm_contracts.outcomes import Outcome, done
from rcm_runtime.work import Work

TEMPLATES_A_SLICE = 250


class TemplatesDue(Message):
    """The part of a list that has yet to be converted. As a timer, it fires before any later command."""

    standing: StandingListRow
    day: str
    # Templates for any other book are passed over.
    books: list[BookKey]
    is_late: bool
    first_place: int = 1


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


async def convert(work: Work, day: str, *, after: str, only_passed_over: bool) -> str | None:
    """Convert the list of each provider who has had none converted, and what the others had passed over.

    If it has to stop before the end, it returns the last provider that it reached.
    """
    year = capacity_year(first_day(day))
    providers = [provider for provider in books.own_providers(work) if provider > after]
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
        if standing_lists.has_passed_over(standing, day, {*converted, *owned}):
            await store.keep_passed_over(work.db, standing, day)
        elif provider in passed_over:
            await store.forget_passed_over(work.db, provider, day)
        if owned:
            await convert_templates(
                work, TemplatesDue(standing=standing, day=day, books=owned, is_late=is_late)
            )
        if work.is_full or len(standing.templates) > TEMPLATES_A_SLICE:
            return provider
    return None


async def convert_templates(work: Work, due: TemplatesDue) -> None:
    standing, places = due.standing, range(due.first_place, due.first_place + TEMPLATES_A_SLICE)
    named = {template.facility for place, template in enumerate(standing.templates, 1) if place in places}
    held = await books.load_all(work, [key for key in due.books if key.facility in named])
    by_key = {book.key: book for book in held}
    submitted = standing_lists.convert(standing, due.day, by_key, work.at, places=places, is_late=due.is_late)
    await books.record(work, held, list(submitted))
    if places.stop <= len(standing.templates):
        rest = due.model_copy(update={"first_place": places.stop})
        # Timers of one instant fire in order of key, so this one comes before any window's next list.
        key = f"convert/{due.day}/{standing.participant}"
        await work.schedule(key, work.at, rest, caused_by=work.cause.caused_by)
