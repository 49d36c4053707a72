"""What a slip may leave behind: what was issued, and what a person did, while it stood."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.allocations import Allocation
from rcm_contracts.calendar import is_month
from tests.histories.generating import slip_undone_by
from tests.histories.playing import Taken

VIEWS_LEFT_OUT = {
    "requests": "A slip and its undo both stay on record.",
    "effects": "What a slip caused stays on record.",
    "notices": "A notice that was issued never changes.",
    "deliveries": "They follow the notices.",
    "allocation_history": "An amendment and its restoration both stay on record.",
    "margin_checks": "Each was made on the price of its moment.",
    "lanes": "It counts messages.",
    "tokens": "Each market has its own.",
}
FIELDS_LEFT_OUT = {
    # A slip and its undo each issue an edition.
    "refund_statements": {"edition", "issued_at", "caused_by"},
    # An undone entry keeps its place.
    "register": {"id"},
    # A template that was passed over is converted when its day comes back.
    "allocations": {"submitted_at"},
    # A slip can hide a change of credits, and the consultation then opens at the undo.
    "consultations": {"opened_at"},
}
# The duties that those consultations bring.
DUTY_FIELDS_LEFT_OUT = {"consult_on_curve": {"id", "due", "status"}}
# A cancelled test keeps the reason and the figures that its notice gave.
AS_WHEN_CANCELLED = {"cancellation", "evidence", "runs"}

_DECISIONS = ("allocation_approved", "allocation_rejected", "acceptance_approved", "acceptance_rejected")
_AMENDMENTS = ("amended_pro_rata", "restored_pro_rata")
_ABOUT_ANY_BOOK = ("publish_month_window", "publish_day_windows", "set_parameters")
_ABOUT_ONE_FACILITY = (
    "register_facility",
    "edit_facility",
    "transfer_facility",
    "assign_credits",
    "change_credits",
)
THOUSANDTH = Decimal("0.001")


def is_only_a_record(view, row):
    """Whether a row only records something that has gone."""
    match view:
        case "register":
            return row["undone"]
        case "refund_statements":  # one that was issued stays on view, with a total of 0
            return row["total"] is not None and not Decimal(row["total"]) and not row["missing_readings"]
        case "obligations":  # one that no longer arises stays listed: met if it was, else cancelled
            return row["status"] not in ("open", "overdue")
        case "excesses":  # the provider was told of it
            return row["status"] != "open"
        case "consultations":
            return row["status"] == "withdrawn"
    return False


class Book(NamedTuple):
    provider: str
    facility: str
    period: str


class Decision(NamedTuple):
    allocation: str
    change: str
    at: datetime
    # The request that led to it, unless the clock did.
    request: int | None


class Slip(NamedTuple):
    entered: Taken
    undone: Taken

    def stood_at(self, decision):
        if decision.request:
            return self.entered.answer.request < decision.request < self.undone.answer.request
        return self.entered.at < decision.at <= self.undone.at


def slips_of(player):
    named = {each.step.name: each for each in player.taken}
    undos = (each for each in player.taken if each.step.do == "undo" and each.answer.ok)
    return [Slip(named[slip_undone_by(each.step)], each) for each in undos]


def _bears_on(step, book):
    return step.do in _ABOUT_ANY_BOOK or (
        step.do in _ABOUT_ONE_FACILITY and step.fields["facility"] == book.facility
    )


@dataclass(frozen=True)
class Books:
    """One market's allocations, and what happened to them."""

    allocations: dict[str, Allocation]
    changes: dict[Book, list[Decision]]

    @classmethod
    async def read(cls, driver):
        allocations = {row["id"]: Allocation(**row) for row in await driver.show("allocations")}
        changes = defaultdict(list)
        for row in await driver.show("allocation_history"):
            each = allocations[row["allocation"]]
            if row["participant"] == each.provider:
                moment, request = datetime.fromisoformat(row["at"]), row["request"] or row.get("caused_by")
                book = Book(each.provider, each.facility, each.period)
                changes[book].append(Decision(each.id, row["change"], moment, request))
        return cls(allocations, changes)

    def decisions(self, book, kinds=_DECISIONS):
        return [each for each in self.changes.get(book, ()) if each.change in kinds]

    def outcomes(self, book):
        return {(each.allocation, each.change) for each in self.decisions(book)}


