"""How today's rows differ from the release's. A new field is no difference."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

ADDED, REMOVED = "(added)", "(removed)"

# What tells a view's rows apart, where that is not an id.
KEYS = {
    "allocation_history": ("allocation", "participant", "at", "change"),
    "allocation_totals": ("participant", "month", "counterparty"),
    "announcements": ("season",),
    "credits": ("facility", "period"),
    "directory": ("participant",),
    "effects": ("caused_by", "kind", "subject", "participant"),
    "excesses": ("facility", "period", "number"),
    "facilities": ("facility",),
    "facility_history": ("facility", "first_day"),
    "holidays": ("day",),
    "margin_checks": ("request",),
    "margins": ("participant",),
    "metering": ("facility", "day"),
    "net_credits": ("participant", "period"),
    "outages": ("facility", "kind", "start", "intervals"),
    "parameters": ("name",),
    "participants": ("participant",),
    "positions": ("facility", "period"),
    "prices": ("capacity_year", "facility"),
    "refund_lines": ("participant", "cause", "facility", "interval"),
    "refund_statements": ("participant", "month"),
    "refunds": ("participant", "month", "facility"),
    "requests": ("request",),
    "seasons": ("facility", "season", "fuel"),
    "standing_lists": ("participant", "capacity_year"),
    "test_reports": ("quarter",),
    "windows": ("period",),
}
# Work that was in flight is finished by today's code, in today's words.
WORDING = {"arithmetic", "description", "explanation", "figures", "message", "text", "title"}


@dataclass(frozen=True)
class Difference:
    view: str
    key: tuple
    field: str
    # The whole row, or None where there is none.
    before: dict | None
    after: dict | None

    def __str__(self):
        whole = self.field in (ADDED, REMOVED)
        change = self.after or self.before if whole else (self.before[self.field], self.after.get(self.field))
        return f"{self.view} {self.key} {self.field}: {change}"[:700]


@dataclass(frozen=True)
class Correction:
    """A difference that is meant. The operations page lists each."""

    why: str
    view: str
    fields: set[str]
    applies: Callable[[Difference], bool] = lambda _: True

    def covers(self, difference):
        return difference.view == self.view and difference.field in self.fields and self.applies(difference)


def _keyed(shown, rows):
    """Rows with the same key are numbered, so a repeat shows as an added row."""
    notice_id = {"notices": "id", "effects": "subject"}.get(shown.view)
    issued = {row[notice_id] for row in shown.stopped} if notice_id else set()
    seen, keyed = Counter(), {}
    for row in rows:
        fields = KEYS.get(shown.view, ("id",))
        # A notice's id depends on the order in which the messages in flight arrived.
        if shown.view == "notices" and row["id"] not in issued:
            fields, row = ("recipient", "kind", "subject"), row | {"id": None}
        elif shown.view == "effects" and row["kind"] == "notice_sent" and row["subject"] not in issued:
            fields, row = ("caused_by", "participant", "description"), row | {"subject": None}
        key = tuple(row[field] for field in fields)
        keyed[(*key, seen[key]) if seen[key] else key] = row
        seen[key] += 1
    return keyed


def _same(before, after, ignored):
    if isinstance(before, dict) and isinstance(after, dict):
        return all(k in after and _same(before[k], after[k], ignored) for k in before.keys() - ignored)
    if isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and all(
            _same(old, new, ignored) for old, new in zip(before, after, strict=True)
        )
    return before == after


def differences(shown, rows):
    """Between these rows and those that the release showed once it had finished the same work."""
    released, today = _keyed(shown, shown.resumed), _keyed(shown, rows)
    for key in today.keys() - released.keys():
        yield Difference(shown.view, key, ADDED, None, today[key])
    for key, before in released.items():
        if key not in today:
            yield Difference(shown.view, key, REMOVED, before, None)
            continue
        ignored = set() if before in shown.stopped else WORDING
        for field, value in before.items():
            if not _same({field: value}, today[key], ignored):
                yield Difference(shown.view, key, field, before, today[key])


def assert_only_corrected(queries, answers, corrections):
    """Every difference is a correction that is meant, and every such correction has happened."""
    found = [each for shown, rows in zip(queries, answers, strict=True) for each in differences(shown, rows)]
    unexplained = {str(each) for each in found if not any(c.covers(each) for c in corrections)}
    assert not unexplained, "\n".join(sorted(unexplained))
    assert [c.why for c in corrections if not any(map(c.covers, found))] == []
