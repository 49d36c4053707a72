"""Standing Submission Lists (Daily 3)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from rcm_allocations.rules import decisions
from rcm_allocations.rules.book import Book
from rcm_contracts.allocations import AllocationChanged, StandingListRow, Template
from rcm_contracts.calendar import in_words
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.standing import Market, Window


def admit_templates(market: Market, provider: str, templates: Sequence[Template]) -> None:
    """Daily 3.1.3. Whether the credits suffice is only known as each window opens."""
    for place, template in enumerate(templates, 1):
        try:
            market.facility(template.facility, owner=provider)
            market.participant(template.recipient)
        except Refused as refusal:
            raise Refused(str(refusal.outcome.reason), f"Template {place}: {refusal}") from None


def opening(window: Window) -> datetime | None:
    """A window published after its opening time opens on publication, unless it has closed by then."""
    opens = max(window.opens, window.published_at)
    return opens if window.is_open(opens) else None


def convert(
    standing: StandingListRow, day: str, books: Mapping[str, Book], moment: datetime
) -> Iterator[AllocationChanged]:
    """Daily 3.1.4 and 3.1.5: in order, each judged alone, so one rejection does not stop the next."""
    books = dict(books)
    for place, template in enumerate(standing.templates, 1):
        id = f"A{standing.request}-{day.replace('-', '')}-{place}"
        allocation = decisions.proposed(id, standing.participant, template, day, moment)
        decision = decisions.submit(
            books[template.facility], allocation.model_copy(update={"origin": "standing_list"})
        )
        books[template.facility] = books[template.facility].after(decision.allocation)
        source = Working(
            clause="Daily 3.1.4",
            finding=f"It is template {place} of the standing list set at {in_words(standing.set_at)}.",
        )
        yield decision.model_copy(update={"grounds": (source, *decision.grounds)})