@dataclass(frozen=True)
class Leeway:
    """What may differ at the end of one history."""

    books: set[Book]
    # Providers whose list was taken in one market and refused in the other, as a slip changed an owner.
    listers: set[str]
    # Duties whose deadline a mistaken holiday has put back, because nothing brings one forward.
    put_back: set[str]

    @classmethod
    async def of(cls, slipped, clean):
        slips = slips_of(slipped)
        answered = {each.answer.request: each.answer.ok for each in clean.taken if each.answer}
        lists = [each for each in slipped.taken if each.step.do == "set_standing_list"]
        listers = {each.step.by for each in lists if each.answer.ok != answered[each.answer.request]}
        ours, theirs = await Books.read(slipped.driver), await Books.read(clean.driver)
        closes = {
            row["period"]: datetime.fromisoformat(row["closes"]) for row in await clean.driver.show("windows")
        }
        books = set()
        for book in ours.changes.keys() | theirs.changes.keys():
            if ours.outcomes(book) == theirs.outcomes(book):
                may_differ = _is_a_thousandth_out(book, ours, theirs)
            else:
                may_differ = book.provider in listers or any(
                    _was_decided_under(slip, book, ours)
                    or _was_missed_under(slip, book, theirs, slipped, closes)
                    for slip in slips
                    if _bears_on(slip.entered.step, book)
                )
            books |= {book} if may_differ else set()
        has_holiday = any(slip.entered.step.do == "set_holiday" for slip in slips)
        return cls(books, listers, await _due_later(slipped, clean) if has_holiday else set())

    def compared(self, view, row):
        """As much of a row as must agree, or None."""
        if is_only_a_record(view, row) or self._rests_on_a_decision(view, row):
            return None
        left_out = set(FIELDS_LEFT_OUT.get(view, ()))
        if view == "obligations":
            left_out |= DUTY_FIELDS_LEFT_OUT.get(row["duty"], set())
            left_out |= {"due", "status"} if row["id"] in self.put_back else set()
        if view == "tests" and row["status"] == "cancelled":
            left_out |= AS_WHEN_CANCELLED
        return {name: value for name, value in row.items() if name not in left_out}

    def _rests_on_a_decision(self, view, row):
        periods = {book.period for book in self.books}
        match view:
            case "allocations":
                return Book(row["provider"], row["facility"], row["period"]) in self.books
            case "positions":
                return Book(row["participant"], row["facility"], row["period"]) in self.books
            case "net_credits":
                return row["period"] in periods
            case "allocation_totals":
                return any(period.startswith(row["month"]) for period in periods)
            case "margins":
                return any(map(is_month, periods))
            case "standing_lists":
                return row["participant"] in self.listers
        return False


async def _due_later(slipped, clean):
    ours, theirs = [
        {row["id"]: row["due"] for row in await player.driver.show("obligations")}
        for player in (slipped, clean)
    ]
    return {duty for duty in ours.keys() & theirs.keys() if ours[duty] > theirs[duty]}


def _was_decided_under(slip, book, slipped_books):
    """A submission is judged on the register of its moment, and the decision stands."""
    return any(map(slip.stood_at, slipped_books.decisions(book)))


def _was_missed_under(slip, book, clean_books, slipped, closes):
    """A person was refused, or a template was passed over and its day did not come back as it had been."""
    missed = [each for each in clean_books.decisions(book) if slip.stood_at(each)]
    if not missed:
        return False
    if closes[book.period] <= slip.undone.at:
        return True
    meanwhile = [
        each.step
        for each in slipped.taken
        if each.answer
        and slip.entered.answer.request < (each.answer.request or 0) < slip.undone.answer.request
    ]
    by_provider = any(step.by == book.provider or step.do == "accept_allocation" for step in meanwhile)
    return by_provider or any(_bears_on(step, book) and step.name not in slipped.undone for step in meanwhile)


def _is_a_thousandth_out(book, ours, theirs):
    """After several amendments, a figure may come out a thousandth from where it once stood."""
    amendments = [each for books in (ours, theirs) for each in books.decisions(book, _AMENDMENTS)]
    gaps = [
        abs(ours.allocations[x.allocation].credits - theirs.allocations[x.allocation].credits)
        for x in amendments
    ]
    return max(gaps, default=0) == THOUSANDTH
