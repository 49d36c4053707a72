"""How each view is listed. One that has no line here gets its name as a title and its fields as columns."""

from dataclasses import dataclass
from typing import get_args

from rcm_contracts.base import Row
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.secret_fields import secret_fields
from rcm_gateway.console.selection import ASKED_FOR_ONE, CALENDAR
from rcm_gateway.console.wording import label
from rcm_gateway.views.fields import fields_of, searched

MAX_COLUMNS = 9

# The views whose rows have an id, and so a page each.
RECORDS = {view: kind for view, kind in VIEWS.items() if "id" in kind.model_fields}

_TITLES = {
    "allocation_totals": "Totals by month",
    "obligations": "Duties",
    "seasons": "Season board",
    "refund_statements": "Refund statements",
    "requests": "Journal",
    "retests": "Re-tests",
    "curve_submissions": "Curves",
    "test_reports": "Quarterly reports",
}
# Where a contract's docstring speaks of one row, or to a programmer.
_ABOUT = {
    "allocation_totals": "Credits that count in settlement, by month and counterparty, with a month's days "
    "added together. Open a month for its statement, which is laid out to be printed.",
    "deliveries": "Notices on their way by email or webhook. These times are the wall clock's.",
    "notices": "Everything that the procedures require participants to be told, newest first.",
    "obligations": "Every timed duty: who owes it, under which step, by when, and how it stands.",
    "refund_statements": "Each month's Capacity Cost Refunds. Open a month to see every interval.",
}
_COLUMNS = {
    "activations": "id facility purpose start intervals expected_reduction test",
    "allocation_totals": "month participant counterparty given received net unit",
    "allocations": "id period facility provider recipient credits status submitted_at",
    "calibrations": "id facility time place consultant cost status",
    "consultations": "id facility effective credits_before credits_after status",
    "curve_submissions": "id facility participant season submitted_at status",
    "dead_letter_causes": "service cause waiting first last cause_id",
    "dead_letters": "id service type cause at status",
    "deliveries": "title recipient channel destination attempts last_error status",
    "effects": "caused_by kind subject participant description at",
    "excesses": "facility participant period tradeable allocated excess deadline status explanation",
    "facilities": "facility participant kind fuels has_curve storage_intervals",
    "facility_history": "facility first_day last_day participant kind fuels has_curve certified_hours",
    "margin_checks": "allocation participant action at delta_oa trading_margin passed explanation",
    "margins": "participant trading_limit outstanding_amount trading_margin through explanation",
    "notices": "title recipient subject step issued_at",
    "obligations": "description subject step owed_by due status",
    "observations": "id participant facility season fuel interval passed",
    "positions": "period facility participant tradeable submitted accepted approved free",
    "prices": "capacity_year monthly_price facility participant first_day",
    "refund_lines": "interval participant facility cause shortfall_mw rate amount arithmetic",
    "refund_statements": "month participant total missing_readings assumed edition issued_at",
    "refunds": "month participant kind facility before_cap cap_left amount explanation",
    "register": "id request entered_at sender effective summary undone",
    "requests": "request received_at sender token_id command answer",
    "reviews": "id facility test reason requested_at decision status",
    "seasons": "facility season fuel best_percent missing_intervals lacks observation test status",
    "tests": "id facility kind fuel start intervals capability status",
    "tokens": "id label participant role expires_at status",
    "uploads": "id file format sender at summary",
}
_FILTERS = (
    *("facility", "participant", "provider", "recipient", "counterparty", "owed_by", "sender"),
    *("kind", "season", "allocation", "command", "service", "caused_by"),
)
_SORTS = {
    "directory": "name",
    "facilities": "facility",
    "participants": "participant",
    "prices": "-capacity_year",
    "refund_statements": "-month",
}
# These come in an order of their own, which newest first would turn upside down.
_IN_ORDER = ("dead_letter_causes", "parameters", "refund_lines", "windows")


@dataclass(frozen=True)
class Listing:
    view: str
    title: str
    about: str
    columns: list[str]
    # The filters that are always shown, those for a code, and those with two ends.
    leading: list[str]
    filters: list[str]
    ranges: list[str]
    searchable: bool
    sortable: list[str]
    sort: str | None
    newest_first: bool
    statuses: tuple[str, ...]


def listing_of(kind: type[Row], *, operator: bool) -> Listing:
    fields, plain = kind.model_fields, fields_of(kind)
    hidden = () if operator else _own_code(kind)
    columns = [name for name in _columns(kind) if name not in hidden]
    # A read-only token may not sort by a secret, and nobody else needs to.
    sortable = [name for name in columns if name in plain and name not in secret_fields(kind)]
    leading = _leading(kind, sortable)
    choices = get_args(fields["status"].annotation) if "status" in fields else ()
    return Listing(
        view=kind.view,
        title=_TITLES.get(kind.view) or label(kind.view),
        about=_ABOUT.get(kind.view) or summary(kind),
        columns=columns,
        leading=leading,
        filters=[name for name in _FILTERS if name in fields and name not in (*hidden, *leading)],
        ranges=[] if kind in ASKED_FOR_ONE else [name for name in sortable if plain[name].takes_bounds],
        searchable=bool(searched(kind)),
        sortable=sortable,
        sort=_SORTS.get(kind.view),
        newest_first=kind.view not in _IN_ORDER,
        statuses=tuple(each for each in choices if isinstance(each, str)),
    )


def _own_code(kind: type[Row]) -> tuple[str, ...]:
    """The fields that would show a participant its own code on every row."""
    if kind.view == "directory":
        return ()
    if kind.view == "notices":
        return ("recipient",)
    return "participant", "sender"


def _columns(kind: type[Row]) -> list[str]:
    if kind.view in _COLUMNS:
        return _COLUMNS[kind.view].split()
    return sorted(kind.model_fields, key=lambda name: name != "id")[:MAX_COLUMNS]


def _leading(kind: type[Row], columns: list[str]) -> list[str]:
    """The first column of the calendar, which takes a month or a day, and whatever else a view needs."""
    dated = [name for name in columns if fields_of(kind)[name].scale in CALENDAR][:1]
    return ["facility", *dated] if kind.view == "credits" else dated


def summary(contract: type) -> str:
    """The first paragraph of a contract's docstring."""
    return " ".join((contract.__doc__ or "").partition("\n\n")[0].split())
