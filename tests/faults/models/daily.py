"""The auditor's own account of the daily procedure: one command or deadline at a time, in order."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from tests.faults.models.register import Register


def is_day(period):
    return len(period) == len("2022-05-01")


def _before(day, days, time):
    return datetime.fromisoformat(f"{date.fromisoformat(day) - timedelta(days=days)}T{time}+08:00")


def _share(credits, tradeable, total):
    """Rounded down to a thousandth."""
    return credits * tradeable * 1000 // total / 1000


@dataclass
class Allocation:
    id: str
    provider: str
    recipient: str
    facility: str
    period: str
    as_submitted: Decimal
    credits: Decimal
    origin: str
    status: str = "rejected"


class Daily:
    """The market chooses a converted template's id, so ids gives it by facility, day and recipient."""

    def __init__(self, journal, ids, clock):
        self.allocations = {}
        self.reasons = {}  # for each request: None if it succeeds
        self.notices = Counter()
        self.books = defaultdict(list)  # by facility and day
        self.register = Register([])
        self._ids = ids
        self._lists = {}
        self._windows = {}  # "upcoming", "open" or "closed", by day
        self._deadlines = []
        self._in_excess = set()
        for place, entry in enumerate(journal, 1):
            self._pass_time(entry["received_at"])
            if entry["command"] in ("assign_credits", "change_credits", "undo"):
                self._follow(Register(journal[:place]))
            elif step := getattr(self, f"_{entry['command']}", None):
                step(entry, entry["fields"])
        self._pass_time(clock)

    def approved(self, book):
        return [allocation for allocation in self.books[book] if allocation.status == "approved"]

    def allocated(self, book):
        return sum(allocation.credits for allocation in self.approved(book))

    def tradeable(self, book):
        facility, day = book
        return self.register.credits(facility, date.fromisoformat(day))

    def _tell(self, subject, kind, *recipients):
        self.notices.update((subject, kind, recipient) for recipient in recipients)

    def _publish_day_windows(self, _, fields):
        """The load publishes a window again only with the same times, which must change nothing."""
        first, last = (date.fromisoformat(fields[end]) for end in ("first_day", "last_day"))
        for day in (str(first + timedelta(days=n)) for n in range((last - first).days + 1)):
            if day not in self._windows:
                self._windows[day] = "upcoming"
                self._deadlines.append((_before(day, fields["opens_days_before"], "08:00"), day, self._open))
                self._deadlines.append((_before(day, 1, "17:00"), day, self._close))
        self._deadlines.sort(key=lambda deadline: deadline[0])

    def _pass_time(self, to):
        while self._deadlines and self._deadlines[0][0] <= datetime.fromisoformat(to):
            _, day, act = self._deadlines.pop(0)
            act(day)

    def _open(self, day):
        self._windows[day] = "open"
        for provider, templates in self._lists.items():
            for template in templates:
                key = template["facility"], day, template["recipient"]
                self._judge(self._ids.get(key, "/".join(key)), provider, template, day, "standing_list")

    def _close(self, day):
        self._windows[day] = "closed"
        for book in [book for book in self._in_excess if book[1] == day]:
            self._review(book)

    def _set_standing_list(self, entry, fields):
        self._lists[entry["sender"]] = fields["templates"]
        self.reasons[entry["request"]] = None

    def _submit_allocation(self, entry, fields):
        number, day = entry["request"], fields["period"]
        if self._windows.get(day) == "open":
            self.reasons[number] = self._judge(f"A{number}", entry["sender"], fields, day, "submission")
        elif is_day(day):
            self.reasons[number] = "window_closed"

    def _judge(self, id, provider, terms, day, origin):
        credits, book = Decimal(terms["credits"]), (terms["facility"], day)
        new = Allocation(id, provider, terms["recipient"], *book, credits, credits, origin)
        self.allocations[id] = new
        self.books[book].append(new)
        if self.allocated(book) + credits > self.tradeable(book):
            self._tell(id, "allocation_rejected", provider)
            return "insufficient_credits"
        new.status = "approved"
        self._tell(id, "allocation_approved", provider, new.recipient)
        return None

    def _withdraw_allocation(self, entry, fields):
        if allocation := self.allocations.get(fields["allocation"]):
            self.reasons[entry["request"]] = self._withdraw(allocation)

    def _withdraw(self, allocation):
        if self._windows[allocation.period] != "open":
            return "window_closed"
        if allocation.status != "approved":
            return "wrong_status"
        allocation.status = "withdrawn"
        self._tell(allocation.id, "allocation_withdrawn", allocation.recipient)
        self._review((allocation.facility, allocation.period))
        return None

    def _follow(self, register):
        before = {book: self.tradeable(book) for book in self.books}
        self.register = register
        for book, was in before.items():
            self._review(book)
            if self.tradeable(book) > was:
                self._restore(book)

    def _review(self, book):
        """The provider is told of an excess once. It is scaled away once the window has closed."""
        facility, day = book
        allocated, tradeable = self.allocated(book), self.tradeable(book)
        if allocated <= tradeable:
            self._in_excess.discard(book)
            return
        if book not in self._in_excess:
            self._in_excess.add(book)
            self._tell(facility, "excess_allocations", self.books[book][0].provider)
        if self._windows[day] == "closed":
            self._in_excess.remove(book)
            for allocation in self.approved(book):
                self._amend(allocation, _share(allocation.credits, tradeable, allocated))

    def _restore(self, book):
        wanted = sum(allocation.as_submitted for allocation in self.approved(book))
        for allocation in self.approved(book):
            share = _share(allocation.as_submitted, min(wanted, self.tradeable(book)), wanted)
            self._amend(allocation, max(allocation.credits, share))

    def _amend(self, allocation, credits):
        if credits != allocation.credits:
            allocation.credits = credits
            self._tell(allocation.id, "allocation_amended", allocation.provider, allocation.recipient)
