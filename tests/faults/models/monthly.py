"""The auditor's own account of the monthly procedure: one command at a time, in order of receipt."""

from calendar import monthrange
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from tests.faults.evidence import CLOSES, MONTHLY_PRICE, TRADEABLE

GST = Decimal("1.1")


def cost_of_a_credit(month, through):
    """For the month's Trading Days up to that one."""
    first = date.fromisoformat(f"{month}-01")
    _, length = monthrange(first.year, first.month)
    return MONTHLY_PRICE * GST * min(length, (through - first).days + 1) / length


def last_complete_day(moment):
    return (datetime.fromisoformat(moment) - timedelta(days=1, hours=8)).date()


def is_closed(period, moment):
    return datetime.fromisoformat(moment) >= datetime.fromisoformat(CLOSES[period])


@dataclass
class Allocation:
    id: str
    provider: str
    recipient: str
    facility: str
    period: str
    credits: Decimal
    status: str = "rejected"
    reversal_requested: bool = False

    @property
    def parties(self):
        return self.provider, self.recipient


class Monthly:
    """Providers' requests may reach the margin check in any order, so its verdicts are audited apart."""

    def __init__(self, journal, verdicts, clock):
        self.allocations = {}
        self.reasons = {}  # for each request: None if it succeeds
        self.notices = Counter()
        self.checked = set()
        self._verdicts = verdicts
        for entry in journal:
            if step := getattr(self, f"_{entry['command']}", None):
                self._entry = entry
                allocation = self._subject(entry)
                if allocation is None:
                    reason = "not_found"
                elif is_closed(allocation.period, entry["received_at"]):
                    reason = "window_closed"
                else:
                    reason = step(allocation)
                self.reasons[entry["request"]] = reason
        for allocation in self.allocations.values():
            if allocation.status == "submitted" and is_closed(allocation.period, clock):
                allocation.status = "lapsed"

    def _subject(self, entry):
        fields = entry["fields"]
        if "allocation" in fields:
            return self.allocations.get(fields["allocation"])
        terms = fields | {"credits": Decimal(fields["credits"])}
        return Allocation(f"A{entry['request']}", entry["sender"], **terms)

    def _margin_holds(self):
        self.checked.add(self._entry["request"])
        return self._verdicts.get(self._entry["request"], False)

    def _tell(self, allocation, kind, *recipients):
        self.notices.update((allocation.id, kind, recipient) for recipient in recipients)

    def _submit_allocation(self, new):
        taken = sum(
            other.credits
            for other in self.allocations.values()
            if (other.facility, other.period) == (new.facility, new.period)
            and other.status in ("submitted", "accepted")
        )
        self.allocations[new.id] = new
        fits = taken + new.credits <= TRADEABLE
        if not (fits and self._margin_holds()):
            self._tell(new, "allocation_rejected", new.provider)
            return "negative_margin" if fits else "insufficient_credits"
        new.status = "submitted"
        self._tell(new, "allocation_approved", *new.parties)
        return None

    def _withdraw_allocation(self, allocation):
        if allocation.status != "submitted":
            return "wrong_status"
        allocation.status = "withdrawn"
        self._tell(allocation, "allocation_withdrawn", allocation.recipient)
        return None

    def _accept_allocation(self, allocation):
        if allocation.status not in ("submitted", "withdrawn"):
            return "wrong_status"
        if allocation.status == "withdrawn" or not self._margin_holds():
            self._tell(allocation, "acceptance_rejected", *allocation.parties)
            return "withdrawn" if allocation.status == "withdrawn" else "withheld"
        allocation.status = "accepted"
        self._tell(allocation, "acceptance_approved", *allocation.parties)
        return None

    def _request_reversal(self, allocation):
        if allocation.status != "accepted":
            return "wrong_status"
        allocation.reversal_requested = True
        self._tell(allocation, "reversal_requested", allocation.recipient)
        return None

    def _accept_reversal(self, allocation):
        if allocation.status != "accepted" or not allocation.reversal_requested:
            return "wrong_status"
        if not self._margin_holds():
            self._tell(allocation, "reversal_rejected", allocation.recipient)
            return "negative_margin"
        allocation.status = "reversed"
        self._tell(allocation, "allocation_reversed", *allocation.parties)
        return None
