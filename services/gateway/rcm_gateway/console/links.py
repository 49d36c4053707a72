"""Addresses within the console."""

import re
from urllib.parse import quote, urlencode

from rcm_contracts.allocation_totals import AllocationTotalsRow
from rcm_contracts.base import Row
from rcm_contracts.gateway import RequestRow
from rcm_contracts.refunds import Refund, RefundStatement
from rcm_contracts.registry_views import ParticipantRow
from rcm_gateway.console.listings import RECORDS

# Fields that name something with a page of its own.
_REFERENCES = {
    "facility": "facilities",
    "allocation": "allocations",
    "observation": "observations",
    "follows": "tests",
    "notice": "notices",
    "consultation": "consultations",
    "request": "requests",
    "caused_by": "requests",
    "undone_by": "requests",
}
# A duty's or notice's subject may be a period, a season or a Financial Year, which have no page.
_CALENDAR = re.compile(r"\d{4}-|(summer|winter)-\d|Financial Year")


def url(path: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return quote(path) + (f"?{urlencode(given)}" if given else "")


def is_local(address: str) -> bool:
    """Browsers take //host and /\\host, even with a tab between, for another site."""
    return re.fullmatch(r"/(?![/\\])[!-~]*", address) is not None


def page_of(row: Row) -> str | None:
    if isinstance(row, Refund | RefundStatement):
        return url(f"/refund_statements/{row.participant}/{row.month}")
    if isinstance(row, AllocationTotalsRow):
        return url(f"/allocation_totals/{row.participant}/{row.month}")
    if isinstance(row, RequestRow):
        return url(f"/requests/{row.request}")
    return url(f"/{row.view}/{dict(row)['id']}") if row.view in RECORDS else None


def link(row: object, name: str, value: object) -> str | None:
    """Where a field's value leads, if anywhere."""
    if isinstance(row, Row) and name in ("id", "title", "month"):
        return page_of(row)
    if isinstance(row, ParticipantRow) and name == "participant":
        return url("/facilities", participant=value)
    if name in ("subject", "test") and not _CALENDAR.match(str(value)):
        return url("/find", q=value)
    if name == "request" and not isinstance(row, RequestRow):
        return None  # it may be the other party's
    return url(f"/{_REFERENCES[name]}/{value}") if name in _REFERENCES else None
