"""How each view is listed. One that has no line here gets its name as a title and its fields as columns."""

from dataclasses import dataclass
from typing import get_args

from rcm_contracts.base import Row
from rcm_contracts.catalogue import VIEWS
from rcm_gateway.console.wording import label

MAX_COLUMNS = 9

# The views whose rows have an id, and so a page each.
RECORDS = {view: kind for view, kind in VIEWS.items() if "id" in kind.model_fields}

_TITLES = {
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
    "deliveries": "Notices on their way by email or webhook. These times are the wall clock's.",
    "notices": "Everything that the procedures require participants to be told, newest first.",
    "obligations": "Every timed duty: who owes it, under which step, by when, and how it stands.",
    "refund_statements": "Each month's Capacity Cost Refunds. Open a month to see every interval.",
}
_COLUMNS = {
    "activations": "id facility purpose start intervals expected_reduction test",
    "allocations": "id period facility provider recipient credits status submitted_at",
    "calibrations": "id facility time place consultant cost status",
    "consultations": "id facility effective credits_before credits_after status",
    "curve_submissions": "id facility participant season submitted_at status",
    "dead_letter_causes": "service cause waiting first last cause_id",
    "dead_letters": "id service type cause at status",
    "deliveries": "title recipient channel destination attempts last_error status",
    "effects": "caused_by kind subject participant description at",
    "excesses": "facility participant period tradeable allocated excess deadline status explanation",
    "facilities": "facility participant kind fuels has_curve",
    "facility_history": "facility first_day last_day participant kind fuels has_curve certified_hours",
    "margin_checks": "allocation participant action at delta_oa trading_margin passed explanation",
    "margins": "participant trading_limit outstanding_amount trading_margin through explanation",
    "notices": "title recipient subject step issued_at",
    "obligations": "description subject step owed_by due status",
    "observations": "id participant facility season fuel interval passed",
    "refund_lines": "interval participant facility cause shortfall_mw rate amount arithmetic",
    "refund_statements": "month participant total missing_readings assumed edition issued_at",
    "refunds": "month participant kind facility before_cap cap_left amount explanation",
    "register": "id request entered_at sender effective summary undone",
    "requests": "request received_at sender token_id command answer",
    "reviews": "id facility test reason requested_at decision status",
    "seasons": "facility season fuel best_percent missing_intervals lacks observation test status",
    "tests": "id facility kind fuel start intervals capability status",
    "uploads": "id file format sender at summary",
}
_FILTERS = (
    *("facility", "participant", "provider", "recipient", "owed_by", "sender"),
    *("period", "month", "season", "day", "allocation", "command", "service", "caused_by"),
)


@dataclass(frozen=True)
class Listing:
    view: str
    title: str
    about: str
    columns: list[str]
    filters: list[str]
    statuses: tuple[str, ...]


def listing_of(kind: type[Row], *, operator: bool) -> Listing:
    fields = kind.model_fields
    # To a participant these would be its own code on every row.
    own = () if operator else ("participant", "sender", "recipient" if kind.view == "notices" else "")
    columns = (
        _COLUMNS.get(kind.view, "").split() or sorted(fields, key=lambda name: name != "id")[:MAX_COLUMNS]
    )
    status = fields.get("status")
    choices = get_args(status.annotation) if status else ()
    return Listing(
        view=kind.view,
        title=_TITLES.get(kind.view) or label(kind.view),
        about=_ABOUT.get(kind.view) or summary(kind),
        columns=[name for name in columns if name not in own],
        filters=[name for name in _FILTERS if name in fields and name not in own],
        statuses=tuple(each for each in choices if isinstance(each, str)),
    )


def summary(contract: type) -> str:
    """The first paragraph of a contract's docstring."""
    return " ".join((contract.__doc__ or "").partition("\n\n")[0].split())
